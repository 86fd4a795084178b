"""The ordinary mistakes of a first day, and what the user is told about each."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import roadwright
from tests.plugin import town
from tests.plugin.cli.test_commands import run

AUTO = '[signals]\nstages = "auto"\nsplit = [0.6, 0.9]\n'


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("tolls.links=3,4", "such as [3, 4]"),
        ("tolls.links=All", '"all"'),
        ("signals.stages=Auto", '"auto"'),
        ("tolls.max=1,5", "no quotes, unit or comma"),
        ("assignment.check=False", "lower case"),
        ("demand.scale=-1", "greater than 0"),
        ("version='1'", "Write version = 1"),
    ],
)
def test_a_bad_setting_is_told_its_form_and_blames_no_row_of_the_file(tmp_path, setting, told):
    said = run("check", town.on_disk(tmp_path), "--set", setting, status=2).stderr
    assert told in said
    assert ", row" not in said


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[search]\nseed =\r1\n", "odd space or line end"),
        ("[assignment]\n", "merge or remove"),
        ("[constraints]\nbudget = 1,000\n", "no unit or comma"),
        ("[signals]\noptimize = False\n", "lower case"),
        ('[projects]\nlinks = "C:\\data\\x.csv"\n', "Write / for \\"),
        ('[projects]\nlinks = "data\\new.csv"\n', "Write / for \\"),
        ("[objective]\nkind = total_cost\n", "straight quotes"),
    ],
)
def test_each_slip_in_a_study_file_has_its_own_remedy(tmp_path, text, told):
    assert told in run("check", town.on_disk(tmp_path, text), status=2).stderr


def test_a_folder_given_for_its_study_suggests_the_file(tmp_path):
    assert f"Did you mean '{town.on_disk(tmp_path)}'" in run("check", tmp_path, status=2).stderr


def test_a_name_that_no_disk_takes_is_refused_before_the_search(tmp_path):
    assert (
        "too long" in run("optimize", town.on_disk(tmp_path), "--out", "x" * 245, status=2).stderr
    )


def test_check_gives_warnings_and_signal_faults_beside_a_fault_elsewhere(tmp_path):
    study = town.on_disk(tmp_path, AUTO + "[tolls]\nlinks = [99]\nmax = 1\n")
    said = run("check", study, status=2).stderr
    assert said.count("link 99") == 1
    assert "cannot add up to 1" in said
    assert "Warning: Signals were inferred" in said


def test_a_negative_capacity_is_not_told_that_zero_will_do(tmp_path):
    study = town.on_disk(tmp_path, AUTO + 'timings = "absent.csv"\n')
    town.links(capacity=[-5, 1, 1, 1, 1, 1]).to_csv("links.csv", index=False)
    negative, absent = run("check", study, status=2).stderr.splitlines()[-2:]
    assert "row 2, field 'capacity': '-5' is below 0. Give a capacity above zero" in negative
    assert "absent.csv: There is no such file" in absent


def test_init_says_how_to_name_a_field_and_then_reads_it():
    links = pd.DataFrame(town.links().drop(columns="geometry"))
    links.rename(columns={"a_node": "VON", "b_node": "NACH"}).to_csv("links.csv", index=False)
    with pd.ExcelWriter("od.xlsx") as book:
        town.trips().to_excel(book, sheet_name="AM", index=False)
        town.trips().to_excel(book, sheet_name="PM", index=False)
    assert "--set network.fields." in run("init", "links.csv", status=2).stderr
    named = ["--set", "network.fields.a_node=VON", "--set", "network.fields.b_node=NACH"]
    assert ".toml" in run("init", "links.csv", *named, "--out", "new", status=2).stderr
    assert 'optimize "a b.toml"' in run("init", "links.csv", *named, "--out", "a b.toml").stdout
    text = roadwright.Study.load("a b.toml")._toml(None)
    assert "od.xlsx|AM" in text


def test_init_reads_the_layer_that_it_is_told_and_flags_through_zones(tmp_path):
    for layer in ("today", "future"):
        town.links().to_file("town.gpkg", layer=layer)
    town.trips().to_csv("trips.csv", index=False)
    run("init", "town.gpkg", "--set", "network.layer=future")
    text = (tmp_path / "study.toml").read_text()
    assert 'layer = "future"' in text
    assert "through_zones = true  # GUESS" in text


def test_synthetic_demand_names_the_zone_that_it_cannot_reach():
    town.links(direction=[1, 0, 0, 0, 1, 0]).to_file("roads.gpkg")
    zones = pd.DataFrame({"TAZ": [1, 2, 3, 4, 5], "node_id": [1, 2, 3, 4, 5], "POP": 5000})
    zones.to_csv("zones.csv", index=False)
    said = run("init", "roads.gpkg").stderr
    assert "no trips for 4 pairs of zones that no route joins. Most cut off: zone 1." in said


@pytest.mark.parametrize(
    ("column", "meant"), [("maxx", "max"), ("Max toll", "max"), ("dir", "direction")]
)
def test_a_column_that_nearly_has_our_name_is_not_dropped_in_silence(column, meant):
    table = pd.DataFrame({"link_id": [4], column: [1], "street": "High"})
    (warning,) = roadwright.check(town.study(tolls={"links": table, "max": 5}))
    assert f"'{column}' is not read. If it is '{meant}'" in warning


def test_a_table_says_row_by_row_whether_a_widening_is_relative():
    table = pd.DataFrame({"link_id": [3, 4], "max": [0.5, 100], "relative": ["yes", ""]})
    result = roadwright.optimize(town.study(capacity={"links": table, "unit_cost": 0}))
    added = result.links.groupby("link_id").added_capacity.max()
    assert added[[3, 4]].tolist() == pytest.approx([250, 100])


def test_a_zone_at_a_node_that_no_road_reaches_gets_a_connector():
    places = town.PLACES | {9: (-50, 1000)}
    nodes = pd.DataFrame([(n, *xy) for n, xy in places.items()], columns=["node_id", "x", "y"])
    zones = pd.DataFrame({"zone_id": ["A", "B"], "x": [-50, 2000], "y": 1000})
    trips = pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [10]})
    network = {"source": town.links(), "nodes": nodes, "zones": zones}
    assert (
        "2 zones got 2 connectors" in roadwright.check(town.study(network=network, demand=trips))[0]
    )


@pytest.mark.parametrize(
    ("sections", "told"),
    [
        ({"signals": town.SIGNALS | {"stages": town.STAGES.assign(stage=1)}}, "only one stage"),
        (
            {"projects": {"links": pd.DataFrame({"project": "A", "link_id": [4], "cost": 1})}},
            "until built",
        ),
        (
            {"network": town.links(modes="c"), "demand": {"source": town.trips(), "mode": "x"}},
            "mode 'x'",
        ),
    ],
)
def test_one_cause_gives_one_fault_that_names_it(sections, told):
    with pytest.raises(roadwright.InputError, match=told) as caught:
        roadwright.check(town.study(**sections))
    assert len(caught.value.faults) == 1


def test_links_may_be_any_collection_of_ids_but_not_a_mask():
    for chosen in ({3, 4}, {"link_id": np.array([3, 4])}):
        assert roadwright.check(town.study(tolls={"links": chosen, "max": 5})) == []
    with pytest.raises(roadwright.InputError, match="not link ids"):
        town.study(tolls={"links": town.links().capacity > 1000, "max": 5})
    with pytest.raises(roadwright.InputError, match="This GeoSeries is not a table"):
        town.study(network=gpd.GeoSeries(town.links().geometry))
