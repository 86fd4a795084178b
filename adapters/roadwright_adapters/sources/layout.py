"""Where the links run: their ids, nodes, directions and lines."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from roadwright_adapters.errors import Fault, Findings, InputError
from roadwright_adapters.sources import lines as drawing
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.geometry import (
    Ground,
    Shapes,
    coordinates,
    crs_of,
    shapes_in,
    straight,
)
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.headers import key
from roadwright_adapters.tables.ids import all_integers
from roadwright_adapters.tables.table import Positions, Texts
from roadwright_adapters.wording import counted, listed

YES_OR_NO = {
    **dict.fromkeys(["1", "true", "t", "yes", "y"], 1),
    **dict.fromkeys(["0", "false", "f", "no", "n", ""], 0),
}
_DIRECTIONS = {
    **dict.fromkeys(["1", "+1", "ab", "ft", "forward"], 1),
    **dict.fromkeys(["-1", "−1", "ba", "tf", "backward", "reverse"], -1),
    **dict.fromkeys(["0", "both", "two-way"], 0),
}
_ONE_WAY = _DIRECTIONS | dict.fromkeys(["yes", "y", "true"], 1)
_ONE_WAY |= dict.fromkeys(["no", "n", "false", ""], 0)
_SIGNALS = {"1", "true", "t", "yes", "y", "signal", "signals", "traffic_signals", "signalized"}


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays with an entry for each link, and the nodes."""

    a_node: Texts
    b_node: Texts
    direction: Positions
    lines: Shapes
    """Drawn from the a node to the b node."""
    nodes: pd.DataFrame
    """Indexed by id: `x`, `y`, `signal`."""
    ground: Ground
    numbered: bool


def with_link_ids(links: Table) -> Table:
    """Return the table with its rows tied to their links. Without ids, rows count from 1."""
    if "link_id" in links:
        return replace(links, link_ids=links.unique_ids("link_id"))
    return replace(links, link_ids=np.arange(1, len(links) + 1).astype(str).astype(object))


def lay_out(draft: Draft, snap: float, findings: Findings) -> Layout:
    """Work out the network's topology and geometry."""
    links = draft.links
    ground = Ground(crs_of(links, draft.nodes))
    known = _known_nodes(draft.nodes, ground)
    lines = drawing.single_lines(links, ground, snap)
    from_ends = "a_node" not in links and "b_node" not in links and links.geometry is not None
    if from_ends:
        a_node, b_node = drawing.nodes_from_ends(links, lines, known.point, ground, snap, findings)
    else:
        a_node, b_node = _node_ids(links)
    direction = draft.direction
    if direction is None:
        direction = _directions(links, a_node, b_node, findings, from_ends=from_ends)
    nodes = pd.DataFrame(coordinates(known.point.to_numpy()), known.index, ["x", "y"])
    ids = pd.Index(np.column_stack([a_node, b_node]).ravel(), dtype="str").append(known.index)
    nodes = nodes.reindex(in_order(ids.unique()))
    if links.geometry is not None and nodes.x.isna().any():
        nodes = nodes.fillna(drawing.node_positions(a_node, b_node, lines))
    a_xy, b_xy = (nodes.to_numpy()[nodes.index.get_indexer(end)] for end in (a_node, b_node))
    lines = drawing.oriented(lines, a_xy, b_xy)
    undrawn = shapely.is_missing(lines)
    lines[undrawn] = straight(a_xy[undrawn], b_xy[undrawn])
    unplaced = nodes.index[nodes.x.isna()]
    if 0 < len(unplaced) < len(nodes):
        findings.warnings.append(
            f"{links.label}: there are no coordinates for {counted(len(unplaced), 'node')} "
            f"({listed(unplaced)}), so maps leave their links out."
        )
    nodes["signal"] = known.signal.reindex(nodes.index, fill_value=False)
    numbered = draft.numbered_nodes or (from_ends and known.point.isna().all())
    return Layout(a_node, b_node, direction, lines, nodes, ground, bool(numbered))


def in_order(ids: pd.Index) -> pd.Index:
    """Return ids in rising order if all are integers, else as they come."""
    return ids[np.argsort(ids.astype("int64"))] if all_integers(ids.tolist()) else ids


def _known_nodes(nodes: Table | None, ground: Ground) -> pd.DataFrame:
    if nodes is None:
        columns = {"point": np.zeros(0, dtype=object), "signal": np.zeros(0, dtype=np.bool_)}
        return pd.DataFrame(columns, pd.Index([], dtype="str"))
    signal = [word.casefold() in _SIGNALS for word in nodes.ids("signal", blank=True)]
    columns = {
        "point": shapely.centroid(shapes_in(nodes, ground.crs)),
        "signal": np.array(signal, dtype=np.bool_),
    }
    return pd.DataFrame(columns, pd.Index(nodes.unique_ids("node_id"), dtype="str"))


def _node_ids(links: Table) -> tuple[Texts, Texts]:
    found, ends = Findings(), []
    for name in ("a_node", "b_node"):
        with found.gathering():
            ends.append(links.id_array(name))
    found.raise_faults()
    return ends[0], ends[1]


def _directions(
    links: Table, a_node: Texts, b_node: Texts, findings: Findings, *, from_ends: bool
) -> Positions:
    pairs = pd.MultiIndex.from_arrays([a_node, b_node]) if _needs_twins(links) else None
    twinned = None if pairs is None else pairs.swaplevel().isin(pairs) & (a_node != b_node)
    if "direction" in links:
        remedy = "Give 1 for one-way from a to b, -1 for one-way from b to a, or 0 for two-way."
        try:
            direction = links.choices(
                "direction", _ONE_WAY if twinned is not None else _DIRECTIONS, remedy
            )
        except InputError as error:
            findings.faults.extend(error.faults)
            return np.ones(len(links), dtype=np.intp)
        if twinned is None or not (direction == 0).any() or not twinned[direction == 0].all():
            return direction
        # As OSMnx saves them: a row for each direction of every two-way street.
        findings.warnings.append(
            f"{links.label}: every two-way link also has a row for its reverse, so each row was "
            "read as one direction."
        )
        return np.where(direction == 0, 1, direction)
    assert twinned is not None
    if any(name.endswith("_ba") for name in links.names or ()):
        message = "There are values for the direction b to a, but nothing says which links have it."
        remedy = "Add a direction column: 1, -1, or 0 for two-way."
        raise InputError(Fault(message, remedy, links.label, field="direction"))
    two_way = from_ends and twinned.mean() < 0.5
    if from_ends or not twinned.any():
        taken = "two-way" if two_way else "one-way, from its first node to its second"
        findings.warnings.append(
            f"{links.label} has no direction field, so every link was read as {taken}."
        )
    return np.full(len(links), 0 if two_way else 1, dtype=np.intp)


def _needs_twins(links: Table) -> bool:
    """Return whether the table leaves room for doubt that a row is a whole street."""
    return key(links.header("direction") or "oneway") == "oneway"
