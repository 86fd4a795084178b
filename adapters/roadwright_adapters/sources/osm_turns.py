"""OpenStreetMap's turn restrictions, as a table of turns.

GDAL gives a restriction's members as shapes, without their roles. One is applied where only one of
its two ways can be the approach, given the one-way streets and the side to which it turns.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

_SLIGHT = np.radians(10)
"""A smaller bend is to neither side."""
_SIDES = {"left_turn": 1, "right_turn": -1, "straight_on": 0, "u_turn": 0}


class _Leg(NamedTuple):
    """One end of a link."""

    link: str
    node: int
    way: bytes
    arrives: bool
    leaves: bool
    outward: complex


def restricted_turns(
    links: pd.DataFrame, ways: Sequence[bytes], restrictions: Iterable[tuple[str, shapely.Geometry]]
) -> tuple[pd.DataFrame, int]:
    """Return every turn off each restricted approach, and how many restrictions that applies.

    `ways` is the WKB of each link's whole way. A restriction is its tag and its members.
    """
    restrictions = list(restrictions)
    members = [shapely.get_parts(shapes) for _, shapes in restrictions]
    vias = {(part.x, part.y) for parts in members for part in parts if part.geom_type == "Point"}
    legs, applied = _legs(links, ways, vias), 0
    allowed: dict[tuple[str, str, int], bool] = {}
    for (tag, _), parts in zip(restrictions, members, strict=True):
        rule, _, kind = tag.partition("_")
        points = [(part.x, part.y) for part in parts if part.geom_type == "Point"]
        lines = [part.wkb for part in parts if part.geom_type == "LineString"]
        if rule not in {"no", "only"} or kind not in _SIDES or (len(points), len(lines)) != (1, 2):
            continue
        meant = _movements(legs[points[0]], lines, _SIDES[kind])
        if len(meant) != 1:
            continue
        (approach, named), applied = meant[0], applied + 1
        for leg in legs[points[0]]:
            if leg.leaves:
                turn = (approach.link, leg.link, approach.node)
                allowed[turn] = allowed.get(turn, True) and (leg == named) == (rule == "only")
    rows = [(*turn, 0.0 if free else np.inf) for turn, free in allowed.items()]
    return pd.DataFrame(rows, columns=["from_link", "to_link", "node_id", "penalty"]), applied


def _legs(
    links: pd.DataFrame, ways: Sequence[bytes], vias: set[tuple[float, float]]
) -> dict[tuple[float, float], list[_Leg]]:
    """Return the ends of links at each of some points."""
    legs = defaultdict(list)
    lines, direction = links.geometry.to_numpy(), links.direction.to_numpy()
    for node, end, inner, sense in (("a_node", 0, 1, 1), ("b_node", -1, -2, -1)):
        xy, near = (shapely.get_coordinates(shapely.get_point(lines, at)) for at in (end, inner))
        outward = (near - xy)[:, 0] * np.cos(np.radians(xy[:, 1])) + 1j * (near - xy)[:, 1]
        wanted = np.isin(xy[:, 0] + 1j * xy[:, 1], [complex(*via) for via in vias])
        for at in np.flatnonzero(wanted).tolist():
            way = sense * direction[at]
            link, number = links.link_id.iloc[at], links[node].iloc[at]
            leg = _Leg(link, number, ways[at], way <= 0, way >= 0, outward[at])
            legs[xy[at, 0], xy[at, 1]].append(leg)
    return legs


def _movements(legs: list[_Leg], ways: list[bytes], side: int) -> list[tuple[_Leg, _Leg]]:
    """Return the approaches and exits that a restriction between two ways could mean."""
    return [
        (approach, leaving)
        for approach in legs
        for leaving in legs
        if approach.arrives
        and leaving.leaves
        and sorted([approach.way, leaving.way]) == sorted(ways)
        and (not side or side * np.angle(-leaving.outward / approach.outward) > _SLIGHT)
    ]
