"""A design problem: the one thing a search method sees."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roadwright_models.arrays import Floats
from roadwright_models.equilibrium.interface import Differentiable, Equilibrium, Flows
from roadwright_models.objectives.interface import Objective
from roadwright_models.space import Space
from roadwright_models.supply import Gradient, Supply


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan and how it fares."""

    x: Floats
    flows: Flows
    investment: float
    value: float
    loss: float
    """The value, negated if more is better."""
    violation: float
    """Exactly 0 for a feasible plan."""

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts feasible plans first, and then the better ones."""
        return self.violation, self.loss


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose a point of `space` that serves `objective` best once drivers have rerouted."""

    base: Supply
    """The network as it is today."""
    space: Space
    equilibrium: Equilibrium
    objective: Objective
    gap: float = 1e-10
    """The relative gap behind every reported value."""

    @cached_property
    def work(self) -> int:
        """Origins times arcs, to which the cost of one equilibrium is about proportional.

        Methods ration their effort by this and not by the clock, so that a seed fixes the plan.
        """
        origins = sum(len(np.unique(trips.origin)) for trips in self.equilibrium.demand)
        return origins * self.base.network.arcs

    @cached_property
    def search_gap(self) -> float:
        """A gap tight enough to compare plans by. Digits are cheap only on small networks."""
        return max(self.gap, 1e-10 if self.work < 20_000 else 1e-7)

    @cached_property
    def differentiable(self) -> bool:
        """Whether `gradient` is available."""
        return isinstance(self.equilibrium, Differentiable)

    def supply(self, x: Floats) -> Supply:
        """Return the network as a plan leaves it."""
        supply = self.base
        for lever, part in self.space.parts(x):
            supply = lever.apply(part, supply)
        return supply

    def evaluate(self, x: Floats, *, gap: float, start: Evaluation | None = None) -> Evaluation:
        """Score a plan. Raises `NoRouteError` if it cuts some trips off."""
        warm = None if start is None else start.flows
        flows = self.objective.settle(self.equilibrium, self.supply(x), gap=gap, start=warm)
        return self._scored(x, flows, self.space.investment(x), self.space.violation(x))

    def judge(self, supply: Supply, investment: float = 0.0) -> Evaluation:
        """Score any supply, whether or not the levers could make it."""
        flows = self.objective.settle(self.equilibrium, supply, gap=self.gap, start=None)
        return self._scored(self.space.today, flows, investment, 0.0)

    def baseline(self) -> Evaluation:
        """Score doing nothing, which the levers' own ranges may rule out."""
        today = self.judge(self.base)
        return replace(today, violation=today.violation + self.space.violation(today.x))

    def gradient(self, at: Evaluation) -> Floats:
        """Return the gradient of the loss."""
        assert isinstance(self.equilibrium, Differentiable)
        slope = self.pull_back(at, self.objective.gradient(self.equilibrium, at.flows))
        return -slope if self.objective.maximise else slope

    def pull_back(self, at: Evaluation, gradient: Gradient) -> Floats:
        """Carry derivatives by the supply back to the decision vector."""
        supply = at.flows.supply
        parts = [lever.pull_back(x, supply, gradient) for lever, x in self.space.parts(at.x)]
        return np.concatenate(parts) + gradient.investment * self.space.marginal_cost(at.x)

    def _scored(self, x: Floats, flows: Flows, investment: float, violation: float) -> Evaluation:
        value = self.objective.value(flows, investment)
        loss = -value if self.objective.maximise else value
        return Evaluation(x, flows, investment, value, loss, violation)
