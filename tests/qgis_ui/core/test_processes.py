import os
import sys
import textwrap

import pytest

from roadwright import __version__
from roadwright_qgis.core.engine import VARIABLE, find_engine
from roadwright_qgis.core.jobs import Command, free_folder
from roadwright_qgis.core.process import clean_environment, output_of


def engine(body):
    """A stand-in for the engine, in which `say` prints an event."""
    start = "import json, os, sys, time\nsay = lambda kind: print(json.dumps({'event': kind}))\n"
    return [sys.executable, "-c", start + textwrap.dedent(body)]


def test_qgis_settings_do_not_reach_the_engine_and_the_users_do():
    qgis = ["PYTHONHOME", "PythonPath", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"]
    users = {"PATH": "a", "HTTPS_PROXY": "b", "PROJECT": "c", "PIP_CERT": "d"}
    libraries = {"LD_LIBRARY_PATH": os.pathsep.join(["/opt/qgis/lib", "/opt/mine"])}
    cleaned = clean_environment(dict.fromkeys(qgis, "x") | users | libraries)
    assert not set(qgis) & set(cleaned)
    assert (users | {"LD_LIBRARY_PATH": "/opt/mine"}).items() <= cleaned.items()


def test_the_engine_is_found_despite_qgis_python_home_and_only_in_its_version(
    monkeypatch, tmp_path
):
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    monkeypatch.setenv(VARIABLE, sys.executable)
    assert find_engine("", tmp_path, __version__).engine == [sys.executable, "-m", "roadwright"]
    wrong = find_engine("", tmp_path, "9.9")
    assert wrong.engine is None
    assert f"version {__version__}, and this plugin needs 9.9" in wrong.problem


def test_a_program_that_hangs_is_given_up():
    assert output_of(engine("time.sleep(600)"), timeout=0.1) is None


def test_a_crash_comes_with_all_that_the_engine_printed():
    command = Command(engine("print('[1]'); say('stage'); 1 / 0"), ["check"])
    stage, error = command.events()
    assert (stage["event"], error["event"]) == ("stage", "error")
    assert "ZeroDivisionError" in error["log"]
    assert "[1]" in error["log"].splitlines()


def test_a_missing_engine_is_an_error_not_an_exception(tmp_path):
    (error,) = Command([str(tmp_path / "gone")], ["check"]).events()
    assert "could not be started" in error["text"]


@pytest.mark.parametrize(("stops", "last"), [(1, "done"), (2, "cancelled")])
def test_one_stop_asks_and_a_second_ends_at_once(stops, last):
    body = f"""
        say('progress')
        while {stops} == 2 or not os.path.exists(sys.argv[-1]): time.sleep(0.01)
        say('done'); sys.exit(130)
    """
    command = Command(engine(body), ["optimize"])
    events = command.events()
    next(events)
    for _ in range(stops):
        command.stop()
    assert [event["event"] for event in events] == [last]


def test_ending_the_engine_ends_its_own_children():
    # The child shares the engine's output, so the events end only once both are gone.
    body = """
        import subprocess
        child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(20); print(1234)'])
        say('stage'); child.wait()
    """
    command = Command(engine(body), ["assign"])
    events = command.events()
    next(events)
    command.stop()
    assert [event["event"] for event in events] == ["cancelled"]
    assert "1234" not in command.process.log.splitlines()


def test_a_result_never_takes_the_number_of_an_earlier_one(tmp_path):
    study = tmp_path / "town.toml"
    assert free_folder(study, "plan") == tmp_path / "town-results" / "001-plan"
    (tmp_path / "town-results" / "007-renamed by me").mkdir(parents=True)
    assert free_folder(study, "today").name == "008-today"
