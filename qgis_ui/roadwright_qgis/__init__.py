"""Roadwright in QGIS. `core` needs only the standard library; the engine is another process."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """Return the plugin. `iface` is None under `qgis_process`."""
    from roadwright_qgis.plugin import Plugin

    return Plugin(iface)
