"""Fill the templates. Everything put into them is escaped, so users' text stays text."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from roadwright._results import numbers
from roadwright_adapters.layers import palette
from roadwright_adapters.wording import counted

_TEMPLATES = Environment(
    loader=PackageLoader("roadwright._report"),
    autoescape=True,
    undefined=StrictUndefined,
)
_TEMPLATES.globals["palette"] = palette
_TEMPLATES.filters |= {
    "counted": counted,
    "duration": numbers.duration,
    "figure": numbers.figure,
    "percent": numbers.percent,
    "px": lambda value: f"{value:.1f}",
}


def render(template: str, **values: Any) -> str:
    """Return a page."""
    return _TEMPLATES.get_template(template).render(values)
