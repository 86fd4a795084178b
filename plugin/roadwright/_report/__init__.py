"""The report: one HTML file that works offline."""

from roadwright._report.comparison import render_comparison
from roadwright._report.result import render_result

__all__ = ["render_comparison", "render_result"]
