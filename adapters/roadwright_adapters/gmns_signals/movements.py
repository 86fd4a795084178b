"""Which of the network's approaches and turns each phase lets go."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from roadwright_adapters.errors import InputError
from roadwright_adapters.gmns_signals.controllers import CLEARANCES, Controller, Folder, Phase
from roadwright_adapters.roads import Roads
from roadwright_adapters.sources.gmns import gmns_file
from roadwright_adapters.tables import Table
from roadwright_adapters.wording import listed

_PROTECTION = {"": 0, "protected": 0, "permitted": 1, "rtor": 2}


class Turn(NamedTuple):
    """A way through a junction."""

    arc: int
    to_link: str
    """Empty for the whole approach."""


class Green(NamedTuple):
    """A turn and a phase that serves it: a row of `signal_phase_mvmt.csv`."""

    row: int
    controller: Controller
    phase: Phase
    turn: Turn
    saturation_flow: float
    """Vehicles an hour, or NaN."""
    lanes: float


def read_greens(
    folder: Folder, controllers: list[Controller], roads: Roads
) -> tuple[list[Green], Table]:
    """Return the greens for motor traffic, and the table that they came from."""
    table = folder.table("signal_phase_mvmt", "timing_phase_id")
    movements = _Movements(folder, roads)
    phases = {phase.id: (each, phase) for each in controllers for phase in each.phases}
    used = set(table.ids("timing_phase_id"))
    spare = {(each.plan, each.id, phase.number): (each, phase) for each, phase in phases.values()}
    spare = {key: value for key, value in spare.items() if value[1].id not in used}
    protection = table.choices("protection", _PROTECTION, "Give protected, permitted or rtor.")
    flows = table.numbers("opt_saturation_flow", default=np.nan, positive=True)
    names = ("timing_phase_id", "mvmt_id", "link_id", "opt_direction")
    rows = list(zip(*(table.ids(name, blank=True) for name in names), strict=True))
    greens, moved = [], []
    for at in np.argsort(protection, kind="stable").tolist():
        phase_id, movement, link, direction = rows[at]
        if phase_id not in phases or not phases[phase_id][1].group:
            continue
        if movement and movement not in movements.row:
            message = f"movement.csv has no movement {movement}."
            raise InputError(table.fault(at, "mvmt_id", message, "Correct the id."))
        turn, flow, lanes = movements.find(movement, link, direction)
        if turn is None:
            continue
        controller, phase = phases[phase_id]
        if (key := (controller.plan, movements.head[turn.arc], phase.number)) in spare:
            moved += [movement] * (key[1] != controller.id)
            controller, phase = spare[key]
        if not np.isnan(flows[at]):
            turn, flow = Turn(turn.arc, ""), flows[at]
        greens.append(Green(at, controller, phase, turn, flow, lanes))
    if moved:
        folder.notes.append(
            f"{table.label} gives movements {listed(moved)} to a neighbouring controller. They "
            "were given to the phase of the same number at their own node, which had none."
        )
    if gmns_file(folder.path, CLEARANCES) is None:
        greens = _one_at_a_time(greens, table, folder.notes)
    return _by_approach(greens, roads), table


class _Movements:
    """`movement.csv`, matched to the network's arcs."""

    def __init__(self, folder: Folder, roads: Roads) -> None:
        self._arcs_of = roads.arcs.groupby("link_id").indices
        self._direction, self.head = (roads.arcs[n].to_numpy() for n in ("direction", "b_node"))
        self.row: dict[str, int] = {}
        columns = ("mvmt_id", "node_id", "ib_link_id", "ob_link_id")
        if (table := folder.optional("movement", *columns)) is None:
            return
        self.row = {name: at for at, name in enumerate(table.unique_ids("mvmt_id"))}
        self._ends = list(zip(*map(table.ids, columns[1:]), strict=True))
        self._capacity = table.numbers("capacity", default=np.nan, minimum=0.0)
        first, last = (table.numbers(f"{end}_ib_lane", default=np.nan) for end in ("start", "end"))
        last = np.fmax(first, last)
        self._lanes = last - first + 1 - (first * last < 0)  # There is no lane 0.

    def find(self, movement: str, link: str, direction: str) -> tuple[Turn | None, float, float]:
        """Return a turn, its capacity and its lanes. There is no turn for cycles or walkers."""
        if not movement:
            own = [arc for arc in self._arcs_of.get(link, []) if self._direction[arc] == direction]
            return Turn(int(own[0]), "") if own else None, np.nan, np.nan
        at = self.row[movement]
        node, inbound, outbound = self._ends[at]
        own = [arc for arc in self._arcs_of.get(inbound, []) if self.head[arc] == node]
        turn = Turn(int(own[0]), outbound) if own and outbound in self._arcs_of else None
        return turn, self._capacity[at] or np.nan, self._lanes[at]


def _one_at_a_time(greens: list[Green], table: Table, notes: list[str]) -> list[Green]:
    """Drop a turn's phases that may run beside one it has already, lest green count twice."""
    kept: dict[Turn, list[Green]] = defaultdict(list)
    dropped = []
    for green in greens:
        others = [each.phase for each in kept[green.turn] if each.phase.group != green.phase.group]
        if all(green.phase.place.conflicts_with(other.place) for other in others):
            kept[green.turn].append(green)
        else:
            dropped.append(green.row)
    if dropped:
        notes.append(
            f"{table.label}: rows {listed(table.rows[dropped])} were left out, since their "
            "movements have another phase that may run at the same time."
        )
    return [green for own in kept.values() for green in own]


def _by_approach(greens: list[Green], roads: Roads) -> list[Green]:
    """Treat an approach as one queue if all its turns go together and none has its own capacity."""
    approaches: dict[int, list[Green]] = defaultdict(list)
    for green in greens:
        approaches[green.turn.arc].append(green)
    link = roads.arcs["link_id"].to_numpy()
    permitted = roads.turns[np.isfinite(roads.turns["penalty"])]
    exits = permitted.groupby("from_arc")["to_arc"].agg(lambda arcs: set(link[arcs]))
    merged = []
    for arc, own in approaches.items():
        turns, phases = {each.turn.to_link for each in own}, {each.phase.id for each in own}
        together = len({(each.turn, each.phase.id) for each in own}) == len(turns) * len(phases)
        plain = all(np.isnan(each.saturation_flow) for each in own)
        whole = together and plain and turns >= exits.get(arc, set())
        merged += [each._replace(turn=Turn(arc, "")) for each in own] if whole else own
    return merged
