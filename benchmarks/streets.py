"""Generated signalled streets, with coordinates: a two-way arterial and a grid."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import LineString

import roadwright

_SPEED, _LANE_FLOW, _GATE = 50 / 3.6, 1800.0, 250.0
_SIGNALS = {"cycle": [40, 120], "min_green": 7, "intergreen": 5, "offsets": True}


def arterial(seed: int = 0) -> roadwright.Study:
    """Eight signals, 200 to 500 m apart, on a road with two lanes each way and a tidal flow."""
    rng = np.random.default_rng(seed)
    trips = [("W0", "E0", 1100), ("E0", "W0", 800)]
    for street in range(8):
        ends = f"N{street}", f"S{street}"
        for here, there in (ends, ends[::-1]):
            trips.append((here, there, int(rng.integers(120, 320))))
            for gate in ("W0", "E0"):
                trips += [(here, gate, int(rng.integers(10, 40))), (gate, here, 20)]
    return _study("Arterial", rng.uniform(200, 500, 7), np.zeros(0), 2, trips)


def grid(seed: int = 0) -> roadwright.Study:
    """Five by five signals, 150 to 350 m apart, on streets with one lane each way.

    Three trips in four go straight across, and the rest to three gates picked at random.
    """
    rng = np.random.default_rng(seed)
    opposite = {f"{a}{at}": f"{b}{at}" for a, b in ("WE", "EW", "NS", "SN") for at in range(5)}
    trips = []
    for gate, across in opposite.items():
        straight = int(rng.integers(200, 450))
        others = rng.choice([each for each in opposite if each not in (gate, across)], 3, False)
        trips += [(gate, across, straight), *((gate, str(to), straight // 9) for to in others)]
    return _study("Grid", rng.uniform(150, 350, 4), rng.uniform(150, 350, 4), 1, trips)


def _study(
    name: str, across: np.ndarray, up: np.ndarray, lanes: int, trips: list[tuple[str, str, int]]
) -> roadwright.Study:
    """Cross streets at these spacings. Those that run east have `lanes`, and the first stage."""
    xs, ys = (np.concatenate([[0.0], gaps.round().cumsum()]) for gaps in (across, up))
    place = {f"J{i}.{j}": (x, y) for i, x in enumerate(xs) for j, y in enumerate(ys)}
    junctions, streets = set(place), []
    for j, y in enumerate(ys):
        place |= {f"W{j}": (-_GATE, y), f"E{j}": (xs[-1] + _GATE, y)}
        streets.append((1, lanes, [f"W{j}", *(f"J{i}.{j}" for i in range(len(xs))), f"E{j}"]))
    for i, x in enumerate(xs):
        place |= {f"S{i}": (x, -_GATE), f"N{i}": (x, ys[-1] + _GATE)}
        streets.append((2, 1, [f"S{i}", *(f"J{i}.{j}" for j in range(len(ys))), f"N{i}"]))
    links, stages = [], []
    for stage, width, nodes in streets:
        for a, b in pairwise(nodes):
            line, link = LineString([place[a], place[b]]), len(links) + 1
            links.append((link, a, b, 0, line.length / _SPEED, width * _LANE_FLOW, width, line))
            stages += [(end, stage, link) for end in (a, b) if end in junctions]
    columns = ["link_id", "a_node", "b_node", "direction", "free_flow_time", "capacity", "lanes"]
    table = gpd.GeoDataFrame(links, columns=[*columns, "geometry"], crs=32631).assign(alpha=0.0)
    return roadwright.Study(
        name=name,
        network={"source": table.set_geometry(table.translate(500_000, 0)), "time_unit": "s"},
        demand=pd.DataFrame(trips, columns=["origin", "destination", "trips"]),
        assignment={"check": False},
        signals={"stages": pd.DataFrame(stages, columns=["junction", "stage", "link_id"])}
        | _SIGNALS,
        objective={"kind": "performance_index"},
    )
