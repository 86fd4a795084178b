"""Demand sources. Each is read into `Cells`, which are then matched to the network's zones."""

from roadwright_adapters.demand.read import read_demand

__all__ = ["read_demand"]
