"""What the engine tells the QGIS panel. Saving studies is tested with the plugin's own draft."""

import json

import geopandas as gpd
import pytest
import shapely
from click.testing import CliRunner

import roadwright
from roadwright._examples import copy_example
from roadwright.cli import main
from roadwright.cli.panel import reply


def test_each_request_gets_one_line_and_a_fault_does_not_end_the_service(tmp_path):
    (tmp_path / "bad.toml").write_text("version = \n")
    requests = [{"ask": "open", "path": str(tmp_path / "bad.toml")}, {"ask": "examples"}]
    ran = CliRunner().invoke(main, ["panel"], input="\n".join(map(json.dumps, requests)))
    refused, answered = map(json.loads, ran.output.splitlines())
    assert (refused["answer"], refused["problems"][0]["row"]) == (None, 1)
    assert "sioux-falls" in answered["answer"]
    assert "panel" not in CliRunner().invoke(main, ["--help"]).output


@pytest.fixture
def streets(tmp_path):
    """Two bare lines end to end, with neither link ids nor nodes."""
    lines = [shapely.LineString([(x, 5e6), (x + 100, 5e6)]) for x in (5e5, 5e5 + 100)]
    table = gpd.GeoDataFrame({"PEAK": [900, -1], "time": 1}, geometry=lines, crs=32633)
    table.to_file(tmp_path / "streets.gpkg")

    def read(**keys):
        data = {"network": {"source": "streets.gpkg", **keys}}
        out = str(tmp_path / "map.gpkg")
        return reply({"ask": "network", "folder": str(tmp_path), "data": data, "out": out})

    return read


def test_a_network_with_a_bad_cell_is_mapped_so_that_the_fault_can_be_seen(streets):
    replied = streets(fields={"capacity": "PEAK"})
    assert [each["link_ids"] for each in replied["problems"] if each["event"] == "fault"] == [
        ("2",)
    ]
    links = gpd.read_file(replied["answer"]["map"], layer="roads")
    assert list(links["link_id"]) == [1, 2]
    assert links["b_node"][0] == links["a_node"][1]
    assert len(gpd.read_file(replied["answer"]["map"], layer="nodes")) == 3


def test_a_network_that_cannot_be_read_still_lists_its_columns(streets):
    replied = streets(fields={"capacity": "mistyped"})
    assert "no such column" in replied["problems"][0]["text"]
    assert "PEAK" in replied["answer"]["columns"]


def test_reviewed_stages_give_the_traffic_that_automatic_ones_do(tmp_path):
    path = copy_example("sioux-falls", tmp_path / "sf")
    data = reply({"ask": "open", "path": str(path)})["answer"]
    data["signals"] |= {"stages": "auto", "max_junctions": 4}
    rows = reply({"ask": "stages", "folder": str(path.parent), "data": data, "nodes": []})["answer"]
    assert len({row["junction"] for row in rows}) == 4
    tables = {"stages.csv": rows}
    reply({"ask": "save", "path": str(path), "data": data, "origin": None, "tables": tables})
    automatic = roadwright.Study.load(path, {"assignment.check": False})
    reviewed = automatic.replace({"signals.stages": "stages.csv", "signals.max_junctions": None})
    assert roadwright.assign(reviewed).value == pytest.approx(
        roadwright.assign(automatic).value, 1e-4
    )


def test_a_folder_that_is_no_result_is_refused(tmp_path):
    replied = reply({"ask": "result", "folder": str(tmp_path)})
    assert "not a Roadwright result" in replied["problems"][0]["text"]
