"""The report: one HTML file that works offline."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from roadwright._results.comparison import Comparison
    from roadwright._results.result import Result


def render_result(result: "Result") -> str:
    """Return the report on one plan."""
    return f"<pre>{escape(str(result))}</pre>"


def render_comparison(comparison: "Comparison") -> str:
    """Return the report on several plans."""
    return f"<pre>{escape(str(comparison))}</pre>"
