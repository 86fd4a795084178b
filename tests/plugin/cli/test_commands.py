import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pyogrio
import pytest
from click.testing import CliRunner

from roadwright import Result
from roadwright.cli import main
from tests.plugin import town

ENDLESS = ["--set", "search.method=de", "--set", "search.de={generations=1000000,population=2000}"]


def run(*arguments, status=0):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_help_has_examples_and_loads_none_of_the_engine():
    for name in (name for name, command in main.commands.items() if not command.hidden):
        assert f"  roadwright {name}" in run(name, "--help").output.partition("Example")[2]
    probe = "import sys, roadwright.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


def test_the_demo_improves_sioux_falls_and_aequilibrae_agrees(tmp_path):
    done = run("demo", "--out", tmp_path / "demo", "--set", "search.gradient.restarts=0")
    result = Result.load(tmp_path / "demo" / "result")
    assert result.summary["objective"]["baseline"] > 1.05 * result.value
    assert result.summary["check"]["agrees"]
    assert result.summary["check"]["difference"] < 1e-3
    assert {"signals", "capacity"} <= set(result.changes.lever)
    assert result.links.crs == "EPSG:4326"
    assert "report.html" in done.stdout
    assert "Iteration" not in done.output


def test_the_demo_keeps_edits_to_its_study_and_refuses_a_folder_of_the_user_s(tmp_path):
    quick = ["--set", "assignment.check=false", "--set", "search.max_evaluations=20"]
    run("demo", "signal-and-toll", "--out", tmp_path / "demo", *quick)
    study = tmp_path / "demo" / "study.toml"
    study.write_text(study.read_text().replace("max = 10", "max = 0.5"))
    run("demo", "signal-and-toll", "--out", tmp_path / "demo", *quick)
    assert Result.load(tmp_path / "demo" / "result").links.toll.max() == 0.5
    assert "does not hold" in run("demo", "--out", tmp_path, status=2).stderr


def test_json_progress_is_one_event_a_line_and_ends_with_the_outcome(tmp_path):
    done = run("optimize", town.on_disk(tmp_path), "--out", tmp_path / "out", "--progress", "json")
    events = [json.loads(line) for line in done.stdout.splitlines()]
    best = [event["best"] for event in events if event["event"] == "progress"]
    assert best[-1] == pytest.approx(Result.load(tmp_path / "out").value)
    assert events[-1]["event"] == "done"


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("network.source=link.csv", "Did you mean 'links.csv'"),
        ("tolls.links=[4, 77]", "link 77"),
        ("tolls.min=9", "above the most"),
        ("tolls.max", "has no value"),
        ("network.fields.capacity=cap", "'cap'"),
        ("network.through_zones=false", "no route"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(tmp_path, setting, expected):
    study = town.on_disk(tmp_path)
    if "through" in setting:
        town.trips(destination=[4, 2, 2], origin=[1, 3, 4]).to_csv(
            tmp_path / "trips.csv", index=False
        )
        town.links().head(4).drop(columns="geometry").to_csv(tmp_path / "links.csv", index=False)
    before = set(tmp_path.iterdir())
    done = run("optimize", study, "--out", tmp_path / "out", "--set", setting, status=2)
    assert expected in done.stderr
    assert set(tmp_path.iterdir()) == before


def test_check_maps_the_links_at_fault_and_never_replaces_the_user_s_layer(tmp_path):
    study, roads, layer = town.on_disk(tmp_path), tmp_path / "roads.gpkg", tmp_path / "bad.gpkg"
    town.links(capacity=[1800, -5, 500, None, 600, 600]).to_file(roads)
    broken = ["check", study, "--set", "network.source=roads.gpkg", "--out"]
    run(*broken, layer, status=2)
    problems = pyogrio.read_dataframe(layer, layer="problems")
    assert set(problems.link_id) == {"2", "4"}
    assert problems.length.tolist() == [1000] * len(problems)
    assert "not replaced" in run(*broken, roads, status=2).stderr
    assert "ready to run" in run("check", study).stdout


def test_compare_shows_that_levers_together_do_at_least_as_well_as_each_alone(tmp_path):
    text = '[signals]\nstages = "stages.csv"\nsplit = [0.1, 0.9]\n[tolls]\nlinks = [4]\nmax = 5\n'
    run("compare", town.on_disk(tmp_path, text), "--out", tmp_path / "out")
    value = pd.read_csv(tmp_path / "out" / "compare.csv", index_col="variant").value
    assert list(value.index) == ["do_nothing", "signals", "tolls", "all"]
    assert value["all"] <= value.min() * (1 + 1e-9) < value["do_nothing"]
    assert Result.load(tmp_path / "out" / "tolls").timings.split.tolist() == [0.5, 0.5]


def test_a_sweep_shows_that_more_money_buys_more(tmp_path):
    study = town.on_disk(tmp_path, "[capacity]\nlinks = [3, 4]\nmax = 600\nunit_cost = 0.5\n")
    run("sweep", study, "constraints.budget", 0, 50, 100, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert table.investment.tolist() == pytest.approx([0, 50, 100])
    assert (table.value.diff().dropna() < 0).all()


def test_a_whole_search_runs_on_aequilibrae(tmp_path):
    settings = ["--set", "assignment.engine=aequilibrae", "--set", "search.max_evaluations=20"]
    study = town.on_disk(tmp_path)
    run("optimize", study, "--out", tmp_path / "theirs", *settings)
    theirs = Result.load(tmp_path / "theirs")
    assert "differential evolution" in theirs.summary["notes"][0]
    assert theirs.value < theirs.summary["objective"]["baseline"]
    run("assign", study, "--plan", tmp_path / "theirs", "--out", tmp_path / "ours")
    assert Result.load(tmp_path / "ours").value == pytest.approx(theirs.value, rel=1e-3)


@pytest.mark.parametrize("how", ["stop file", "Ctrl-C"] if os.name == "posix" else ["stop file"])
def test_an_interrupted_search_saves_its_best_plan(tmp_path, how):
    command = [sys.executable, "-m", "roadwright", "optimize", town.on_disk(tmp_path), *ENDLESS]
    command += ["--out", tmp_path / "out", "--progress", "json", "--stop-file", tmp_path / "stop"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for event in map(json.loads, process.stdout):
            if event["event"] == "progress" and event["best"] < event["baseline"]:
                break
        (tmp_path / "stop").touch() if how == "stop file" else process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)
    assert process.returncode == 130
    result = Result.load(tmp_path / "out")
    assert result.status == "interrupted"
    assert result.value <= event["best"] * (1 + 1e-9)
