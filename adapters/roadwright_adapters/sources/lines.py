"""Links as lines: one piece each, and joined into nodes where their ends meet."""

import numpy as np
import pandas as pd
import shapely

from roadwright_adapters.errors import Fault, Findings, InputError
from roadwright_adapters.sources.geometry import Ground, Shapes, coordinates, ends, shapes_in
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.ids import fresh_ids
from roadwright_adapters.tables.numerals import Floats
from roadwright_adapters.tables.table import Positions, Texts
from roadwright_adapters.wording import counted, listed

_LINE, _MULTILINE = 1, 5
_NEAR_MISS = 5.0
"""Metres within which a dead end was probably meant to meet the road beside it."""


def single_lines(links: Table, ground: Ground, snap: float) -> Shapes:
    """Return each link's shape as one line, or None."""
    lines = shapes_in(links, ground.crs)
    kinds = shapely.get_type_id(lines)
    links.refuse(
        ~np.isin(kinds, [-1, _LINE, _MULTILINE]),
        "geometry",
        lambda at: f"The shape is a {lines[at].geom_type}, not a line.",
        "Give a layer of road centre lines.",
    )
    parts = shapely.get_num_geometries(lines)
    lines[parts == 1] = shapely.get_geometry(lines[parts == 1], 0)
    gaps = np.full(len(links), None)
    for at in np.flatnonzero(parts > 1):
        lines[at], gaps[at] = _chained(lines[at])
    if "a_node" not in links:
        widths = shapely.length(gaps) if ground.crs is None else ground.lengths(gaps)
        message = "The parts of this line do not meet end to end."
        remedy = "Split it into single parts, or raise snap in [network]."
        links.refuse(widths > (0 if ground.crs is None else snap), "geometry", message, remedy)
    return lines


def _chained(shape: shapely.MultiLineString) -> tuple[shapely.LineString, shapely.LineString]:
    """Join parts, in any order and sense, onto the first. Also return the widest gap bridged."""
    parts = [shapely.get_coordinates(part) for part in shape.geoms if not part.is_empty]
    chain = parts.pop(0)
    widest, gap = 0.0, chain[[0, 0]]
    while parts:
        tips = np.array([part[[0, -1]] for part in parts])
        apart = np.linalg.norm(tips[None] - chain[[-1, 0], None, None], axis=-1)
        before, which, tip = np.unravel_index(apart.argmin(), apart.shape)
        part = parts.pop(which)[:: -1 if tip else 1]
        if apart.min() > widest:
            widest, gap = apart.min(), np.array([chain[0 if before else -1], part[0]])
        part = part if apart.min() else part[1:]
        chain = np.vstack([part[::-1], chain] if before else [chain, part])
    return shapely.LineString(chain), shapely.LineString(gap)


def nodes_from_ends(
    links: Table, lines: Shapes, known: pd.Series, ground: Ground, snap: float, findings: Findings
) -> tuple[Texts, Texts]:
    """Return each line's two nodes. Ends within `snap` metres of each other are one node.

    A node takes the id of one of the `known` points if it is as near, and otherwise a new one.
    """
    links.refuse(
        shapely.is_missing(lines),
        "geometry",
        "The link has neither a line nor node ids.",
        "Draw it, or delete the row.",
    )
    known = known.dropna()
    xy = np.vstack([np.hstack(ends(lines)).reshape(-1, 2), coordinates(known.to_numpy())])
    if ground.crs is None:
        findings.warnings.append(
            f"{links.label} has no CRS, so only ends that coincide exactly were joined. "
            "Set crs in [network]."
        )
    flat = ground.flat(xy, np.median(xy, axis=0))
    if not np.isfinite(flat).all():
        message = "Some coordinates lie outside the area of the coordinate system."
        raise InputError(Fault(message, "Check the CRS, and look for stray shapes.", links.label))
    node = _clusters(flat, 0.0 if ground.crs is None else snap)
    ids = np.full(node.max() + 1, "", dtype=object)
    ids[node[2 * len(lines) :]] = known.index
    ids[ids == ""] = fresh_ids(known.index, int((ids == "").sum()), "node")
    a_node, b_node = node[: 2 * len(lines)].reshape(-1, 2).T
    if ground.crs is not None:
        _warn_of_near_misses(links, ground.flat_shapes(lines, xy[0]), a_node, b_node, findings)
    return ids[a_node], ids[b_node]


def _clusters(xy: Floats, reach: float) -> Positions:
    """Group points that are chained together by steps within reach, numbered as they come."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    spot, spots = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
    pairs = KDTree(np.column_stack([spots.real, spots.imag])).query_pairs(
        reach, output_type="ndarray"
    )
    near = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(spots), len(spots)))
    return np.asarray(pd.factorize(csgraph.connected_components(near, directed=False)[1][spot])[0])


def _warn_of_near_misses(
    links: Table, lines: Shapes, a_node: Positions, b_node: Positions, findings: Findings
) -> None:
    pairs = np.unique(np.sort([a_node, b_node], axis=0), axis=1)
    node = np.concatenate([a_node, b_node])
    loose = np.flatnonzero(np.bincount(pairs.ravel())[node] == 1)
    tips = shapely.points(np.vstack(ends(lines))[loose])
    tip, other = shapely.STRtree(lines).query(tips, "dwithin", _NEAR_MISS)
    own = loose[tip] % len(lines)
    far_end = np.concatenate([b_node, a_node])[loose[tip]]
    missed = np.unique(own[(a_node[other] != far_end) & (b_node[other] != far_end)])
    if len(missed) and links.link_ids is not None:
        findings.warnings.append(
            f"{links.label}: there is a dead end within {_NEAR_MISS:g} m of another road on "
            f"{counted(len(missed), 'link')} ({listed(links.link_ids[missed])}). Lines join only "
            "at their ends: split roads at junctions, or raise snap in [network]."
        )


def node_positions(a_node: Texts, b_node: Texts, lines: Shapes) -> pd.DataFrame:
    """Return `x` and `y` by node: where most of its lines end, whichever way they are drawn."""
    start, end = ends(lines)
    votes = pd.DataFrame(np.vstack([start, end, end, start]), columns=["x", "y"])
    votes["node"] = np.concatenate([a_node, b_node] * 2)
    # As drawn counts for a little more, which settles nodes that have one neighbour.
    votes["weight"] = np.repeat([1.0, 1.0, 0.9, 0.9], len(lines))
    totals = votes.dropna().groupby(["node", "x", "y"], sort=False, as_index=False).sum()
    best = totals.sort_values("weight", ascending=False, kind="stable").drop_duplicates("node")
    return best.set_index("node")[["x", "y"]]


def oriented(lines: Shapes, a_xy: Floats, b_xy: Floats) -> Shapes:
    """Return the lines, reversed where they are drawn from their b node to their a node."""
    start, end = ends(lines)
    forward = np.hypot(*(start - a_xy).T) + np.hypot(*(end - b_xy).T)
    backward = np.hypot(*(start - b_xy).T) + np.hypot(*(end - a_xy).T)
    lines = lines.copy()
    lines[backward < forward] = shapely.reverse(lines[backward < forward])
    return lines
