import struct

import pytest

from roadwright_adapters.demand import read_demand
from roadwright_adapters.errors import Findings, InputError
from tests.adapters.sources.streets import faults, read, triangle

SIGNAL = {"highway": "traffic_signals"}
NODES = {
    1: (13.40, 52.50, {}),
    2: (13.4098, 52.50, SIGNAL),
    3: (13.41, 52.50, {}),
    4: (13.42, 52.50, {}),
    5: (13.41, 52.51, {}),
    6: (13.41, 52.49, {}),
    7: (13.415, 52.50, SIGNAL),
}
WAYS = {
    10: (
        [1, 2, 3, 7, 4],
        {"highway": "primary", "lanes": "3", "lanes:forward": "2", "name": "Allee"},
    ),
    11: ([3, 5], {"highway": "residential", "oneway": "-1", "maxspeed": "20 mph"}),
    12: ([3, 6], {"highway": "motorway", "lanes": "3", "maxspeed": "none"}),
    13: ([2, 5], {"highway": "footway"}),
    14: ([7, 6], {"highway": "service", "access": "private"}),
}


def as_xml():
    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    nodes = [
        f'<node id="{n}" lon="{x}" lat="{y}">{tagged(t)}</node>' for n, (x, y, t) in NODES.items()
    ]
    ways = [
        f'<way id="{way}">' + "".join(f'<nd ref="{n}"/>' for n in refs) + f"{tagged(tags)}</way>"
        for way, (refs, tags) in WAYS.items()
    ]
    return "\n".join(['<osm version="0.6">', *reversed(nodes), *ways, "</osm>"]).encode()


def varint(n):
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)


def signed(n):
    return 2 * n if n >= 0 else -2 * n - 1


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    data = value if isinstance(value, bytes) else b"".join(map(varint, value))
    return varint(number << 3 | 2) + varint(len(data)) + data


def as_pbf():
    every = [entry[-1] for entry in (*NODES.values(), *WAYS.values())]
    words = ["", *sorted({word for tags in every for pair in tags.items() for word in pair})]

    def tagged(tags):
        keys, values = map(words.index, tags), map(words.index, tags.values())
        return field(2, keys) + field(3, values) if tags else b""

    def block(kind, data):
        blob = field(1, data)
        header = field(1, kind) + field(3, len(blob))
        return struct.pack(">I", len(header)) + header + blob

    nodes = ways = b""
    for node, (x, y, tags) in NODES.items():
        place = field(8, signed(round(y * 1e7))) + field(9, signed(round(x * 1e7)))
        nodes += field(1, field(1, signed(node)) + tagged(tags) + place)
    for way, (refs, tags) in WAYS.items():
        steps = [signed(now - before) for before, now in zip([0, *refs], refs, strict=False)]
        ways += field(3, field(1, way) + tagged(tags) + field(8, steps))
    strings = field(1, b"".join(field(1, word.encode()) for word in words))
    header = block(b"OSMHeader", field(4, b"OsmSchema-V0.6"))
    return header + block(b"OSMData", strings + field(2, nodes) + field(2, ways))


@pytest.mark.parametrize(("name", "contents"), [("map.osm", as_xml), ("map.osm.pbf", as_pbf)])
def test_an_extract_gives_one_way_streets_lanes_limits_and_signals(tmp_path, name, contents):
    (tmp_path / name).write_bytes(contents())
    roads, _ = read(tmp_path / name)
    arcs = roads.arcs
    assert (arcs.link_id + arcs.direction).tolist() == [
        "10-1ab",
        "10-1ba",
        "10-2ab",
        "10-2ba",
        "11-1ba",
        "12-1ab",
    ]
    assert arcs.capacity.tolist() == [3200, 1600, 3200, 1600, 800, 6000]
    speed = arcs["length"] / arcs.free_flow_time * 60
    assert speed.tolist() == pytest.approx([60, 60, 60, 60, 20 * 1.609344, 100])
    # The signal at the stop line belongs to the junction; the one mid-block to none.
    assert roads.nodes.index[roads.nodes.signal].tolist() == [arcs.b_node[0]]
    with pytest.raises(InputError, match="Set zones"):
        read_demand(triangle(), roads, Findings())


@pytest.mark.parametrize(
    "contents",
    [b"", b'<osm version="0.6"></osm>', as_xml()[:-200], as_xml().decode().encode("utf-16")],
    ids=["empty", "no roads", "cut", "utf-16"],
)
def test_an_unusable_extract_is_a_fault(tmp_path, contents):
    (tmp_path / "map.osm").write_bytes(contents)
    assert faults(tmp_path / "map.osm")[0].file == "map.osm"
