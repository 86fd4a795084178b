"""A supply as SUMO's edges, their lanes, and the connections from lane to lane."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadwright_adapters.roads import Roads
from roadwright_adapters.sumo.drawing import Drawing
from roadwright_adapters.sumo.drivers import SHORTEST_GAP, gap_for, lane_flows
from roadwright_adapters.sumo.markup import sumo_id
from roadwright_models.arrays import Bools, Floats
from roadwright_models.supply import Supply

END = -1
"""Stands for the next arc of a trip that has arrived."""
Turning = Mapping[tuple[int, int], float]
"""Vehicles from one road arc to the next."""

_MOST_LANES = 16
_SHORTFALL = 0.95
"""A lane that carries this share of what is asked does not call for another."""
_EASY_FLOW = 900.0
"""Vehicles an hour for each lane of a link that must never be the bottleneck."""
_SHORTEST, _EXIT, _ENTRY = 10.0, 50.0, 200.0
"""Least lengths in metres. A stop line discharges fully only from a queue that stands behind it."""


class Edge(NamedTuple):
    """One direction of a link, or the way out for trips that end at a signal."""

    id: str
    tail: str
    head: str
    line: Floats
    speed: float
    length: float
    gaps: tuple[float, ...]
    """The time gap that drivers keep in each lane, from the kerb."""
    name: str = ""
    priority: int = 0


class Connection(NamedTuple):
    """A way across a junction."""

    source: str
    target: str
    source_lane: int
    target_lane: int


class _LaneGroup(NamedTuple):
    """Lanes that share a stop line, and the turns that they serve, from the kerb."""

    stop_line: int
    """The signalled arc or turn, or -1."""
    turns: list[int]
    lanes: int
    flow: float
    """The cars an hour that each lane should carry. Infinite where there is no limit."""


@dataclass(frozen=True, eq=False)
class Streets:
    """Scenarios that share `turning` get the same lane markings wherever their roads are alike."""

    roads: Roads
    drawing: Drawing
    supply: Supply
    turning: Turning
    left_hand: bool = False

    @cached_property
    def edges(self) -> dict[int, Edge]:
        """By arc. SUMO has no edge from a node to itself."""
        arcs, drawing = self.roads.arcs, self.drawing
        links, ways, names = (arcs[name].tolist() for name in ("link_id", "direction", "name"))
        nodes = [sumo_id(node) for node in self.roads.nodes.index]
        capacity = np.where(self._connector, 0.0, self.supply.road_capacity[: len(arcs)])
        rank = np.unique(capacity, return_inverse=True)[1]
        edges = {}
        for arc, turns in self._turns.items():
            least = _ENTRY if not self._feeders[arc] else _SHORTEST if turns else _EXIT
            edges[arc] = Edge(
                "-" * (ways[arc] == "ba") + sumo_id(links[arc]),
                nodes[drawing.tail[arc]],
                nodes[drawing.head[arc]],
                drawing.lines[arc],
                float(drawing.speed[arc]),
                max(float(drawing.length[arc]), least),
                tuple(gap for each in self._groups[arc] for gap in self._gaps(arc, each)),
                names[arc],
                int(rank[arc]),
            )
        return edges

    @cached_property
    def exits(self) -> dict[int, Edge]:
        """By approach: a stub beyond the signal, which trips that end there must still pass."""
        exits = {}
        for arc in (arc for arc, turns in self._turns.items() if END in turns):
            edge = self.edges[arc]
            # Sharply towards the kerb, where it crosses nobody's path.
            angle = _bearing(edge.line[::-1]) + math.radians(-50 if self.left_hand else 50)
            line = edge.line[-1] + _EXIT * np.array([[0, 0], [math.cos(angle), math.sin(angle)]])
            name, gaps = f"{edge.id}#exit", (SHORTEST_GAP,) * len(edge.gaps)
            exits[arc] = Edge(name, edge.head, name, line, edge.speed, _EXIT, gaps)
        return exits

    @cached_property
    def connections(self) -> dict[Connection, int]:
        """Each with the arc or turn whose signal it obeys, or -1."""
        found = {}
        for arc, edge in self.edges.items():
            first = 0
            for group in self._groups[arc]:
                for turn, lanes in self._marked(arc, group):
                    onto = self.exits[arc] if turn == END else self.edges[turn]
                    spare = max(len(onto.gaps) - len(lanes), 0)
                    shift = spare if self._angle(arc, turn) > math.pi / 4 else 0
                    for at, lane in enumerate(lanes[: len(onto.gaps)]):
                        way = Connection(edge.id, onto.id, first + lane, at + shift)
                        found[way] = group.stop_line
                first += group.lanes
        return found

    @cached_property
    def unmatched(self) -> list[int]:
        """The arcs whose capacity is too low or too high for their lanes to be given."""
        found = []
        for arc, groups in self._groups.items():
            for group in groups:
                least, most = lane_flows(self.drawing.speed[arc], signalled=group.stop_line >= 0)
                if math.isfinite(group.flow) and not least <= group.flow <= most / _SHORTFALL:
                    found.append(arc)
        return list(dict.fromkeys(found))

    @cached_property
    def _signalled(self) -> Bools:
        timing = self.supply.timing
        return np.zeros_like(self.supply.open) if timing is None else timing.stages.signalled

    @cached_property
    def _connector(self) -> Bools:
        return np.asarray(self.roads.arcs["connector"].to_numpy(bool) | (self.drawing.length == 0))

    @cached_property
    def _turn_arcs(self) -> dict[int, dict[int, int]]:
        """For each arc with listed turns, the helper arc to each road that it may join."""
        network, listed = self.supply.network, defaultdict[int, dict[int, int]](dict)
        for turn in np.flatnonzero(network.turn_from >= 0).tolist():
            listed[int(network.turn_from[turn])][int(network.turn_to[turn])] = turn
        return dict(listed)

    @cached_property
    def _turns(self) -> dict[int, list[int]]:
        """Each open arc's permitted turns, from the kerb. Unlisted U-turns need some traffic."""
        tail, head, network = self.drawing.tail, self.drawing.head, self.supply.network
        kept = self.supply.open[: len(tail)] & (tail != head)
        leaving, used = defaultdict(list), defaultdict(set)
        for arc in np.flatnonzero(kept).tolist():
            leaving[tail[arc]].append(arc)
        for arc, turn in self.turning:
            if self._signalled[arc] if turn == END else kept[turn]:
                used[arc].add(turn)
        turns = {}
        for arc in np.flatnonzero(kept).tolist():
            ways = {turn for turn in self._turn_arcs.get(arc, ()) if kept[turn]}
            # The graph gives an arc a head of its own if its turns are listed or its zone closed.
            if network.head[arc] == head[arc]:
                ways = {turn for turn in leaving[head[arc]] if head[turn] != tail[arc]}
            angles = {turn: self._angle(arc, turn) for turn in sorted(ways | used[arc])}
            turns[arc] = sorted(angles, key=angles.__getitem__)
        return turns

    @cached_property
    def _feeders(self) -> dict[int, list[int]]:
        feeders = defaultdict(list)
        for arc, turns in self._turns.items():
            for turn in turns:
                feeders[turn].append(arc)
        return feeders

    def _angle(self, arc: int, turn: int) -> float:
        """Return how far a turn is away from the kerb, in radians."""
        drawing = self.drawing
        if turn == END:
            return -math.pi
        if drawing.head[turn] == drawing.tail[arc]:
            return math.pi
        left = (_bearing(drawing.lines[turn]) - _bearing(drawing.lines[arc][::-1])) % math.tau
        return math.pi - left if self.left_hand else left - math.pi

    @cached_property
    def _groups(self) -> dict[int, list[_LaneGroup]]:
        """Each arc's lanes. A link with no real capacity is as wide as whatever it meets."""
        network, stated = self.supply.network, self.roads.arcs["lanes"].to_numpy(float)
        stated = stated * (self.supply.road_capacity / network.capacity)[: len(stated)]
        groups = {}
        for arc, turns in self._turns.items():
            own = self._turn_arcs.get(arc, {})
            if turns and all(turn in own and self._signalled[own[turn]] for turn in turns):
                groups[arc] = [self._group(arc, own[turn], [turn], np.nan) for turn in turns]
            elif self._signalled[arc] or not (self._connector[arc] or network.alpha[arc] == 0):
                groups[arc] = [self._group(arc, arc, turns, stated[arc])]
        width = {arc: sum(group.lanes for group in each) for arc, each in groups.items()}
        flow = Counter[int]()
        for (arc, _), vehicles in self.turning.items():
            flow[arc] += math.ceil(vehicles * 3600 / network.period)
        for arc in self._turns.keys() - groups.keys():
            met = [width.get(other, 1) for other in self._turns[arc] + self._feeders[arc]]
            lanes = max(1, math.ceil(flow[arc] / _EASY_FLOW), *met, np.nan_to_num(stated[arc]))
            groups[arc] = [_LaneGroup(-1, self._turns[arc], min(int(lanes), _MOST_LANES), math.inf)]
        return groups

    def _group(self, arc: int, line: int, turns: list[int], stated: float) -> _LaneGroup:
        """Keep the lanes that the network states, unless they cannot carry the flow."""
        flow = float(self.supply.saturation_flow[line]) * 3600 / self.supply.network.period
        signalled = bool(self._signalled[line])
        most = lane_flows(self.drawing.speed[arc], signalled=signalled)[1]
        needed = math.ceil(_SHORTFALL * flow / most)
        lanes = min(max(needed, round(np.nan_to_num(stated)), 1), _MOST_LANES)
        return _LaneGroup(line if signalled else -1, turns, lanes, flow / lanes)

    def _gaps(self, arc: int, group: _LaneGroup) -> list[float]:
        speed = float(self.drawing.speed[arc])
        gap = gap_for(group.flow, speed, signalled=group.stop_line >= 0)
        if group.stop_line < 0:
            # A link's capacity is an hourly mean: it must not choke each platoon as it is released.
            upstream = [each for feeder in self._feeders[arc] for each in self._groups[feeder]]
            platoons = [each.flow for each in upstream if each.stop_line >= 0]
            gap = min([gap, *(gap_for(flow, speed, signalled=True) for flow in platoons)])
        return [gap] * group.lanes

    def _marked(self, arc: int, group: _LaneGroup) -> Iterator[tuple[int, range]]:
        """Share a group's lanes among its turns, in order, so that each lane is as busy."""
        load = np.array([self.turning.get((arc, turn), 0.0) + 1e-6 for turn in group.turns])
        ends = group.lanes * load.cumsum() / (load.sum() or 1.0)
        for turn, begin, end in zip(group.turns, [0.0, *ends], ends, strict=False):
            margin = min(0.05, (end - begin) / 2)
            last = min(int(end - margin), group.lanes - 1)
            yield turn, range(min(int(begin + margin), last), last + 1)


def _bearing(line: Floats) -> float:
    """Return the direction in which a line sets off."""
    east, north = line[1] - line[0]
    return math.atan2(north, east)
