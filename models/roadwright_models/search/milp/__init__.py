"""The single-level model: drivers' equilibrium as constraints of one mixed-integer programme."""

from roadwright_models.search.milp.scope import objection

__all__ = ["objection"]
