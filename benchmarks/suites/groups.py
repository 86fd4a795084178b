"""Signal groups, conflicts and logit route choice."""

import time
from itertools import pairwise
from pathlib import Path

import roadwright
from benchmarks.harness import Check, Row, case

_NINE_NODES = Path(roadwright.__file__).parent / "_examples" / "nine-nodes" / "study.toml"
_WEIGHTS = (1, 2, 4, 8, 16, 32)


def widening_falls() -> Row:
    """Repeat Luo and Ruan's experiment: dearer investment should buy less widening."""
    studies = [
        roadwright.Study.load(_NINE_NODES, {"objective.investment_weight": weight})
        for weight in _WEIGHTS
    ]
    results = [roadwright.optimize(study) for study in studies]
    added = [result.links["added_capacity"].sum() for result in results]
    return Row(
        ", ".join(f"{each:,.0f}" for each in added),
        "falls at each step",
        all(more > less for more, less in pairwise(added)),
        sum(result.summary["seconds"] for result in results),
        remark=f"capacity added at investment weights {', '.join(map(str, _WEIGHTS))}",
    )


def logit_on_a_city() -> Row:
    """Assign Chicago with ever sharper choice, which should near the deterministic flows."""
    exact = roadwright.assign(case("chicago/capacity")).links["flow"]
    apart, began, converged = [], time.perf_counter(), True
    for dispersion in (0.2, 1.0, 5.0):
        changes = {"assignment.model": "logit", "assignment.dispersion": dispersion}
        result = roadwright.assign(case("chicago/capacity", changes))
        apart.append((result.links["flow"] - exact).abs().sum() / exact.sum())
        converged &= result.summary["plan"]["relative_gap"] <= 1e-10
    return Row(
        ", ".join(f"{each:.2%}" for each in apart),
        "falls at each step",
        converged and all(more > less for more, less in pairwise(apart)),
        time.perf_counter() - began,
        remark="distance from the deterministic flows at dispersions 0.2, 1 and 5 a minute",
    )


CHECKS: dict[str, Check] = {
    "nine-nodes/sweep": widening_falls,
    "chicago/logit": logit_on_a_city,
}
