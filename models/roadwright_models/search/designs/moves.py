"""Random moves from a design, drawn more often the more they promise."""

import numpy as np

from roadwright_models.arrays import Bools, Floats, Ints
from roadwright_models.search.designs.decisions import LANES, PROJECT, STREET, Decisions
from roadwright_models.search.designs.guides import Guide, Look

_SECOND_MOVE = 0.35
"""The chance of changing a neighbour too: one-way streets work in pairs and in chains."""


class Moves:
    """Each decision has two moves: a level down or up, or a street's two other settings."""

    def __init__(self, decisions: Decisions, guide: Guide, design: Ints, at: Look) -> None:
        self.decisions, self.design = decisions, design
        street, level = decisions.street[:, None], design[:, None]
        self.target = np.where(street, (level + np.array([1, 2])) % 3, level + np.array([-1, 1]))
        exists = (self.target >= 0) & (self.target < decisions.allowed.shape[1])
        self.target *= exists
        rows = np.arange(len(design))[:, None]
        self.possible: Bools = exists & decisions.allowed[rows, self.target]
        self.possible &= decisions.cost[rows, self.target] <= decisions.budget
        extra = decisions.cost[rows, self.target] - decisions.cost[rows, level]
        self.promise = self._promise(*guide.worth(at), at) / np.where(extra, np.abs(extra), 1.0)
        """For each unit of money that the move costs or frees."""
        self._families = [
            self._by_promise(family)
            for kind in (PROJECT, STREET, LANES)
            for sign in (self.target > level, self.target < level)
            if (family := self.possible & (decisions.kind == kind)[:, None] & sign).any()
        ]
        weight = np.array([len(moves) ** 0.5 for moves in self._families])
        self._chance = np.cumsum(weight) / (weight.sum() or 1.0)

    def draw(self, rng: np.random.Generator) -> Ints:
        """Return a design near this one that may be built."""
        decisions, design = self.decisions, self.design.copy()
        if not self._families:
            return design
        family = self._families[int(np.searchsorted(self._chance[:-1], rng.random()))]
        first, way = divmod(_drawn(family, rng), 2)
        design[first] = self.target[first, way]
        while rng.random() < _SECOND_MOVE:
            near = decisions.neighbours(first)
            moves = np.argwhere(self.possible[near])
            which, way = moves[rng.integers(len(moves))]
            design[near[which]] = self.target[near[which], way]
        while (excess := decisions.in_excess(design)).any():
            older = excess & (design == self.design)
            undoing = np.where(decisions.street[:, None], self.target == 0, [True, False])
            moves = self._by_promise(undoing & (older if older.any() else excess)[:, None])
            dropped = _drawn(moves, rng) // 2 if len(moves) else int(np.argmax(excess))
            design = decisions.undone(design, dropped)
        return decisions.reconnected(design)

    def _promise(self, widening: Floats, closing: Floats, money: float, at: Look) -> Floats:
        """Guess each move's gain from what each arc's width is worth, and its closing costs."""
        decisions, supply = self.decisions, at.flows.supply
        rise = np.sign(self.target - self.design[:, None])
        by_step = decisions.step * (decisions.widens @ (widening / supply.road_capacity))
        by_step -= money * decisions.cost[:, 1]
        promise = rise * by_step[:, None]
        used = decisions.touches @ (at.flows.flow * at.flows.time) / (at.flows.travel_time or 1.0)
        built = decisions.kind == PROJECT
        promise[built] = (rise * self._project_worth(used, at.flows.flow * at.flows.time)[:, None])[
            built
        ]
        streets = np.flatnonzero(decisions.street)
        ways = decisions.variable[streets, None] + np.arange(2)
        kept, lost = (decisions.acts @ widening)[ways], (decisions.acts @ closing)[ways]
        level = np.column_stack([np.zeros(len(streets)), 0.5 * kept - lost[:, ::-1]])
        rows = np.arange(len(streets))[:, None]
        now = level[rows, self.design[streets, None]]
        promise[streets] = level[rows, self.target[streets]] - now
        return np.asarray(promise)

    def _project_worth(self, used: Floats, spent: Floats) -> Floats:
        """Value a built project by its use, and another by the traffic at its ends."""
        around = self.decisions.meets @ np.bincount(
            self.decisions.problem.base.network.head, spent, self.decisions.meets.shape[1]
        )
        return np.asarray(np.where(self.design > 0, used, around / (spent.sum() or 1.0)))

    def _by_promise(self, chosen: Bools) -> np.ndarray:
        moves = np.flatnonzero(chosen)
        return moves[np.argsort(-self.promise.ravel()[moves], kind="stable")]


def _drawn(ranked: np.ndarray, rng: np.random.Generator) -> int:
    """Draw from a ranking, with a chance that falls as one over the rank."""
    place = int(2 * (len(ranked) / 2 + 1) ** rng.random() - 2)
    return int(ranked[min(place, len(ranked) - 1)])
