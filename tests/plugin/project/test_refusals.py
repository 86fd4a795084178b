"""What can be said without SpatiaLite."""

import sqlite3

import pandas as pd
import pytest
from click.testing import CliRunner

import roadwright
from roadwright import project
from roadwright.cli.apply import apply
from roadwright_adapters.aequilibrae.database import network_digest
from roadwright_adapters.aequilibrae.scenarios import scenario_folder
from roadwright_adapters.tables.database import DATABASE
from tests.plugin.project.projects import contents, sioux_falls, sql, study


@pytest.fixture
def folder(tmp_path):
    return sioux_falls(tmp_path / "project")


def test_without_spatialite_apply_says_what_to_install(folder, monkeypatch):
    result = roadwright.assign(study(folder))
    before = contents(folder)
    monkeypatch.setattr(roadwright.Result, "load", lambda _: result)
    monkeypatch.setattr(sqlite3, "Connection", object)
    run = CliRunner().invoke(apply, ["plan"])
    assert run.exit_code == 2
    assert "libsqlite3-mod-spatialite" in run.stderr
    assert contents(folder) == before


def test_a_plan_from_a_table_has_no_project_to_go_to():
    links = pd.DataFrame([{"a_node": 1, "b_node": 2, "free_flow_time": 1, "capacity": 9}])
    trips = pd.DataFrame([{"origin": 1, "destination": 2, "trips": 5}])
    result = roadwright.assign(study(links, demand={"source": trips}))
    with pytest.raises(roadwright.InputError, match="not made from an AequilibraE project"):
        project.apply(result)


def test_a_scenarios_name_must_be_safe_and_free(folder):
    for name in [
        "",
        "..",
        "../out",
        "a/b",
        "a\\b",
        "C:x",
        "NUL",
        "end.",
        "x'; --",
        "a\n",
        "a" * 65,
    ]:
        with pytest.raises(roadwright.InputError, match="cannot be the name"):
            scenario_folder(folder, name)
    sql(folder, "INSERT INTO scenarios VALUES ('Listed', '')")
    (folder / "scenarios" / "stray").mkdir(parents=True)
    for name in ["root", "listed", "STRAY"]:
        with pytest.raises(roadwright.InputError, match="already has a scenario"):
            scenario_folder(folder, name)
    assert scenario_folder(folder, "Año 2030") == folder / "scenarios" / "Año 2030"


def test_a_project_changes_with_its_links_but_not_with_its_scenarios(folder):
    before = network_digest(folder / DATABASE)
    sql(folder, "INSERT INTO scenarios VALUES ('other', '')")
    assert network_digest(folder / DATABASE) == before
    sql(folder, "UPDATE links SET capacity_ab = capacity_ab + 1e-6 WHERE link_id = 7")
    assert network_digest(folder / DATABASE) != before
