import numpy as np
import pandas as pd
import pytest

from roadwright_adapters.demand import read_demand
from roadwright_adapters.errors import Findings, InputError
from tests.adapters.sources.streets import SCALE, corner, faults, layer, read, triangle


def test_zones_get_connectors_and_are_closed_to_through_traffic():
    zones = layer(
        "POINT (-500 0)",
        "POLYGON ((900 -50, 1100 -50, 1100 1050, 900 1050, 900 -50))",
        zone_id=[70, 2],
    )
    roads, warnings = read(corner(), zones=zones.to_crs(4326))
    made = roads.arcs[roads.arcs.connector & (roads.arcs.direction == "ab")]
    assert list(roads.zone_nodes) == ["70", "2"]
    assert made[["link_id", "a_node", "b_node"]].to_numpy().tolist()[0] == ["3", "4", "1"]
    assert set(made.b_node[made.a_node == "5"]) == {"2", "3"}
    assert made.free_flow_time.iloc[0] == pytest.approx(1 / SCALE)
    assert roads.nodes.index[~roads.nodes.through].tolist() == ["4", "5"]
    assert "2 zones got 3 connectors" in warnings


def test_connectors_avoid_motorways_and_scraps_of_road():
    lines = [f"LINESTRING ({x} 0, {x + 100} 0)" for x in (0, 100, 200)] + [
        "LINESTRING (290 50, 310 50)"
    ]
    types = ["residential", "residential", "motorway", "residential"]
    roads, _ = read(
        layer(*lines, link_type=types, direction=0), zones=layer("POINT (300 40)", zone=9)
    )
    assert roads.arcs.b_node[roads.arcs.a_node == "9"].tolist() == ["2"]


def test_a_restricted_link_may_still_turn_onto_a_new_connector():
    turns = pd.DataFrame({"from_link": [1], "to_link": [2]})
    roads, _ = read(corner(), turns=turns, zones=layer("POINT (1050 0)", zone_id=9))
    assert set(roads.arcs.b_node[roads.turns.to_arc]) == {"3", "9"}


def test_zones_may_be_nodes_under_other_names():
    zones = pd.DataFrame({"zone_id": ["north", "south"], "node_id": [3, 1]})
    roads, _ = read(triangle(), zones=zones, through_zones=False)
    assert roads.zone_nodes == {"north": "3", "south": "1"}
    assert roads.nodes.through.tolist() == [False, True, False]
    assert "no node '8'" in faults(triangle(), zones=zones.assign(node_id=[3, 8]))[0].message


def test_a_zone_far_from_every_road_suggests_the_crs():
    assert "CRS" in faults(corner(), zones=layer("POINT (0 900000)", zone_id=1))[0].remedy


def with_stub(tip, *, named=True):
    """A road from node 1 to node 2, zone 20 at one end and zone 10's connector aimed at it."""
    lines = "LINESTRING (0 0, 1000 0)", "LINESTRING (1000 90, 1000 0)", f"LINESTRING (0 90, {tip})"
    types = ["primary", "centroid_connector", "centroid_connector"]
    links = layer(*lines, a_node=[1, 20, 10], b_node=[2, 2, 99], direction=0, link_type=types)
    return read(
        links, zones=layer("POINT (0 90)", "POINT (1000 90)", zone_id=[10, 20]) if named else None
    )


@pytest.mark.parametrize("named", [True, False])
def test_a_connector_just_short_of_a_node_is_joined(named):
    roads, warnings = with_stub("0 1.5", named=named)
    assert roads.arcs.b_node[roads.arcs.a_node == "10"].tolist() == ["1"]
    assert "Connector 3 of zone 10 stops 1.5 m short of node 1" in warnings
    assert not roads.cut_off


def test_a_connector_that_ends_between_nodes_is_explained_if_it_strands_trips():
    roads, _ = with_stub("400 2")
    with pytest.raises(
        InputError, match=r"row 3: Connector 3 of zone 10.*2.0 m from a road"
    ) as caught:
        read_demand(np.ones((2, 2)), roads, Findings())
    assert caught.value.faults[0].link_ids == ("3",)
