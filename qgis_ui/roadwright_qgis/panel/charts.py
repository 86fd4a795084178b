"""The convergence curve and the Pareto front."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPalette, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from roadwright_qgis.core.values import figure
from roadwright_qgis.panel.widgets import faint_colour

BLUE, ORANGE = QColor("#0072b2"), QColor("#d55e00")
_Align = Qt.AlignmentFlag


class _Chart(QWidget):
    """Points on two axes that are labelled at their ends."""

    titles = ("", "")

    def __init__(self, height: int) -> None:
        super().__init__()
        self.points: list[tuple[float, float]] = []
        self.setFixedHeight(height)
        self.setAccessibleName(" against ".join(reversed(self.titles)))

    def spans(self) -> list[tuple[float, float]]:
        """Return the least and most of each axis."""
        return [(min(values), max(values)) for values in zip(*self.points)]

    def draw(self, painter: QPainter) -> None:
        """Draw the data."""
        raise NotImplementedError

    def pixels(self, points: list[tuple[float, float]]) -> list[QPointF]:
        """Return where some points are drawn."""
        area, ((left, right), (low, high)) = self._area(), self.spans()
        return [
            QPointF(
                area.left() + area.width() * ((x - left) / (right - left) if right > left else 0.5),
                area.bottom() - area.height() * ((y - low) / (high - low) if high > low else 0.5),
            )
            for x, y in points
        ]

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
        painter.setPen(faint_colour(self, 0.25))
        painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
        if self.points:
            self._axes(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter)
        painter.end()

    def _area(self) -> QRectF:
        metrics = self.fontMetrics()
        left = max(metrics.horizontalAdvance(figure(end)) for end in self.spans()[1]) + 18
        return QRectF(self.rect()).adjusted(
            left, metrics.height() + 14, -12, -metrics.height() - 12
        )

    def _axes(self, painter: QPainter) -> None:
        area, (across, up), line = self._area(), self.spans(), self.fontMetrics().height()
        painter.setPen(faint_colour(self, 0.15))
        painter.drawLine(area.topLeft(), area.topRight())
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        painter.setPen(faint_colour(self))
        painter.drawText(QRectF(6, 3, self.width(), line), _Align.AlignLeft, self.titles[1])
        for value, y in zip(up, (area.bottom(), area.top())):
            box = QRectF(0, y - line / 2, area.left() - 10, line)
            painter.drawText(box, _Align.AlignRight, figure(value))
        below = QRectF(area.left(), area.bottom() + 7, area.width(), line)
        painter.drawText(below, _Align.AlignLeft, figure(across[0], 3))
        painter.drawText(below, _Align.AlignHCenter, self.titles[0])
        painter.drawText(below, _Align.AlignRight, figure(across[1], 3))


class Curve(_Chart):
    """The best value so far against time, from today's."""

    titles = ("seconds", "Best value so far")

    def __init__(self) -> None:
        super().__init__(110)

    def add(self, seconds: float, best: float, baseline: float | None) -> None:
        """Extend the curve. Only its corners are kept, however long the run."""
        if not self.points and baseline is not None:
            self.points.append((0.0, baseline))
        if len(self.points) > 1 and self.points[-1][1] == self.points[-2][1] == best:
            self.points.pop()
        self.points.append((seconds, best))
        self.update()

    def draw(self, painter: QPainter) -> None:
        """Draw steps, since the best holds until it is beaten."""
        corners = self.pixels(self.points)
        steps = [corners[0]]
        for corner in corners[1:]:
            steps += [QPointF(corner.x(), steps[-1].y()), corner]
        painter.setPen(QPen(BLUE, 2))
        painter.drawPolyline(QPolygonF(steps))
        painter.setBrush(BLUE)
        painter.drawEllipse(steps[-1], 2.5, 2.5)


class Front(_Chart):
    """The plans that trade capacity against delay. A click or an arrow key picks one."""

    titles = ("times today's demand", "Performance index: click a plan")
    picked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__(170)
        self.current = 0
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def draw(self, painter: QPainter) -> None:
        """Draw the points, with a ring round the one on the map."""
        dots = self.pixels(self.points)
        painter.setPen(QPen(BLUE, 1))
        painter.drawPolyline(QPolygonF(dots))
        painter.setBrush(BLUE)
        for dot in dots:
            painter.drawEllipse(dot, 3.5, 3.5)
        painter.setPen(QPen(ORANGE, 2.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(dots[self.current], 7.5, 7.5)

    def mousePressEvent(self, event: Any) -> None:
        """Pick the nearest point."""
        if self.points:
            apart = [QLineF(dot, QPointF(event.pos())).length() for dot in self.pixels(self.points)]
            self._pick(apart.index(min(apart)))

    def keyPressEvent(self, event: Any) -> None:
        """Pick the next point."""
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._pick(self.current + (1 if event.key() == Qt.Key.Key_Right else -1))
        else:
            super().keyPressEvent(event)

    def _pick(self, at: int) -> None:
        if at != self.current and 0 <= at < len(self.points):
            self.current = at
            self.update()
            self.picked.emit(at)
