"""Network sources. Each is read into a `Draft`, and every draft is finished in the same way."""

from roadwright_adapters.sources.read import read_network

__all__ = ["read_network"]
