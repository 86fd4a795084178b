"""A junction seen from above, with an arrow for each movement that a stage lets go."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from roadwright._report.maps.frame import Frame

_ARM, _LANE, _HEAD = 27.0, 3.5, 6.0
"""In pixels: the length of an arm, an arrow's distance from its middle, and an arrowhead."""


class Diagram(NamedTuple):
    """SVG paths about the origin."""

    arms: str
    shafts: str
    heads: str


class Surroundings:
    """The roads that meet at the signals. A heading is a complex number of length one."""

    def __init__(self, links: gpd.GeoDataFrame, nodes: Iterable[object], frame: Frame) -> None:
        nodes = list(nodes)
        arriving, leaving = (links[links[end].isin(nodes)] for end in ("b_node", "a_node"))
        self._arms: dict[object, list[complex]] = defaultdict(list)
        self._approaches: dict[tuple[str, str], tuple[object, complex]] = {}
        self._exits: dict[tuple[str, object], complex] = {}
        for link, out in zip(
            arriving.itertuples(), _headings(arriving, frame, 1, 0.7), strict=True
        ):
            if out:
                self._approaches[str(link.link_id), link.direction] = link.b_node, out
                self._arms[link.b_node].append(out)
        for link, out in zip(leaving.itertuples(), _headings(leaving, frame, 0, 0.3), strict=True):
            if out:
                self._exits[str(link.link_id), link.a_node] = out
                self._arms[link.a_node].append(out)

    def diagram(self, movements: Iterable[tuple[str, str, str]]) -> Diagram | None:
        """Draw movements, each a link, its direction, and the link turned into or nothing."""
        arms, shafts, heads = set(), [], []
        for link, direction, to_link in movements:
            if (link, direction) not in self._approaches:
                return None
            node, arm = self._approaches[link, direction]
            arms |= {f"M0 0L{_at(_ARM * each)}" for each in self._arms[node]}
            shaft, tip, heading = _arrow(arm, self._exits.get((to_link, node)))
            back = tip - _HEAD * heading
            shafts.append(f"{shaft} {_at(back)}")
            wings = (back + side * heading * _HEAD * 0.55 for side in (1j, -1j))
            heads.append(f"M{_at(tip)}L{' '.join(map(_at, wings))}Z")
        return Diagram("".join(sorted(arms)), "".join(shafts), "".join(heads)) if arms else None


def _arrow(arm: complex, exit_arm: complex | None) -> tuple[str, complex, complex]:
    """Return the start of the shaft's path, the tip, and the heading at the tip."""
    lane = -1j * arm * _LANE
    start = f"M{_at(arm * (_ARM - 1) + lane)}"
    if exit_arm is None:
        return f"{start}L", 4 * arm + lane, -arm
    exit_lane = 1j * exit_arm * _LANE
    bend = f"C{_at(4 * arm + lane)} {_at(4 * exit_arm + exit_lane)}"
    return start + bend, exit_arm * (_ARM - 1) + exit_lane, exit_arm


def _headings(links: gpd.GeoDataFrame, frame: Frame, node: float, inward: float) -> np.ndarray:
    """Return each link's heading on the page away from a node, or zero if it has none."""
    lines = frame.place(links.geometry)
    drawn = shapely.length(lines) > 0
    here, there = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[drawn], at, normalized=True))
        for at in (node, inward)
    )
    headings = np.zeros(len(lines), complex)
    headings[drawn] = np.exp(1j * np.angle((there - here) @ [1, 1j]))
    return headings


def _at(point: complex) -> str:
    return f"{point.real:z.1f} {point.imag:z.1f}"
