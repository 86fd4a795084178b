"""The summary's `objective`, `baseline` and `plan`: the scores and what lies behind them."""

from typing import Any

from roadwright._build.model import Model
from roadwright_models.problem import Evaluation
from roadwright_models.search.solve import Outcome


def objective_summary(model: Model, outcome: Outcome) -> dict[str, Any]:
    """Return the keys of the summary that depend on the objective."""
    bound, value = outcome.claims.bound, outcome.plan.value
    gap = None if bound is None else abs(value - bound) / (abs(value) or 1.0)
    return {
        "objective": {
            "kind": model.site.spec.objective.kind,
            "baseline": outcome.baseline.value,
            "value": value,
            "bound": bound,
            "gap": gap,
        },
        "baseline": _figures(outcome.baseline),
        "plan": _figures(outcome.plan),
    }


def _figures(plan: Evaluation) -> dict[str, Any]:
    return {
        "feasible": plan.violation == 0,
        "travel_time": plan.flows.travel_time,
        "investment": plan.investment,
        "revenue": plan.flows.revenue,
        "max_saturation": plan.flows.saturation.max(),
        "relative_gap": plan.flows.relative_gap,
    }
