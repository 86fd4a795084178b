"""Reserve capacity: the multiplier on all demand at which the first link reaches its limit."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from roadwright_models.arrays import Floats
from roadwright_models.equilibrium.interface import Differentiable, Equilibrium, Flows
from roadwright_models.objectives.limits import Saturation
from roadwright_models.supply import Gradient, Supply

MOST_GROWTH = 1e9
"""The multiplier of a network whose traffic meets no limit."""
_NEARLY_EMPTY = 1e-3
_MOST_SOLVES = 60
_LEAST_ELASTICITY = 0.02
"""An arc whose flow stalls or falls as demand grows is taken to gain at least this share."""


@dataclass(frozen=True, eq=False)
class ReserveCapacity:
    """Investment counts only through the budget."""

    limit: Saturation
    kind: ClassVar[str] = "reserve_capacity"
    maximise: ClassVar[bool] = True

    def settle(
        self, equilibrium: Equilibrium, supply: Supply, *, gap: float, start: Flows | None
    ) -> Flows:
        """Return the equilibrium at which the fullest arc is just within its limit."""
        precision = min(max(10 * gap, 1e-12), 1e-3)
        multiplier = _NEARLY_EMPTY if start is None else start.multiplier
        within, beyond = None, np.inf
        flows, last = start, (0.0, np.zeros(supply.network.arcs))
        for solves in range(_MOST_SOLVES):
            flows = equilibrium.solve(supply, gap=gap, multiplier=multiplier, start=flows)
            load = self.limit.excess(flows) + 1
            if load.max() > 1:
                beyond = multiplier
            elif load.max() >= 1 - precision or multiplier >= MOST_GROWTH:
                return flows
            else:
                within = flows
            low = 0.0 if within is None else within.multiplier
            if low >= beyond * (1 - precision):
                break
            guess = _first_crossing(last, (multiplier, load), 1 - precision / 2)
            last = multiplier, load
            # Secants can stall at a kink; halving now and then keeps the bracket closing.
            if not low < guess < beyond or (solves > 8 and solves % 3 == 0):
                guess = 2 * low if beyond == np.inf else (low + beyond) / 2
            multiplier = min(guess, MOST_GROWTH)
        assert flows is not None
        return within or flows

    def value(self, flows: Flows, investment: float) -> float:
        """Return the multiplier."""
        return flows.multiplier

    def gradient(self, equilibrium: Differentiable, flows: Flows) -> Gradient:
        """Return the derivatives of the multiplier, supposing the fullest arc stays so."""
        return self.allowed_by(equilibrium, flows, int(np.argmax(self.limit.excess(flows))))[1]

    def allowed_by(
        self, equilibrium: Differentiable, flows: Flows, arc: int
    ) -> tuple[float, Gradient]:
        """Return, to first order, the multiplier that fills one arc, and its derivatives."""
        weight = np.zeros(len(flows.flow))
        weight[arc] = 1.0
        excess = float(self.limit.excess(flows)[arc])
        gradient = self.limit.gradient(equilibrium, flows, weight)
        growth = max(gradient.multiplier, _LEAST_ELASTICITY / flows.multiplier)
        return flows.multiplier - excess / growth, gradient * (-1 / growth)


def _first_crossing(before: tuple[float, Floats], now: tuple[float, Floats], aim: float) -> float:
    """Return the least multiplier at which an arc's secant reaches the load `aim`."""
    multiplier, load = now
    slope = (load - before[1]) / (multiplier - before[0])
    rising = slope > 0
    if (load[~rising] > 1).any():
        return float(multiplier * aim / load.max())
    crossing = multiplier + float(np.min((aim - load[rising]) / slope[rising], initial=np.inf))
    # A long leap could pass over a stretch of demand at which some arc is beyond its limit.
    return min(crossing, 1.25 * multiplier / max(float(load.max()), 1 / MOST_GROWTH))
