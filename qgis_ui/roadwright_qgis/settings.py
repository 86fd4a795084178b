"""What the plugin keeps in the user's QGIS profile."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtGui import QIcon

from roadwright_qgis.core.engine import PLUGIN


def recalled(name: str) -> str:
    """Return a setting: `engine`, the program that the user picked, or the last `folder`."""
    return str(QgsSettings().value(f"roadwright/{name}", "") or "")


def remember(name: str, value: str) -> None:
    """Keep a setting."""
    QgsSettings().setValue(f"roadwright/{name}", value)


def own_folder(name: str) -> Path:
    """Return a folder in the profile, outside the plugin's so that an upgrade spares it."""
    return Path(QgsApplication.qgisSettingsDirPath(), "roadwright", name)


def icon() -> QIcon:
    """Return the plugin's icon."""
    return QIcon(str(PLUGIN / "icon.svg"))
