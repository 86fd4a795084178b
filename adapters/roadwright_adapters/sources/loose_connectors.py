"""Connectors that stop short of the road: joined where the aim is plain, else explained."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from roadwright_adapters.errors import Fault
from roadwright_adapters.sources.zones import Zoned
from roadwright_adapters.tables.ids import among
from roadwright_adapters.tables.numerals import Floats

REACH = 10.0
"""Metres across which a connector is joined to a node of the road."""


def join_loose_connectors(
    network: Zoned, label: str, warnings: list[str]
) -> tuple[Zoned, dict[str, Fault]]:
    """Return the mended network, and by node the reason why a zone is still cut off."""
    arcs, zones = network.arcs, pd.Index(list(network.zone_nodes.values()), dtype="str")
    leaves, enters = among(arcs.a_node, zones), among(arcs.b_node, zones)
    spoke = leaves != enters
    spokes = arcs.assign(
        zone=arcs.a_node.where(leaves, arcs.b_node), tip=arcs.b_node.where(leaves, arcs.a_node)
    )[spoke]
    roads = arcs[~spoke & ~leaves]
    alone = spokes.groupby("tip").zone.transform("nunique") == 1
    loose = alone & ~among(spokes.tip, roads.a_node) & ~among(spokes.tip, roads.b_node)
    served = pd.concat(
        [spokes.zone[~loose], arcs.a_node[leaves & enters], arcs.b_node[leaves & enters]]
    )
    # A dead-end street may lead off a junction that is also a zone.
    stubs = spokes[loose & (spokes.connector | ~among(spokes.zone, served))].drop_duplicates("tip")
    name = {node: zone for zone, node in network.zone_nodes.items()}
    cut_off = {
        node: Fault(f"No link reaches zone {name[node]}.", "Give it a connector.", label)
        for node in zones.difference(served).difference(spokes.zone)
    }
    if stubs.empty:
        return network, cut_off
    moves = {}
    for stub, (node, to_node, to_road) in zip(
        stubs.itertuples(), _gaps(network, stubs, roads), strict=True
    ):
        connector = f"Connector {stub.link_id} of zone {name[stub.zone]}"
        if to_node <= REACH:
            moves[stub.tip] = node
            cut_off.pop(stub.zone, None)
            served = pd.concat([served, pd.Series([stub.zone])])
            warnings.append(
                f"{label}: {connector} stops {to_node:.2g} m short of node {node}, and was joined "
                "to it. Mend the source too, as other programs will not join them."
            )
            continue
        message = f"{connector} ends at node {stub.tip}, which no road touches."
        if np.isfinite(to_node):
            message += f" It is {to_road:,.1f} m from a road and {to_node:,.1f} m from node {node}."
        remedy = "End it at a node of the road, splitting the road there if need be."
        fault = Fault(message, remedy, label, stub.row, link_ids=(stub.link_id,))
        warnings.append(str(fault))
        if not (served == stub.zone).any():
            cut_off[stub.zone] = fault
    arcs = arcs.assign(a_node=arcs.a_node.replace(moves), b_node=arcs.b_node.replace(moves))
    return replace(network, arcs=arcs), cut_off


def _gaps(
    network: Zoned, stubs: pd.DataFrame, roads: pd.DataFrame
) -> list[tuple[str, float, float]]:
    """Return for each stub the nearest node of a road, and the metres to it and to any road."""
    nodes, ground = network.nodes[["x", "y"]], network.ground
    targets = nodes[among(nodes.index, roads.a_node) | among(nodes.index, roads.b_node)].dropna()
    tips: Floats = nodes.loc[stubs.tip].to_numpy()
    if ground.crs is None or targets.empty or np.isnan(tips).any():
        return [("", np.inf, np.inf)] * len(stubs)
    points = shapely.points(ground.flat(tips, tips[0]))
    tree = shapely.STRtree(shapely.points(ground.flat(targets.to_numpy(), tips[0])))
    (_, nearest), to_node = tree.query_nearest(points, all_matches=False, return_distance=True)
    lines = ground.flat_shapes(roads.geometry.to_numpy(), tips[0])
    tree = shapely.STRtree(np.append(lines, tree.geometries))
    to_road = tree.query_nearest(points, all_matches=False, return_distance=True)[1]
    return list(zip(targets.index[nearest], to_node, to_road, strict=True))
