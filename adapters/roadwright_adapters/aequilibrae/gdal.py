"""Loading GDAL safely beside an open AequilibraE project.

pyogrio's GDAL has its own SQLite and SpatiaLite built in. Opening a project puts the system's
copies among the process's global symbols. On Linux, a GDAL that is loaded after that binds to a
mixture of the two, and crashes Python at its first GeoPackage.
"""

import ctypes
import os
import sys
from importlib import import_module


def load_gdal() -> None:
    """Load GDAL now, before a project can be opened, or bound to its own symbols if one has."""
    if sys.platform != "linux" or "pyogrio" in sys.modules:
        return
    import_module("geopandas")  # So that the flag below touches no other library.
    flags = sys.getdlopenflags()
    if hasattr(ctypes.CDLL(None), "sqlite3_modspatialite_init"):
        sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        import_module("pyogrio")
    finally:
        sys.setdlopenflags(flags)
