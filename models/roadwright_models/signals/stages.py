"""Which arcs are green together, and for how long."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from roadwright_models.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Stages:
    """The stages of every junction, in running order. A signal group is a stage here too."""

    junction: Ints
    """Each stage's junction, numbered from 0 and sorted."""
    serves: csr_array
    """Arcs by stages: 1 where the arc is green in the stage."""

    @property
    def junctions(self) -> int:
        """The number of junctions."""
        return int(self.junction[-1]) + 1

    @cached_property
    def signalled(self) -> Bools:
        """Which arcs end at a stop line."""
        return np.asarray(np.diff(self.serves.indptr) > 0)

    @cached_property
    def _served(self) -> csr_array:
        return csr_array(self.serves.T)

    def by_stage(self, by_arc: Floats) -> Floats:
        """Add up a quantity over the arcs that each stage serves."""
        return np.asarray(self._served @ by_arc)

    def equal_shares(self) -> Floats:
        """Return each junction's cycle divided evenly among its stages."""
        return 1.0 / np.bincount(self.junction)[self.junction]


@dataclass(frozen=True, eq=False)
class Timing:
    """The setting of every signal."""

    stages: Stages
    share: Floats
    """Each stage's green as a share of the cycle."""
    cycle: float = 0.0
    """The common cycle in seconds. Zero means plain splits: less capacity but no signal delay."""
    start: Floats | None = None
    """With a cycle, the second of the common clock at which each stage's green begins."""

    def green(self) -> Floats:
        """Return each arc's green share: the sum over its stages, and 1 away from signals."""
        return np.where(self.stages.signalled, self.stages.serves @ self.share, 1.0)
