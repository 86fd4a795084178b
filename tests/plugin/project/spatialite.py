"""Whether this Python can load SpatiaLite."""

import os
import sys
import sysconfig

from roadwright_adapters.aequilibrae.database import require_spatialite
from roadwright_adapters.errors import RoadwrightError

_STANDARD = sysconfig.get_path("stdlib")
_PACKAGES = [path for path in sys.path if "-packages" in path or not path.startswith(_STANDARD)]
SAME_PACKAGES = os.environ | {"PYTHONPATH": os.pathsep.join(_PACKAGES)}
"""The environment in which another Python has this one's packages, but its own sqlite3."""

try:
    require_spatialite()
    LOADS = True
except RoadwrightError:
    LOADS = False
