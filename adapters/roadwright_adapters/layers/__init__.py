"""Map layers in a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pyogrio


def write_layers(path: Path, layers: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write each table as a layer, row for row. Raises `OSError` if the disk will not take it."""
    for name, layer in layers.items():
        pyogrio.write_dataframe(layer, path, layer=name)


def read_geometry(path: Path) -> dict[str, gpd.GeoSeries]:
    """Return each layer's geometry, in the order it was written."""
    names = [name for name, kind in pyogrio.list_layers(path) if kind]
    return {name: pyogrio.read_dataframe(path, layer=name, columns=[]).geometry for name in names}
