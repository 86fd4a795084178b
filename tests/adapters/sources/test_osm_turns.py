import numpy as np
import pytest

from roadwright_adapters.errors import Findings
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources import read_network

SOUTH, WEST, NORTH, EAST = 11, 12, 13, 14
ARMS = {SOUTH: (47.99, 11), WEST: (48, 10.99), NORTH: (48.01, 11), EAST: (48, 11.01)}


def crossroads(folder, tag, approach, leaving, order):
    """Return the turns banned by one restriction, and the warnings. The east arm only leaves."""
    nodes = {1: (48, 11)} | ARMS
    text = "".join(f'<node id="{n}" lat="{y}" lon="{x}"/>' for n, (y, x) in nodes.items())
    for arm in ARMS:
        text += f'<way id="{arm}"><nd ref="1"/><nd ref="{arm}"/><tag k="highway" v="primary"/>'
        text += f'<tag k="oneway" v="{"yes" if arm == EAST else "no"}"/></way>'
    members = [("way", approach, "from"), ("node", 1, "via"), ("way", leaving, "to")][::order]
    text += '<relation id="1">'
    text += "".join(f'<member type="{t}" ref="{n}" role="{role}"/>' for t, n, role in members)
    text += f'<tag k="type" v="restriction"/><tag k="restriction" v="{tag}"/></relation>'
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    findings = Findings()
    roads = read_network(folder / "map.osm", NetworkOptions(), findings)
    arm = roads.arcs.link_id.str[:2].astype(int).to_numpy()
    banned = roads.turns[np.isinf(roads.turns.penalty)]
    return set(zip(arm[banned.from_arc], arm[banned.to_arc], strict=True)), findings.warnings


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("tag", "approach", "leaving", "banned"),
    [
        ("no_left_turn", SOUTH, WEST, [WEST]),
        ("no_right_turn", WEST, SOUTH, [SOUTH]),
        ("no_u_turn", NORTH, NORTH, [NORTH]),
        ("only_straight_on", WEST, EAST, [SOUTH, WEST, NORTH]),
    ],
)
def test_a_restriction_bans_turns_off_its_approach(tmp_path, tag, approach, leaving, banned, order):
    found, warnings = crossroads(tmp_path, tag, approach, leaving, order)
    assert found == {(approach, arm) for arm in banned}
    assert "map.osm: applied 1 of 1 turn restriction." in warnings


def test_one_that_could_face_either_way_is_counted_and_not_guessed(tmp_path):
    found, warnings = crossroads(tmp_path, "no_straight_on", SOUTH, NORTH, 1)
    assert not found
    assert "applied 0 of 1" in warnings[0]
