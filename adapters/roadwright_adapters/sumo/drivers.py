"""Drivers who discharge at the study's saturation flows.

SUMO has no capacity to set: flow follows from the time gap `tau` that drivers keep. So each lane
gets the gap that yields its flow, and a calibrator hands it to the vehicles that enter.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from xml.etree.ElementTree import Element

import numpy as np

from roadwright_adapters.sumo.markup import element

_LENGTH, _SPACE, _DAWDLING = 4.5, 1.5, 0.2
_GAPS = (1.0, 1.6, 3.0, 6.5)
"""Seconds. A gap below SUMO's step of one second would cause collisions."""
_SPEEDS = (5.0, 8.0, 11.0, 14.0, 20.0, 33.0)
_HEADWAYS = np.array(
    [
        [2.55, 3.02, 4.08, 6.09],
        [2.00, 2.46, 3.61, 5.37],
        [1.77, 2.23, 3.16, 4.58],
        [1.64, 2.08, 2.91, 4.25],
        [1.52, 1.96, 2.74, 4.08],
        [1.49, 1.96, 2.76, 4.08],
    ]
)
"""Speeds by gaps: seconds of green for each vehicle that leaves a standing queue.

Measured in SUMO 1.15 over greens of 15 to 36 s, each followed by 3 s of amber, so the time lost in
starting and the amber that is used are both allowed for.
"""
SHORTEST_GAP = _GAPS[0]


@lru_cache(maxsize=4096)
def _headways(speed: float, *, signalled: bool) -> tuple[float, ...]:
    """Return the seconds between vehicles at each of the gaps."""
    if signalled:
        return tuple(float(np.interp(speed, _SPEEDS, column)) for column in _HEADWAYS.T)
    return tuple(gap + _DAWDLING + (_LENGTH + _SPACE) / speed for gap in _GAPS)


def lane_flows(speed: float, *, signalled: bool) -> tuple[float, float]:
    """Return the least and the most cars an hour that a lane can be made to carry."""
    headways = _headways(speed, signalled=signalled)
    return 3600 / headways[-1], 3600 / headways[0]


def gap_for(flow: float, speed: float, *, signalled: bool) -> float:
    """Return the gap, to a twentieth of a second, at which a lane carries so many cars an hour."""
    gap = np.interp(3600 / flow, _headways(speed, signalled=signalled), _GAPS)
    return round(20 * float(gap)) / 20


def type_id(traffic_class: str, gap: float) -> str:
    """Return the id of a class's vehicle type on lanes with this gap."""
    return f"{traffic_class}@{gap:.2f}"


def vehicle_types(traffic_class: str, pce: float, gaps: Sequence[float]) -> Iterator[Element]:
    """Give a class a type for each gap. A vehicle of 2 pce takes twice the room and time."""
    for gap in gaps:
        attributes: dict[str, object] = {
            "id": type_id(traffic_class, gap),
            "length": max((_LENGTH + _SPACE) * pce - _SPACE, 1.0),
            "minGap": _SPACE,
            "tau": max(gap * pce, SHORTEST_GAP),
            "sigma": _DAWDLING,
        }
        yield element("vType", attributes)
    members = " ".join(type_id(traffic_class, gap) for gap in gaps)
    yield element("vTypeDistribution", {"id": f"{traffic_class}@any", "vTypes": members})


def calibrator(traffic_class: str, kind: str, place: str, gap: float, end: int) -> Element:
    """Give the vehicles of a class that enter an edge or a lane their type for this gap."""
    change = element("flow", {"begin": 0, "end": end, "type": type_id(traffic_class, gap)})
    name, members = f"{traffic_class}@{kind}:{place}", f"{traffic_class}@any"
    return element("calibrator", {"id": name, kind: place, "pos": 0, "vTypes": members}, [change])
