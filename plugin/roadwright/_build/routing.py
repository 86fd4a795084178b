"""The `[assignment]` section: which model of route choice, on which engine."""

from roadwright._build.site import Site
from roadwright._study.schema import Assignment
from roadwright_adapters.aequilibrae.engine import AequilibraeEngine
from roadwright_models.equilibrium.deterministic import Deterministic
from roadwright_models.equilibrium.interface import Equilibrium
from roadwright_models.supply import Supply


def build_equilibrium(site: Site, base: Supply) -> Equilibrium:
    """Return the study's model of route choice."""
    if site.spec.assignment.engine == "aequilibrae":
        return AequilibraeEngine(base.network, site.demand)
    return Deterministic(base.network, site.demand, threads=site.workers)


def reporting_gap(section: Assignment) -> float:
    """Return the relative gap behind reported values: as tight as the engine can afford."""
    return section.gap or (1e-5 if section.engine == "aequilibrae" else 1e-10)
