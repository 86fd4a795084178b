"""A result in a planner's words."""

from collections.abc import Mapping
from typing import Any


def headline(summary: Mapping[str, Any]) -> list[str]:
    """Return the few sentences that say what a plan changes, saves and costs."""
    objective = summary["objective"]
    return [f"{objective['kind']}: {objective['baseline']} to {objective['value']}."]
