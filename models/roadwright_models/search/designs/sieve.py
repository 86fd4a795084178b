"""List the designs of a branch, and strike out those that cuts show cannot win."""

from collections.abc import Callable, Sequence

import numpy as np

from roadwright_models.arrays import Floats, Ints
from roadwright_models.search.designs.cuts import Cut, Cutter
from roadwright_models.search.designs.decisions import Decisions

_SHORTLIST = 2048
_ROUND = 32
_AT_ONCE = 1 << 19
"""The most products of a design and a cut held in memory."""


def listed(decisions: Decisions, least: Ints, most: Ints, limit: int) -> np.ndarray | None:
    """Return the designs within the budget and `max_changes`; None if they pass the limit."""
    if most.max() > np.iinfo(np.int8).max:
        return None
    cost, changes = np.zeros(1), np.zeros(1)
    steps: list[tuple[np.ndarray, np.ndarray]] = []
    for at, options in enumerate(map(np.arange, least, most + 1)):
        if len(cost) * len(options) > 4 * limit:
            return None
        costs = cost[:, None] + decisions.cost(options, at)
        counts = changes[:, None] + (decisions.street[at] & (options > 0))
        fits = (costs <= decisions.budget) & (counts <= decisions.max_changes)
        if fits.sum() > limit:
            return None
        parent, option = np.nonzero(fits)
        cost, changes = costs[fits], counts[fits]
        steps.append((parent.astype(np.int32), options.astype(np.int8)[option]))
    designs = np.empty((len(cost), len(steps)), dtype=np.int8)
    row: np.ndarray = np.arange(len(cost))
    for at, (parent, level) in reversed(list(enumerate(steps))):
        designs[:, at], row = level[row], parent[row]
    return designs


class Sieve:
    """Designs that may yet be the best, each with a floor under its total cost."""

    def __init__(
        self, decisions: Decisions, cutter: Cutter, designs: np.ndarray, floor: float
    ) -> None:
        self.decisions, self.cutter, self.designs = decisions, cutter, designs
        self.floor = np.full(len(designs), floor)
        self.spent = np.zeros(len(designs))
        """Weighted investment."""
        for at in range(len(decisions) if cutter.investment_weight else 0):
            self.spent += cutter.investment_weight * decisions.cost(designs[:, at], at)
        self._applied = 0

    @property
    def bound(self) -> float:
        """The lowest floor left."""
        return float(self.floor.min(initial=np.inf))

    def catch_up(self, cutoff: float) -> float:
        """Apply the cuts made since last time. Return the lowest floor of those struck out."""
        cuts, self._applied = self.cutter.cuts[self._applied :], len(self.cutter.cuts)
        if cuts:
            levels, savings = self._arrays(cuts)
            size = _AT_ONCE // max(savings.shape) + 1
            for rows in (slice(at, at + size) for at in range(0, len(self.floor), size)):
                travel = (levels - savings @ self._amounts(self.designs[rows]).T).max(axis=0)
                self.floor[rows] = np.maximum(self.floor[rows], travel + self.spent[rows])
        kept = self.floor < cutoff
        lowest = float(self.floor[~kept].min(initial=np.inf))
        self.designs, self.floor, self.spent = (
            each[kept] for each in (self.designs, self.floor, self.spent)
        )
        return lowest

    def work(
        self,
        cutoff: Callable[[], float],
        cut: Callable[[Ints], Cut | None],
        settle: Callable[[Ints, float], None],
    ) -> None:
        """Take a few designs, lowest floor first: cut at each, and settle it if it survives.

        `cut` returns None for a design that leaves a trip with no route.
        """
        count = min(_SHORTLIST, len(self.floor))
        rows = np.argpartition(self.floor, count - 1)[:count]
        amounts = self._amounts(self.designs[rows])
        # The first cuts change the order the most, so the first rounds are short.
        for _ in range(min(_ROUND, 1 + len(self.cutter.cuts) // 2)):
            row = rows[np.argmin(self.floor[rows])]
            if self.floor[row] >= cutoff():
                return
            design = self.designs[row].astype(np.int32)
            if (found := cut(design)) is not None:
                levels, savings = self._arrays([found])
                travel = levels[0] - amounts @ savings[0]
                self.floor[rows] = np.maximum(self.floor[rows], travel + self.spent[rows])
                if self.floor[row] >= cutoff():
                    continue
                settle(design, float(self.floor[row]))
            self.floor[row] = np.inf

    def _amounts(self, designs: np.ndarray) -> Floats:
        """Return the designs' discrete variables in steps, those for backward streets last."""
        street = self.decisions.street
        if not street.any():
            return designs.astype(np.float64)
        parts = [np.where(street, designs == 1, designs), designs[:, street] == 2]
        return np.hstack(parts, dtype=np.float64)

    def _arrays(self, cuts: Sequence[Cut]) -> tuple[Floats, Floats]:
        """Return a row for each cut: its level, and its savings in the order of `_amounts`."""
        at, savings = self.decisions.variable, np.array([cut.saving for cut in cuts])
        parts = [savings[:, at] * self.decisions.step, savings[:, at[self.decisions.street] + 1]]
        return np.array([[cut.level] for cut in cuts]), np.hstack(parts)
