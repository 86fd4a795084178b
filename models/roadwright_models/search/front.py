"""The Pareto front of demand growth against the performance index, after Baskan, Ceylan and Ozan.

A point is a plan and a multiplier on all demand that it carries within the saturation limits. Its
index is that of the multiplied demand.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar

from roadwright_models.objectives.pareto import (
    WeightedSum,
    at_multiplier,
    growth_problem,
    knee,
    scaled,
    undominated,
    weighted_sum,
)
from roadwright_models.problem import Evaluation, Problem
from roadwright_models.search import de, retime
from roadwright_models.search.aside import Aside
from roadwright_models.search.monitor import Milestone, Stop
from roadwright_models.search.run import Run
from roadwright_models.search.solve import Outcome

WEIGHTS = tuple(tenths / 10 for tenths in range(11))
_POINTS = 11
_WIDEST_GAP = 0.2
"""Between neighbours, with both objectives scaled to run from 0 to 1."""
_MOST_FILLS = 16
_CARE = 0.15
"""The effort for a point that starts from its neighbours, as a share of a whole search's."""


def solve_front(run: Run, name: str, weights: tuple[float, ...] = WEIGHTS) -> Outcome:
    """Trace the front. The outcome's plan is the knee, and its baseline today at that demand."""
    tracer, today = _Tracer(run, name), run.best
    try:
        tracer.trace(weights)
    except Stop as stop:
        tracer.status = stop.status
    front, claims, monitor = tracer.front(), run.claims, run.monitor
    if not front:
        status = tracer.status if tracer.status == "interrupted" else "infeasible"
        return Outcome(today, today, status, monitor.seconds, monitor.evaluations, [], claims)
    best = [int(np.argmin([weighted_sum(a, front, point) for point in front])) for a in weights]
    chosen = knee(front)
    claims.front = front
    claims.details["pareto"] = {"weights": weights, "points": [at + 1 for at in best]}
    claims.notes.append(
        f"Traced {len(front)} points from {front[0].flows.multiplier:.4g} to "
        f"{front[-1].flows.multiplier:.4g} times today's demand. The plan is the knee, point "
        f"{chosen + 1}, and today's signals are judged at the same demand."
    )
    plan = front[chosen]
    baseline = at_multiplier(run.problem, plan.flows.multiplier).baseline()
    seconds, evaluations = monitor.seconds, monitor.evaluations
    history = [Milestone(seconds, evaluations, plan.value)]
    return Outcome(baseline, plan, tracer.status, seconds, evaluations, history, claims)


class _Tracer:
    """The points found so far."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name, self.status = run, name, "converged"
        self.points: list[Evaluation] = []

    def trace(self, weights: tuple[float, ...]) -> None:
        """Find the two ends, then the best point for each weight, with the gaps filled."""
        run, problem = self.run, self.run.problem
        run.monitor.activity = "reserve capacity"
        growth = growth_problem(problem)
        widest = self._searched(growth, growth.baseline(), share=0.15, care=1.0)
        most = widest.value
        least = problem.min_multiplier or (1.0 if most > 1 else most / 2)
        if widest.violation > 0 or most < least:
            return
        if least < 1 and problem.min_multiplier is None:
            run.claims.notes.append(
                "No plan carries today's demand within the limits, so the front starts at half "
                "of the most that can be carried."
            )
        self._keep(widest, most)
        self._solve_at(least, widest, share=0.25, care=0.6)
        self._solve_at(most, widest, share=0.1, care=_CARE)
        inner = [weight for weight in weights if 0 < weight < 1]
        if self.name == "de":
            for done, weight in enumerate(inner):
                self._evolve(weight, share=0.6 / (len(inner) - done))
        self._fill_gaps()
        if self.name != "de":
            for weight in inner:
                self._slide(weight)
        self._share_plans()

    def front(self) -> list[Evaluation]:
        """Return the points that no other beats, by rising multiplier."""
        return undominated(self.points)

    def _fill_gaps(self) -> None:
        """Minimise the index halfway across the widest gap, again and again."""
        tried: set[float] = set()
        for _ in range(_MOST_FILLS):
            front = self.front()
            widths = np.hypot(*np.diff(scaled(front), axis=0).T)
            gaps = [
                (width, (low.flows.multiplier + high.flows.multiplier) / 2, high)
                for width, (low, high) in zip(widths, pairwise(front), strict=True)
            ]
            gaps = [gap for gap in gaps if gap[1] not in tried]
            if not gaps or (len(front) >= _POINTS and widths.max() <= _WIDEST_GAP):
                return
            _, multiplier, above = max(gaps, key=lambda gap: gap[0])
            tried.add(multiplier)
            self._solve_at(multiplier, above, 1 / max(_POINTS + 1 - len(front), 3), _CARE)

    def _solve_at(self, multiplier: float, start: Evaluation, share: float, care: float) -> None:
        self.run.monitor.activity = f"{multiplier:.3f} times demand"
        problem = at_multiplier(self.run.problem, multiplier)
        known = [self._judged(problem, plan) for plan in (start, *self._near(multiplier))]
        best = self._searched(problem, min(known, key=lambda plan: plan.rank), share, care)
        self._keep(best, multiplier)

    def _near(self, multiplier: float) -> list[Evaluation]:
        return sorted(self.points, key=lambda point: abs(point.flows.multiplier - multiplier))[:3]

    def _slide(self, weight: float) -> None:
        """Find the multiplier that suits a weight best, for the plan of its best point so far."""
        front = self.front()
        at = int(np.argmin([weighted_sum(weight, front, point) for point in front]))
        low, high = (front[np.clip(at + by, 0, len(front) - 1)].flows.multiplier for by in (-1, 1))

        def score(multiplier: float) -> float:
            plan = self._judged(at_multiplier(self.run.problem, multiplier), front[at])
            return weighted_sum(weight, front, plan) + 1e3 * plan.violation

        found = minimize_scalar(score, bounds=(low, high), options={"xatol": 1e-3})
        if found.fun < weighted_sum(weight, front, front[at]) * (1 - 1e-4):
            self._keep(front[at], float(found.x))

    def _evolve(self, weight: float, share: float) -> None:
        """Minimise the weighted sum with the multiplier as one more variable, as the paper does."""
        self.run.monitor.activity = f"weight {weight:g}"
        front = self.front()
        problem = WeightedSum.of(self.run.problem, weight, front)
        start = min(map(problem.scored, front), key=lambda plan: plan.rank)
        aside = Aside(self.run, problem, start, share)
        best = aside.attempt(de.search)
        self.status = aside.stopped or self.status
        self._keep(replace(best, x=best.x[:-1]), best.flows.multiplier)

    def _share_plans(self) -> None:
        """Try each point's plan, and today's, at the other points' multipliers."""
        for point in self.front():
            multiplier = point.flows.multiplier
            problem = at_multiplier(self.run.problem, multiplier)
            rivals = [self._judged(problem, other) for other in self._near(multiplier)]
            best = min(*rivals, problem.baseline(), key=lambda plan: plan.rank)
            if best.rank < point.rank:
                self._keep(best, multiplier)

    def _searched(
        self, problem: Problem, start: Evaluation, share: float, care: float
    ) -> Evaluation:
        aside = Aside(self.run, problem, start, share)
        best = aside.attempt(partial(retime.search, name=self.name, care=care))
        self.status = aside.stopped or self.status
        return best

    def _judged(self, problem: Problem, plan: Evaluation) -> Evaluation:
        self.run.count()
        return problem.evaluate(plan.x, gap=problem.search_gap, start=plan)

    def _keep(self, plan: Evaluation, multiplier: float) -> None:
        """Add a point, scored afresh as whoever assigns its plan will score it."""
        problem = at_multiplier(self.run.problem, multiplier)
        point = problem.evaluate(plan.x, gap=problem.gap)
        if point.violation == 0:
            self.points.append(point)
