import csv
import json

import numpy as np
import pandas as pd
import pyogrio
import pytest

import roadwright
from roadwright import InputError, Result, RoadwrightError, Study
from tests.plugin import town

NAMES = ["=SUM(A1)", "<script>", "x'); DROP TABLE", "007", "Peñuelas 1", "-1+2"]


@pytest.fixture(scope="module")
def result():
    return roadwright.optimize(
        town.study(signals=town.SIGNALS, tolls=town.TOLLS, capacity=town.CAPACITY)
    )


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "plan"
    result.save(folder)
    return folder


@pytest.fixture
def plain(tmp_path):
    return roadwright.assign(town.on_disk(tmp_path))


def test_the_summary_follows_from_the_links_as_written(saved):
    summary = json.loads((saved / "summary.json").read_text())
    with (saved / "links.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file))[:14] == [
            *("link_id", "direction", "a_node", "b_node", "open", "capacity", "added_capacity"),
            *("toll", "flow", "time", "queue_delay", "saturation", "base_flow", "base_time"),
        ]
    links = pd.read_csv(saved / "links.csv")
    time = links.free_flow_time * (1 + 0.15 * (links.flow / links.capacity) ** 4)
    cost = 0.5 * links.drop_duplicates("link_id").added_capacity.sum()
    assert summary["objective"]["value"] == pytest.approx(links.flow @ time + cost, rel=1e-12)
    assert summary["objective"]["baseline"] == pytest.approx(links.base_flow @ links.base_time)
    assert summary["plan"]["revenue"] == pytest.approx(links.flow @ links.toll)
    assert summary["plan"]["investment"] == pytest.approx(
        pd.read_csv(saved / "changes.csv").cost.sum()
    )
    assert pyogrio.read_info(saved / "layers.gpkg", layer="links")["crs"] == "EPSG:32719"


def test_a_result_comes_back_as_it_was_saved(result, saved):
    loaded = Result.load(saved)
    assert loaded.summary == result.summary
    assert loaded.tables.keys() == result.tables.keys()
    for name in ("link_id", "flow", "toll", "open"):
        assert loaded.links[name].tolist() == result.links[name].tolist()
    assert loaded.links.geometry.geom_equals(result.links.geometry).all()


def test_the_saved_study_and_plan_give_the_saved_value_again(result, saved):
    again = roadwright.assign(Study.load(saved / "study.toml"), plan=saved)
    assert again.value == pytest.approx(result.value, rel=1e-8)
    assert again.summary["objective"]["baseline"] == result.summary["objective"]["baseline"]


def test_a_plan_for_another_network_is_refused(result):
    with pytest.raises(InputError, match="another network"):
        roadwright.assign(town.study(network=town.links().head(5)), plan=result)


def test_ids_stay_text_in_every_file_and_an_array_of_demand_is_stored(tmp_path):
    trips = np.zeros((5, 5))
    trips[0, 3] = 2000
    study = town.study(
        network=town.links(link_id=NAMES), demand=trips, tolls={"links": NAMES[:2], "max": 5}
    )
    roadwright.optimize(study).save(tmp_path / "plan")
    loaded = Result.load(tmp_path / "plan")
    assert loaded.links.link_id.unique().tolist() == NAMES
    assert roadwright.assign(loaded.study).links.flow.max() > 1000
    for path in (tmp_path / "plan").glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            assert not [
                cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "-1+"))
            ]
    assert "<script>" not in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")


def test_only_an_untouched_result_is_replaced(plain, tmp_path):
    with pytest.raises(InputError, match="not a result"):
        plain.save(tmp_path)
    plain.save(tmp_path / "out")
    plain.save(tmp_path / "out")
    assert not (tmp_path / "out" / "layers.gpkg").exists()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt"):
        plain.save(tmp_path / "out")
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_a_result_that_holds_an_input_is_not_replaced(saved):
    with pytest.raises(InputError, match="an input of the study"):
        roadwright.assign(saved / "study.toml").save(saved)


def test_a_full_disk_leaves_the_previous_result_whole(plain, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    plain.save(tmp_path / "out")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(RoadwrightError, match="No space left"):
        plain.save(tmp_path / "out")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
