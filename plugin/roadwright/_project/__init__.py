"""Working inside an AequilibraE project. `roadwright.project` is its public face."""

from roadwright_adapters.aequilibrae.gdal import load_gdal

load_gdal()
