"""What QGIS calls to load and unload the plugin."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from roadwright_qgis.core.process import kill_all
from roadwright_qgis.provider import Provider
from roadwright_qgis.settings import icon


class Plugin:
    """A button that opens the panel, and a Processing provider."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.action: Any = None
        self.dock: Any = None

    def initProcessing(self) -> None:
        """Add the provider. `qgis_process` calls only this."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the button. The panel is made when it is first wanted, so QGIS starts no slower."""
        self.initProcessing()
        self.action = QAction(icon(), "Roadwright", self._iface.mainWindow())
        self.action.setCheckable(True)
        self.action.triggered.connect(self._show)
        self._iface.addToolBarIcon(self.action)
        self._iface.addPluginToMenu("&Roadwright", self.action)

    def unload(self) -> None:
        """Take everything down, with every process. QGIS also calls this as it closes."""
        if self.dock is not None:
            self.dock.shut_down()
            self._iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        kill_all()
        if self.action is not None:
            self._iface.removeToolBarIcon(self.action)
            self._iface.removePluginMenu("&Roadwright", self.action)
            self.action.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self.dock = self.action = self._provider = None

    def _show(self, shown: bool) -> None:
        if self.dock is None:
            from roadwright_qgis.panel.dock import Dock

            self.dock = Dock(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
            width = 56 * self.dock.fontMetrics().horizontalAdvance("n")
            self._iface.mainWindow().resizeDocks([self.dock], [width], Qt.Orientation.Horizontal)
            self.dock.visibilityChanged.connect(self.action.setChecked)
        self.dock.setUserVisible(shown)
