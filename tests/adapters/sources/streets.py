"""Small networks for the readers' tests."""

import zipfile
from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from roadwright_adapters.errors import Findings, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources import read_network

UTM = 32633
EAST, NORTH = 500_000, 5_800_000
SCALE = 0.9996
"""Map metres in a metre of ground, on the central meridian of UTM."""


def read(source, **options):
    """Return a network and its warnings as one text."""
    findings = Findings()
    roads = read_network(source, NetworkOptions(**options), findings)
    return roads, "\n".join(findings.warnings)


def faults(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return caught.value.faults


def triangle(**columns):
    """Three one-way links round the nodes 1, 2 and 3. A column given as None is left out."""
    links = {"link_id": [1, 2, 3], "a_node": [1, 2, 3], "b_node": [2, 3, 1], "direction": 1}
    links |= {"free_flow_time": [4.0, 5.0, 6.0], "capacity": 1000, **columns}
    return pd.DataFrame({name: cells for name, cells in links.items() if cells is not None})


def layer(*shapes, **columns):
    """A layer of WKT shapes, given in metres from a point in Brandenburg."""
    placed = shapely.transform(shapely.from_wkt(shapes), lambda xy: xy + (EAST, NORTH))  # noqa: RUF005
    return gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=placed, crs=UTM)


def corner(**columns):
    """Two streets of 1 km that meet at a right angle, with no node ids."""
    columns = {"direction": 0, "speed": 60, "capacity": 900} | columns
    return layer("LINESTRING (0 0, 1000 0)", "LINESTRING (1000 0, 1000 1000)", **columns)


def example_project(name, folder):
    """Unzip one of AequilibraE's projects, without the time it takes to import it."""
    package = Path(find_spec("aequilibrae").origin).parent
    with zipfile.ZipFile(package / "reference_files" / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder
