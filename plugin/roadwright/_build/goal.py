"""The `[objective]` and `[constraints]` sections."""

from roadwright._build.routing import reporting_gap
from roadwright._build.site import Site
from roadwright_models.equilibrium.interface import Equilibrium
from roadwright_models.objectives.total_cost import TotalCost
from roadwright_models.problem import Problem
from roadwright_models.space import Space
from roadwright_models.supply import Supply


def build_problem(site: Site, base: Supply, space: Space, equilibrium: Equilibrium) -> Problem:
    """Join the parts under the study's objective and constraints."""
    objective = TotalCost(site.spec.objective.investment_weight)
    return Problem(base, space, equilibrium, objective, reporting_gap(site.spec.assignment))
