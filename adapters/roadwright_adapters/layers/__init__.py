"""Map layers in a GeoPackage, with their QGIS styles inside."""

from roadwright_adapters.layers.geopackage import read_geometry, write_layers

__all__ = ["read_geometry", "write_layers"]
