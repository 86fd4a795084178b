"""An editable table of text."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableView

from roadwright_qgis.core.draft import Rows
from roadwright_qgis.core.values import as_number, as_text
from roadwright_qgis.panel.widgets import faint_colour

_ROWS_SHOWN = (2, 7)
_TITLES = {
    "link_id": "Link",
    "direction": "Way",
    "saturation_flow": "Sat. flow",
    "cost_exponent": "Power",
}
_Role = Qt.ItemDataRole


class Grid(QTableView):
    """Typing in one of several selected cells of a column fills them all."""

    edited = pyqtSignal(list)
    picked = pyqtSignal()

    def __init__(self, ids: Sequence[str], numbers: Sequence[str] = ()) -> None:
        super().__init__()
        self.rows: Rows = []
        self.columns = self._own = [*ids, *numbers]
        self.numbers = numbers
        self.hints: Mapping[str, str] = {}
        """What an empty cell of each column stands for."""
        self.swatch: Callable[[dict[str, str], str], str | None] = lambda *_: None
        self.setModel(_Cells(self))
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.horizontalHeader().setHighlightSections(False)
        self.selectionModel().selectionChanged.connect(lambda *_: self.picked.emit())
        self._fit()

    @property
    def chosen(self) -> list[int]:
        """The rows that have a selected cell."""
        return sorted({index.row() for index in self.selectedIndexes()})

    def display(self, rows: Rows, columns: Sequence[str] | None = None) -> None:
        """Show some rows. Columns of the user's own come last."""
        first = self._own if columns is None else columns
        names = list(dict.fromkeys([*first, *(n for row in rows for n, c in row.items() if c)]))
        if rows != self.rows or names != self.columns:
            self.model().beginResetModel()
            self.rows, self.columns = rows, names
            self.model().endResetModel()
            self._fit()
        self.viewport().update()

    def append(self, rows: Rows) -> None:
        """Add rows at the end, and show them."""
        self.display([*self.rows, *rows], self.columns)
        self.edited.emit(self.rows)
        self.scrollToBottom()

    def add_blank(self) -> None:
        """Add a row to type in."""
        self.append([{}])
        index = self.model().index(len(self.rows) - 1, 0)
        self.setCurrentIndex(index)
        self.edit(index)

    def remove_chosen(self) -> None:
        """Remove the selected rows."""
        if gone := set(self.chosen):
            self.display([row for at, row in enumerate(self.rows) if at not in gone], self.columns)
            self.edited.emit(self.rows)
            self.picked.emit()

    def fill(self, index: Any, text: str) -> None:
        """Write in a cell, and in those selected with it in its column."""
        name = self.columns[index.column()]
        selected = {
            each.row() for each in self.selectedIndexes() if each.column() == index.column()
        }
        targets = selected if index.row() in selected else {index.row()}
        text = as_text(as_number(text)) if name in self.numbers else text.strip()
        if any(self.rows[at].get(name, "") != text for at in targets):
            self.rows = [r | {name: text} if at in targets else r for at, r in enumerate(self.rows)]
            self._share_width()
            self.viewport().update()
            self.edited.emit(self.rows)
            self.picked.emit()

    def resizeEvent(self, event: Any) -> None:
        """Keep the columns filling the width."""
        super().resizeEvent(event)
        self._share_width()

    def _share_width(self) -> None:
        """Give each column what it needs, and an equal share of what is left."""
        header, count = self.horizontalHeader(), len(self.columns)
        needed = [
            max(self.sizeHintForColumn(at) + 2, header.sectionSizeHint(at)) for at in range(count)
        ]
        spare = max(self.viewport().width() - sum(needed), 0)
        for at, width in enumerate(needed):
            self.setColumnWidth(at, width + (spare + at) // count)

    def _fit(self) -> None:
        self._share_width()
        shown = min(max(len(self.rows), _ROWS_SHOWN[0]), _ROWS_SHOWN[1])
        bars = self.horizontalHeader().sizeHint() + self.horizontalScrollBar().sizeHint()
        self.setFixedHeight(shown * self.verticalHeader().defaultSectionSize() + bars.height() + 4)


class _Cells(QAbstractTableModel):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._grid = grid

    def rowCount(self, parent: Any = None) -> int:
        return len(self._grid.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._grid.columns)

    def flags(self, index: Any) -> Any:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, at: int, orientation: Any, role: Any = _Role.DisplayRole) -> str | None:
        if role != _Role.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        name = self._grid.columns[at]
        return _TITLES.get(name, name.replace("_", " ").capitalize())

    def data(self, index: Any, role: Any = _Role.DisplayRole) -> Any:
        grid = self._grid
        row, name = grid.rows[index.row()], grid.columns[index.column()]
        text = row.get(name, "")
        if role in (_Role.DisplayRole, _Role.EditRole):
            return text if text or role == _Role.EditRole else grid.hints.get(name, "")
        if role == _Role.ForegroundRole and not text:
            return faint_colour(grid, 0.45)
        if role == _Role.BackgroundRole and name in grid.numbers:
            return QColor(213, 94, 0, 90) if isinstance(as_number(text), str) else None
        if role == _Role.DecorationRole and (colour := grid.swatch(row, name)):
            return QColor(colour)
        return None

    def setData(self, index: Any, value: Any, role: Any = _Role.EditRole) -> bool:
        self._grid.fill(index, str(value))
        return True
