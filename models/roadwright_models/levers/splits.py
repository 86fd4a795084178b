"""Green splits: how each junction shares its time among its stages."""

from dataclasses import replace

import numpy as np

from roadwright_models.arrays import Floats
from roadwright_models.equilibrium.interface import Flows
from roadwright_models.levers.interface import Lever, Variables, capacity_curvature
from roadwright_models.signals.stages import Timing
from roadwright_models.supply import Gradient, Supply


class Splits(Lever):
    """One share for each stage; a junction's shares add up to 1."""

    name = "signals"

    def __init__(self, today: Timing, lower: float, upper: float) -> None:
        self.stages = today.stages
        ones = np.ones(len(today.share))
        self.variables = Variables.of(
            lower * ones, upper * ones, today.share, whole=self.stages.junction
        )

    def apply(self, x: Floats, supply: Supply) -> Supply:
        """Set every stage's share."""
        return replace(supply, timing=Timing(self.stages, x))

    def pull_back(self, x: Floats, supply: Supply, gradient: Gradient) -> Floats:
        """Sum the gradient over the approaches that each stage serves."""
        return supply.by_share(gradient)

    def curvature(self, x: Floats, flows: Flows) -> Floats:
        """Sum the curvature over the approaches that each stage serves."""
        green = np.maximum(flows.supply.green, 1e-3)
        return self.stages.by_stage(capacity_curvature(flows) / green**2)
