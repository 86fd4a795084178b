"""Matplotlib figures as images that a page holds.

Figures go straight to a canvas, never through pyplot or `savefig`, so that the user's own backend
and settings are neither used nor changed.
"""

from base64 import b64encode
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from PIL import Image

_DOTS_PER_POINT = 3


def new_figure(width: float, height: float) -> Figure:
    """Return a white figure. Its size is in points, which the page shows as pixels."""
    size = (width / 72, height / 72)
    figure = Figure(size, dpi=72 * _DOTS_PER_POINT, facecolor="white", frameon=True)
    figure.set_layout_engine("none")
    return figure


def as_vector(figure: Figure) -> str:
    """Return the data address of the figure as SVG."""
    file = BytesIO()
    canvas: Any = FigureCanvasSVG(figure)
    canvas.print_svg(file, metadata=dict.fromkeys(["Creator", "Date"]))
    return _address("image/svg+xml", file)


def as_raster(figure: Figure) -> str:
    """Return the data address of the figure as PNG, whose size hardly grows with what it shows."""
    file = BytesIO()
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    reduced = image.quantize(128, Image.Quantize.FASTOCTREE)
    # The octree averages white with the palest edges, which would tint the whole background.
    colours = np.reshape(reduced.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) >= 250] = 255
    reduced.putpalette(colours.ravel().tolist())
    reduced.save(file, "png")
    return _address("image/png", file)


def _address(kind: str, file: BytesIO) -> str:
    return f"data:{kind};base64,{b64encode(file.getvalue()).decode()}"
