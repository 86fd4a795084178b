"""The least total cost of any routing: the system optimum, over flows and capacities together.

Put any price on each arc. Total cost is what traffic pays at those prices, which is at least its
cheapest routes, less the surplus of price over time, which is at most a worth for each unit of
capacity. So any prices give a bound; `planes` and `alternation` only look for good ones.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from roadwright_models.arrays import Bools, Floats
from roadwright_models.equilibrium.delay import Curves
from roadwright_models.equilibrium.deterministic import Deterministic
from roadwright_models.equilibrium.interface import Flows
from roadwright_models.objectives.bounds.congestion import Congestion
from roadwright_models.objectives.bounds.forms import scaled_rows
from roadwright_models.objectives.bounds.loads import Columns, Loader
from roadwright_models.objectives.bounds.programme import Programme
from roadwright_models.objectives.bounds.region import Prices, Region

CLOSE = 1e-4
"""Prices are good enough when the bound is within this share of the relaxation's own optimum."""


@dataclass(frozen=True, eq=False)
class CostDual:
    """Turns prices into a bound."""

    region: Region
    congestion: Congestion
    loader: Loader
    weight: float
    """The objective's weight on investment."""

    @property
    def usable(self) -> Bools:
        """The arcs that some plan leaves open."""
        return (self.region.open > 0) & (self.region.capacity.high > 0)

    def bound(self, price: Floats, prices: Prices) -> float:
        """Return a total cost that no plan in the region can go below."""
        price, worth = self.congestion.worth(price)
        paid = self.loader.least(price, self.usable)
        return paid - self.region.most(worth, self.weight, prices)[0]


