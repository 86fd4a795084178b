"""Network sources. Each is read into a `Draft`, and every draft is finished in the same way."""

from roadwright_adapters.sources.describe import DemandGuess, SourceGuess, describe_source
from roadwright_adapters.sources.read import read_network

__all__ = ["DemandGuess", "SourceGuess", "describe_source", "read_network"]
