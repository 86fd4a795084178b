"""Installations that fail. One that works is driven from the panel in test_in_qgis.py."""

import sys

import pytest

from roadwright_qgis.core.install import Install, cause_of
from tests.qgis_ui.wheels import tiny_wheel


def test_without_the_libraries_it_says_why_and_how_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    wheel, home = tiny_wheel(tmp_path, "1.0", needs="roadwright-absent"), tmp_path / "engine"
    *stages, failure = Install(wheel, home, [[sys.executable]]).events()
    assert "Making a private environment" in [stage["text"] for stage in stages]
    assert "could not be downloaded" in failure["text"]
    assert f'-m pip install "{wheel}"' in failure["text"]
    assert "roadwright-absent" in failure["log"]
    assert not home.exists()


def test_an_old_python_is_named(tmp_path):
    pythons = [[sys.executable, "-c", f"print(3, {minor})"] for minor in (9, 10)] + [["no-python"]]
    *_, failure = Install(tmp_path / "x.whl", tmp_path / "engine", pythons).events()
    assert "needs Python 3.11 or later, and the newest here is 3.10" in failure["text"]


def test_a_cancelled_installation_leaves_nothing(tmp_path):
    install = Install(tiny_wheel(tmp_path, "1.0"), tmp_path / "engine", [[sys.executable]])
    install.stop()
    assert list(install.events())[-1]["event"] == "cancelled"
    assert not (tmp_path / "engine").exists()


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("was not created successfully because ensurepip is not\navailable.", "python3-venv"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("one thing\nand another\n", "failed: and another"),
    ],
)
def test_the_cause_is_read_from_the_log(log, cause):
    assert cause in cause_of(log)
