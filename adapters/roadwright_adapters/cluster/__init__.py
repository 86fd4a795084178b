"""Jobs of a search, sent to a Dask cluster."""

from roadwright_adapters.cluster.client import Cluster, connected

__all__ = ["Cluster", "connected"]
