"""AequilibraE's Sioux Falls project, to be changed freely."""

import hashlib
import sqlite3
from contextlib import closing
from importlib.metadata import distribution
from zipfile import ZipFile

import roadwright


def sioux_falls(folder):
    archive = distribution("aequilibrae").locate_file("aequilibrae/reference_files/sioux_falls.zip")
    with ZipFile(archive) as files:
        files.extractall(folder)
    # One core, and a file short enough for AequilibraE to read again at every step.
    (folder / "parameters.yml").write_text(
        "run: {}\nsystem: {cpus: -1000, logging: true}\n"
        "assignment: {equilibrium: {maximum_iterations: 100, rgap: 1.0e-6}}\n"
    )
    return folder


def sql(folder, *statements):
    with closing(sqlite3.connect(folder / "project_database.sqlite")) as connection, connection:
        return [connection.execute(statement).fetchall() for statement in statements][-1]


def contents(folder):
    """Every file and folder, with a hash of each file."""
    return {
        path: path.is_file() and hashlib.sha256(path.read_bytes()).digest()
        for path in folder.rglob("*")
        if path.suffix != ".log"
    }


def study(source, *, network=None, demand=None, assignment=None, **sections):
    """A light load, which AequilibraE assigns in few iterations."""
    return roadwright.Study(
        network={"source": source, **(network or {})},
        demand=demand or {"source": "demand_omx", "scale": 0.5},
        assignment={"check": False, **(assignment or {})},
        search={"max_evaluations": 15, "workers": 1},
        **sections,
    )
