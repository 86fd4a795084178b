"""Two objectives at once: a larger multiplier on demand, and a lower performance index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwright_models.arrays import Floats
from roadwright_models.levers.interface import Lever, Variables
from roadwright_models.objectives.performance_index import PerformanceIndex
from roadwright_models.objectives.reserve_capacity import ReserveCapacity
from roadwright_models.problem import Evaluation, Problem
from roadwright_models.space import Space
from roadwright_models.supply import Gradient, Supply


def at_multiplier(problem: Problem, multiplier: float) -> Problem:
    """Return the problem of the least index at this much demand, within the limits."""
    assert isinstance(problem.objective, PerformanceIndex)
    objective = replace(problem.objective, multiplier=multiplier)
    return replace(problem, objective=objective, min_multiplier=None)


def growth_problem(problem: Problem) -> Problem:
    """Return the problem of the largest multiplier, whatever the index."""
    assert problem.saturation is not None
    objective = ReserveCapacity(problem.saturation)
    return replace(problem, objective=objective, min_multiplier=None)


def undominated(points: Sequence[Evaluation]) -> list[Evaluation]:
    """Return, by rising multiplier, the points that no other matches on both counts."""
    kept: list[Evaluation] = []
    for point in sorted(points, key=lambda point: (-point.flows.multiplier, point.value)):
        if not kept or point.value < kept[-1].value:
            kept.append(point)
    return kept[::-1]


def weighted_sum(weight: float, front: Sequence[Evaluation], point: Evaluation) -> float:
    """Return a mu* / mu + (1 - a) PI / PI*, where the front's ends give mu* and PI*."""
    growth = front[-1].flows.multiplier / point.flows.multiplier
    return weight * growth + (1 - weight) * point.value / (front[0].value or 1.0)


def scaled(front: Sequence[Evaluation]) -> Floats:
    """Return each point's multiplier and index, both running from 0 to 1 along the front."""
    both = np.array([(point.flows.multiplier, point.value) for point in front])
    return np.asarray((both - both[0]) / np.maximum(both[-1] - both[0], 1e-300))


def knee(front: Sequence[Evaluation]) -> int:
    """Return the point furthest on the good side of the line between the front's ends."""
    growth, index = scaled(front).T
    return int(np.argmax(growth - index))


class _Multiplier(Lever):
    """Holds the multiplier's place in the decision vector. It changes nothing in the supply."""

    name = "objective"

    def __init__(self, least: float, most: float) -> None:
        self.variables = Variables.of(np.array([least]), np.array([most]), np.array([least]))

    def apply(self, x: Floats, supply: Supply) -> Supply:
        return supply

    def pull_back(self, x: Floats, supply: Supply, gradient: Gradient) -> Floats:
        return np.array([gradient.multiplier])


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSum(Problem):
    """The weighted sum, with the multiplier as a last variable. It has no gradient."""

    index: Problem
    weight: float
    ends: tuple[Evaluation, Evaluation]

    @classmethod
    def of(cls, problem: Problem, weight: float, front: Sequence[Evaluation]) -> "WeightedSum":
        """Return the problem between the ends of a front."""
        multiplier = _Multiplier(front[0].flows.multiplier, front[-1].flows.multiplier)
        space = Space([*problem.space.levers, multiplier], problem.space.budget)
        parts = (problem.base, space, problem.equilibrium, problem.objective, problem.gap)
        return cls(*parts, index=problem, weight=weight, ends=(front[0], front[-1]))

    def evaluate(self, x: Floats, *, gap: float, start: Evaluation | None = None) -> Evaluation:
        """Score a plan and its multiplier."""
        problem = at_multiplier(self.index, float(x[-1]))
        return self.scored(problem.evaluate(x[:-1], gap=gap, start=start))

    def scored(self, point: Evaluation) -> Evaluation:
        """Return a point as a plan of this problem."""
        value = weighted_sum(self.weight, self.ends, point)
        return replace(point, x=np.append(point.x, point.flows.multiplier), value=value, loss=value)
