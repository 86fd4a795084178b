import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from roadwright import Result
from roadwright_adapters import folders
from tests.plugin import town
from tests.plugin.cli.test_commands import ENDLESS, run


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir()}


def test_a_killed_run_harms_nothing_and_resumes_unless_its_inputs_changed(tmp_path):
    study, out, checkpoint = town.on_disk(tmp_path), tmp_path / "plan", tmp_path / "plan.checkpoint"
    run("assign", study, "--out", out)
    earlier, command = contents(out), ["optimize", study, "--out", out, *ENDLESS]
    with subprocess.Popen(
        [sys.executable, "-m", "roadwright", *command, "--progress", "none"]
    ) as process:
        while not checkpoint.exists() or len(json.loads(checkpoint.read_text())["history"]) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        process.kill()
    assert contents(out) == earlier
    place = json.loads(checkpoint.read_text())

    assert "the study" in run(*command, "--resume", "--set", "tolls.max=4", status=2).stderr
    trips = (tmp_path / "trips.csv").read_bytes()
    town.trips(trips=5).to_csv(tmp_path / "trips.csv", index=False)
    assert "trips.csv" in run(*command, "--resume", status=2).stderr
    (tmp_path / "trips.csv").write_bytes(trips)

    run(*command, "--resume", "--set", f"search.max_evaluations={place['evaluations'] + 5}")
    result = Result.load(out)
    assert result.summary["evaluations"] == place["evaluations"] + 5
    assert result.summary["seconds"] > place["seconds"]
    assert result.value <= place["history"][-1][2] * (1 + 1e-9)
    assert not checkpoint.exists()


def test_with_no_checkpoint_resume_starts_afresh_and_a_user_s_file_is_not_taken_for_one(tmp_path):
    command = ["optimize", town.on_disk(tmp_path), "--out", tmp_path / "plan", "--resume"]
    assert "starts afresh" in run(*command).stderr
    (tmp_path / "plan.checkpoint").write_text("mine")
    assert "is not one" in run(*command, status=2).stderr
    assert (tmp_path / "plan.checkpoint").read_text() == "mine"


def test_where_folders_cannot_be_swapped_a_failure_between_two_renames_is_undone(
    tmp_path, monkeypatch
):
    out, rename = tmp_path / "plan", Path.rename
    out.mkdir()
    (out / "links.csv").write_text("earlier")

    def fail_on_the_new_one(path, target):
        if "writing" in path.name:
            raise OSError(5, "Input/output error")
        return rename(path, target)

    monkeypatch.setattr(folders, "_exchanged", lambda *_: False)
    monkeypatch.setattr(Path, "rename", fail_on_the_new_one)
    with pytest.raises(folders.RoadwrightError), folders.replacing(out) as new:
        (new / "links.csv").write_text("later")
    assert list(tmp_path.iterdir()) == [out]
    assert (out / "links.csv").read_text() == "earlier"
