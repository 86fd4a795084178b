"""Links lit on the canvas: those of a fault, a table's rows, or a junction's stages."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

STAGE_COLOURS = ("#009e73", "#d55e00", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's, which stay apart with any common colour blindness."""

_GLOW, _INK = "#00d0ff", "#1c2530"
_ARROW, _STOP_LINE, _BADGE = 17, 9, 10
"""In pixels."""


class Light(NamedTuple):
    """A line in its layer's CRS. One with a label is an approach, drawn towards its junction."""

    geometry: Any
    colour: str = _GLOW
    label: str = ""
    strong: bool = True
    one_way: bool = False


class Lights(QgsMapCanvasItem):
    """Draws over the map without touching any layer or selection."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas, self._crs = canvas, None
        self.lit: list[Light] = []
        QgsProject.instance().cleared.connect(self.put_out)
        canvas.selectionChanged.connect(self.put_out)

    def light(self, lights: list[Light], crs: Any = None, *, zoom: bool = False) -> None:
        """Replace what is lit, and if asked bring it into view."""
        self.lit, self._crs = lights, crs
        if zoom and lights:
            together = QgsGeometry.collectGeometry([self._projected(each) for each in lights])
            box = together.boundingBox()
            reach = 0.9 * max(box.width(), box.height())
            middle = box.center()
            if reach:
                self._canvas.setExtent(QgsRectangle.fromCenterAndSize(middle, 2 * reach, 2 * reach))
            self._canvas.setCenter(middle)
            self._canvas.refresh()
        self.updatePosition()

    def put_out(self, *_: Any) -> None:
        """Light nothing."""
        self.light([])

    def remove(self) -> None:
        """Take it off the canvas for good."""
        QgsProject.instance().cleared.disconnect(self.put_out)
        self._canvas.selectionChanged.disconnect(self.put_out)
        self._canvas.scene().removeItem(self)

    def updatePosition(self) -> None:
        """Cover the canvas, wherever that now looks."""
        self.prepareGeometryChange()
        self.update()

    def boundingRect(self) -> QRectF:
        """Return the whole canvas."""
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def paint(self, painter: QPainter, *_: Any) -> None:
        """Draw the strong lights last."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for light in sorted(self.lit, key=lambda each: each.strong):
            for part in parts_of(self._projected(light)):
                points = [self.toCanvasCoordinates(at) for at in part]
                if light.label:
                    _approach(painter, points, light)
                else:
                    _link(painter, points, light)

    def _projected(self, light: Light) -> QgsGeometry:
        geometry, target = QgsGeometry(light.geometry), self._canvas.mapSettings().destinationCrs()
        if self._crs is not None and self._crs.isValid() and target.isValid():
            with suppress(QgsCsException):
                geometry.transform(QgsCoordinateTransform(self._crs, target, QgsProject.instance()))
        return geometry


def parts_of(geometry: QgsGeometry) -> list[list[Any]]:
    """Return the points of each part of a line, as copies: QGIS's iterators outlive their data."""
    lines = QgsGeometry(geometry)
    lines.convertToStraightSegment()
    lines.convertToMultiType()
    return [] if lines.isEmpty() else list(lines.asMultiPolyline())


def _stroke(painter: QPainter, points: list[QPointF], colour: QColor, width: float) -> None:
    caps = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    painter.setPen(QPen(colour, width, *caps))
    painter.drawPolyline(QPolygonF(points))


def _link(painter: QPainter, points: list[QPointF], light: Light) -> None:
    """Draw a cased line. An arrow tells a one-way link from its twin on the same spot."""
    _stroke(painter, points, QColor(_INK), 8)
    _stroke(painter, points, QColor(light.colour), 5)
    if light.one_way:
        tip = _shortened(points, _STOP_LINE)
        painter.setPen(QPen(QColor(_INK), 1.5))
        _arrowhead(
            painter, QLineF(_shortened(tip, _ARROW)[-1], tip[-1]), QColor(light.colour), 0.55
        )


def _arrowhead(painter: QPainter, along: QLineF, colour: QColor, spread: float) -> None:
    if along.length():
        along.setLength(_ARROW)
        side = QPointF(along.dy(), -along.dx()) * spread
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([along.p2(), along.p1() + side, along.p1() - side]))


def _approach(painter: QPainter, points: list[QPointF], light: Light) -> None:
    """Draw an arrow that ends at the stop line, with its stage's name on it."""
    colour, shaft = QColor(light.colour), _shortened(points, _STOP_LINE + _ARROW)
    width = 8 if light.strong else 4
    _stroke(painter, shaft, QColor("white"), width + 3)
    _stroke(painter, shaft, colour, width)
    painter.setPen(QPen(QColor("white"), 1.5))
    _arrowhead(painter, QLineF(shaft[-1], points[-1]), colour, 0.65 if light.strong else 0.45)
    centre = _shortened(shaft, 7 * _BADGE)[-1]
    font = painter.font()
    font.setBold(True)
    painter.setFont(font)
    half = max(_BADGE, painter.fontMetrics().horizontalAdvance(light.label) / 2 + 5)
    badge = QRectF(centre.x() - half, centre.y() - _BADGE, 2 * half, 2 * _BADGE)
    painter.setPen(QPen(colour, 2))
    painter.setBrush(QColor("white"))
    painter.drawRoundedRect(badge, _BADGE, _BADGE)
    painter.setPen(QColor("black"))
    painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, light.label)


def _shortened(points: list[QPointF], by: float) -> list[QPointF]:
    """Return a line without its last `by` pixels."""
    points = list(points)
    while len(points) > 1:
        last = points.pop()
        back = points[-1] - last
        step = math.hypot(back.x(), back.y())
        if step > by:
            return [*points, last + back * (by / step)]
        by -= step
    return points
