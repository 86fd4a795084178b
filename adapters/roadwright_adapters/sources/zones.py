"""Which nodes are zones, and connectors for the zones that are only points or polygons."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources.attributes import CURVES
from roadwright_adapters.sources.geometry import Ground, Shapes, coordinates, shapes_in, straight
from roadwright_adapters.sources.layout import in_order
from roadwright_adapters.sources.link_types import CONNECTOR, road_class, type_defaults
from roadwright_adapters.sources.units import METRES, METRES_PER_SECOND, SECONDS, Units
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.ids import among, fresh_ids
from roadwright_adapters.tables.numerals import Bools, Floats
from roadwright_adapters.tables.table import YES_OR_NO, Positions, Texts
from roadwright_adapters.wording import counted, listed, shortened

_FAST_ROADS = {"motorway", "motorway_link", "trunk_link"}
_SECTORS = 3
"""A polygon gets up to one connector in each of this many directions."""
_SAME_PLACE = 1.0
"""Metres within which a zone's point is at a node."""
_FAR, _TOO_FAR = 5_000.0, 100_000.0
"""Metres from the nearest road at which a zone gets a warning, and is refused."""


@dataclass(frozen=True, eq=False)
class Zoned:
    """A network while its zones are being joined to it."""

    arcs: pd.DataFrame
    nodes: pd.DataFrame
    """Indexed by id: `x`, `y`, `signal`."""
    zone_nodes: Mapping[str, str]
    ground: Ground
    link_ids: Collection[str]
    """Every id in the source, including those of links that were left out."""


def centroids(nodes: Table | None) -> dict[str, str]:
    """Return the zones that a table of nodes marks, by zone id."""
    if nodes is None:
        return {}
    node, zone = nodes.id_array("node_id"), nodes.id_array("zone_id", blank=True)
    marked = nodes.choices("is_centroid", YES_OR_NO, "Give 1 for a zone and 0 otherwise.") == 1
    marked |= np.array(["centroid" in kind.casefold() for kind in nodes.text("node_type")], bool)
    named = (zone != "") & (zone != "0")
    if not marked.any() and "is_centroid" not in nodes:
        # Where nodes share a zone, the field only says which zone each lies in.
        marked = named & (len(set(zone[named])) == named.sum())
    zone = np.where(named, zone, node)
    repeated = marked & pd.Series(zone).where(marked).duplicated().to_numpy()
    nodes.refuse(repeated, "zone_id", "The zone has another centroid.", "Keep one for each zone.")
    found = dict(zip(zone[marked], node[marked], strict=True))
    return {name: found[name] for name in in_order(pd.Index(list(found), dtype="str"))}


def with_zones(
    network: Zoned, zones: Table, units: Units, options: NetworkOptions, warnings: list[str]
) -> Zoned:
    """Return the network with the zones of a table: at the nodes it names, or by connectors."""
    limits.ZONES.check(len(zones), zones.label)
    if not len(zones):
        raise InputError(Fault("There are no zones.", "Give a row for each.", zones.label))
    ids = zones.unique_ids("zone_id" if "zone_id" in zones or "node_id" not in zones else "node_id")
    shapes = shapes_in(zones, network.ground.crs)
    node = zones.id_array("node_id", blank=True)
    node = np.where(node == "", [network.zone_nodes.get(zone, "") for zone in ids], node)
    node = np.where(node == "", _drawn_centroids(network, ids, shapes), node)
    node = np.where((node == "") & shapely.is_missing(shapes), ids, node)
    zones.refuse(
        (node != "") & ~among(node, network.nodes.index),
        "node_id" if "node_id" in zones else "zone_id",
        lambda at: f"There is no node '{shortened(node[at])}', and no shape to connect.",
        "Give the zone a node of the network, a point or a polygon.",
    )
    new = node == ""
    if new.any():
        free = not among(ids[new], network.nodes.index).any()
        node[new] = ids[new] if free else fresh_ids(network.nodes.index, int(new.sum()), "zone")
        network = _connected(network, zones.take(new), node[new], units, options, warnings)
    return replace(network, zone_nodes=dict(zip(ids, node, strict=True)))


def _drawn_centroids(network: Zoned, ids: Texts, shapes: Shapes) -> Texts:
    """Return the node that already stands for each zone, or "".

    That is a node that only connectors touch, at the zone's point or in its polygon with its id,
    or any node that has the zone's id and is at its point.
    """
    found = np.full(len(ids), "", dtype=object)
    nodes, roads = network.nodes.dropna(), network.arcs[~network.arcs.connector]
    # A node that only footpaths reach, or nothing, would leave its zone cut off.
    nodes = nodes[among(nodes.index, network.arcs.a_node) | among(nodes.index, network.arcs.b_node)]
    if nodes.empty:
        return found
    xy, ground = nodes[["x", "y"]].to_numpy(), network.ground
    tree = shapely.STRtree(shapely.points(ground.flat(xy, xy[0])))
    reach = 0.0 if ground.crs is None else _SAME_PLACE
    zone, at = tree.query(ground.flat_shapes(shapes, xy[0]), "dwithin", reach)
    node = nodes.index.to_numpy(dtype=object)[at]
    off_road = ~among(node, roads.a_node) & ~among(node, roads.b_node)
    point, same_id = shapely.get_dimensions(shapes[zone]) == 0, node == ids[zone]
    for fits in (point & off_road, same_id & (point | off_road)):
        found[zone[fits]] = node[fits]
    return found


def _connected(
    network: Zoned,
    zones: Table,
    node: Texts,
    units: Units,
    options: NetworkOptions,
    warnings: list[str],
) -> Zoned:
    ground = network.ground
    gates = network.nodes[_gateways(network)]
    if gates.empty:
        message = "The zones are shapes, but the network has no coordinates to connect them to."
        raise InputError(
            Fault(message, "Give nodes with x and y, or a node_id for each zone.", zones.label)
        )
    if ground.crs is None:
        message = "Connectors cannot be measured, as the network has no coordinate system."
        raise InputError(Fault(message, "Set crs in [network].", zones.label))
    shapes = shapely.make_valid(shapes_in(zones, ground.crs))
    middle = shapely.centroid(shapes)
    middle = np.where(shapely.intersects(shapes, middle), middle, shapely.point_on_surface(shapes))
    centre, gate_xy = coordinates(middle), gates[["x", "y"]].to_numpy()
    zone, gate = _choose_gates(
        ground.flat_shapes(shapes, gate_xy[0]),
        ground.flat(centre, gate_xy[0]),
        ground.flat(gate_xy, gate_xy[0]),
    )
    lines = straight(centre[zone], gate_xy[gate])
    metres = ground.lengths(lines)
    nearest = pd.Series(metres).groupby(zone).min().reindex(range(len(zones))).to_numpy()
    message = f"The zone is more than {_TOO_FAR / 1000:g} km from any road."
    zones.refuse(~(nearest <= _TOO_FAR), "geometry", message, "Check the CRS of zones and links.")
    warnings.append(
        f"{zones.label}: {counted(len(zones), 'zone')} got {counted(len(zone), 'connector')}, "
        f"the longest of {metres.max():,.0f} m."
    )
    if (far := nearest > _FAR).any():
        warnings.append(
            f"{zones.label}: no road is within {_FAR / 1000:g} km of "
            f"{counted(far.sum(), 'zone')} (rows {listed(zones.rows[far])})."
        )
    out = _connectors(metres, units, options).assign(
        link_id=fresh_ids(network.link_ids, len(zone), "connector"),
        direction="ab",
        a_node=node[zone],
        b_node=gates.index[gate],
        geometry=lines,
    )
    back = out.assign(
        direction="ba", a_node=out.b_node, b_node=out.a_node, geometry=shapely.reverse(lines)
    )
    both = pd.concat([out, back]).sort_index(kind="stable")
    added = pd.DataFrame(centre, pd.Index(node, dtype="str"), ["x", "y"]).assign(signal=False)
    arcs = pd.concat([network.arcs, both], ignore_index=True)
    return replace(network, arcs=arcs, nodes=pd.concat([network.nodes, added]))


def _gateways(network: Zoned) -> Bools:
    """Return the nodes fit for a connector: on ordinary streets that cars can reach and leave."""
    from scipy.sparse import coo_array, csgraph

    nodes, arcs = network.nodes, network.arcs[~network.arcs.connector]
    cars = (arcs.modes == "") | arcs.modes.str.contains("c")
    arcs = arcs[cars] if cars.any() else arcs
    tail, head = (nodes.index.get_indexer(arcs[end]) for end in ("a_node", "b_node"))
    graph = coo_array((np.ones(len(arcs)), (tail, head)), shape=(len(nodes), len(nodes)))
    part = csgraph.connected_components(graph, connection="strong")[1]
    sizes = np.bincount(part)
    fast_types = [kind for kind in arcs.link_type.unique() if road_class(kind) in _FAST_ROADS]
    fast = arcs.link_type.isin(fast_types).to_numpy()
    position = np.arange(len(nodes))
    usable = np.isin(position, [tail, head]) & nodes.x.notna().to_numpy()
    wishes = [
        # A network that is mostly one-way corridors has no core to prefer.
        (part == sizes.argmax()) | (2 * sizes.max() <= usable.sum()),
        ~np.isin(position, [tail[fast], head[fast]]),
        ~among(nodes.index, list(network.zone_nodes.values())),
    ]
    for wish in wishes:
        usable = usable & wish if (usable & wish).any() else usable
    return np.asarray(usable)


def _choose_gates(shapes: Shapes, centre: Floats, gates: Floats) -> tuple[Positions, Positions]:
    """Pair each zone with the middle gate of each of its sectors, or else the nearest of all."""
    tree = shapely.STRtree(shapely.points(gates))
    zone, gate = tree.query(shapes, "contains")
    offset = gates[gate] - centre[zone]
    sector = np.floor(np.arctan2(*offset.T) / (2 * np.pi) % 1 * _SECTORS)
    inside = pd.DataFrame({"zone": zone, "gate": gate, "sector": sector})
    # Trips start where the streets are, and spread out they overload none of them.
    middle = pd.DataFrame(offset).groupby([zone, sector]).transform("mean").to_numpy()
    inside["far"] = np.hypot(*(offset - middle).T).round(3)
    inside = inside.sort_values(["far", "gate"]).drop_duplicates(["zone", "sector"])
    rest = np.setdiff1d(np.flatnonzero(np.isfinite(centre).all(axis=1)), zone)
    which, nearest = tree.query_nearest(shapely.points(centre[rest]), all_matches=False)
    zone, gate = np.append(inside.zone, rest[which]), np.append(inside.gate, nearest)
    order = np.argsort(zone, kind="stable")
    return zone[order], gate[order]


def _connectors(metres: Floats, units: Units, options: NetworkOptions) -> pd.DataFrame:
    defaults = type_defaults(
        pd.Series([CONNECTOR]),
        options.defaults,
        {},
        speed_unit=METRES_PER_SECOND[units.speed],
        hours=options.period / 3600,
    ).iloc[0]
    alpha, beta = CURVES[options.vdf]
    return pd.DataFrame({"length": metres / METRES.get(units.length or "", np.inf)}).assign(
        free_flow_time=metres / defaults.speed / SECONDS[options.time_unit],
        capacity=np.fmax(defaults.capacity, defaults.lanes * defaults.lane_capacity),
        alpha=alpha if np.isnan(defaults.alpha) else defaults.alpha,
        beta=beta if np.isnan(defaults.beta) else defaults.beta,
        toll=0.0,
        lanes=np.nan,
        link_type=CONNECTOR,
        name="",
        modes="",
        connector=True,
        filled="speed,capacity",
        row=0,
    )
