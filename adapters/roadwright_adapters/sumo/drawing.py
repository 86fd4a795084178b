"""Where the roads lie, in metres, and how fast they are."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadwright_adapters.roads import UNIT_SECONDS, Roads
from roadwright_models.arrays import Floats, Ints

_USUAL_SPEED = 50 / 3.6
_SPEEDS = (5.0, 36.0)
"""Metres a second. Outside these, a link's length gives way so that its time is kept."""
_PIVOTS = 60
_GOLDEN_ANGLE = 2.39996
_APART = 25.0
"""Metres between nodes or parallel links that would otherwise be drawn on top of each other."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """An entry for each road arc."""

    tail: Ints
    head: Ints
    lines: list[Floats]
    speed: Floats
    """Metres a second."""
    length: Floats
    """Metres that take the link's free-flow time at its speed, however long it is drawn."""
    placed: bool
    """Whether the coordinates are the user's."""
    surveyed: bool
    """Whether the coordinates are on a map. If not, which streams cross is not known."""


def draw(roads: Roads) -> Drawing:
    """Use the network's coordinates if every link has them, and else lay it out."""
    arcs, position = roads.arcs, roads.nodes.index.get_indexer
    tail, head = (position(arcs[end]).astype(np.int32) for end in ("a_node", "b_node"))
    seconds = arcs["free_flow_time"].to_numpy(float) * UNIT_SECONDS[roads.time_unit]
    metres = arcs["length"].to_numpy(float) * (roads.metres_per_length or np.nan)
    known = (metres > 0) & (seconds > 0)
    speed = np.divide(metres, seconds, out=np.full(len(arcs), _USUAL_SPEED), where=known)
    speed = speed.clip(*_SPEEDS)
    length = speed * seconds
    placed = bool(arcs.geometry.notna().all())
    if placed:
        lines = _in_metres(arcs.geometry, length)
    else:
        points = _laid_out(len(roads.nodes), tail, head, np.maximum(length, 4 * _APART))
        lines = list(np.stack([points[tail], points[head]], axis=1))
    return Drawing(
        tail, head, _parted(lines), speed, length, placed, placed and arcs.crs is not None
    )


def _in_metres(geometry: gpd.GeoSeries, length: Floats) -> list[Floats]:
    """Project the lines. With no CRS, their unit is taken from the links' usual length."""
    if geometry.crs is not None:
        x, y = shapely.get_coordinates(geometry.iloc[:1].to_crs(4326).to_numpy())[0]
        local = {"proj": "tmerc", "lon_0": float(x), "lat_0": float(y), "datum": "WGS84"}
        shapes, scale = geometry.to_crs(local).to_numpy(), 1.0
    else:
        shapes = geometry.to_numpy()
        drawn = shapely.length(shapes)
        both = (drawn > 0) & (length > 0)
        scale = float(np.median(length[both] / drawn[both])) if both.any() else 1.0
    return [scale * shapely.get_coordinates(shape) for shape in shapes]


def _laid_out(nodes: int, tail: Ints, head: Ints, length: Floats) -> Floats:
    """Place nodes so that distances resemble those by road (Brandes and Pich's pivot scaling)."""
    _, one = np.unique(np.column_stack([tail, head]), axis=0, return_index=True)
    graph = csr_array((length[one], (tail[one], head[one])), shape=(nodes, nodes))
    pivots = np.unique(np.linspace(0, nodes - 1, _PIVOTS).astype(int))
    distance = dijkstra(graph, directed=False, indices=pivots).T
    distance = np.minimum(distance, 1.5 * distance[np.isfinite(distance)].max())
    squares = distance**2 - (distance**2).mean(axis=0)
    left, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    points = left[:, :2] * np.sqrt(sizes[:2])
    points *= length.sum() / (np.hypot(*(points[tail] - points[head]).T).sum() or 1.0)
    angle = _GOLDEN_ANGLE * np.arange(nodes)
    return np.asarray(points + _APART * np.column_stack([np.cos(angle), np.sin(angle)]))


def _parted(lines: list[Floats]) -> list[Floats]:
    """Bow each straight link that repeats an earlier one out to the side."""
    seen: dict[bytes, int] = {}
    parted = []
    for line in lines:
        repeats = seen[line.tobytes()] = seen.get(line.tobytes(), -1) + 1
        along = line[-1] - line[0]
        if repeats and len(line) == 2 and along.any():
            aside = repeats * _APART / 2 * np.array([along[1], -along[0]]) / np.hypot(*along)
            line = line[0] + np.array([0 * along, along / 4 + aside, 0.75 * along + aside, along])
        parted.append(line)
    return parted
