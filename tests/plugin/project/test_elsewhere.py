"""On a Python without SpatiaLite, run the tests that need it on one that has it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.plugin.project.spatialite import LOADS, SAME_PACKAGES

__test__ = not LOADS

PROBE = f"""
import sqlite3, sys
assert sys.version_info[:2] == {tuple(sys.version_info[:2])}
connection = sqlite3.connect(":memory:")
connection.enable_load_extension(True)
connection.load_extension("mod_spatialite")
"""


def test_project_scripts_on_a_python_with_spatialite(tmp_path):
    python = shutil.which(os.environ.get("ROADWRIGHT_SPATIALITE_PYTHON", "/usr/bin/python3"))
    if not python or subprocess.run([python, "-c", PROBE], capture_output=True).returncode:
        pytest.skip("needs SpatiaLite: name a Python that loads it in ROADWRIGHT_SPATIALITE_PYTHON")
    tests = Path(__file__).with_name("test_with_spatialite.py")
    run = subprocess.run(
        # -S hides that Python's own packages: if QGIS is among them, no project opens.
        [python, "-S", "-m", "pytest", "-pno:cacheprovider", f"--basetemp={tmp_path}", tests],
        env=SAME_PACKAGES,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
