"""GMNS folders: the General Modeling Network Specification."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources import fields, units
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.geometry import could_be_degrees, parse_crs, shapes_in, with_shapes
from roadwright_adapters.sources.link_table import read_nodes, read_turn_table
from roadwright_adapters.sources.modes import NOT_MOTOR, mode_letters, unknown_uses
from roadwright_adapters.sources.zones import centroids
from roadwright_adapters.tables import Table, read_table
from roadwright_adapters.tables.table import YES_OR_NO
from roadwright_adapters.wording import listed, shortened

_STANDARD = {
    "a_node": "from_node_id",
    "b_node": "to_node_id",
    "length": "length",
    "speed": "free_speed",
    "link_type": "facility_type",
    "modes": "allowed_uses",
}
_SETTINGS = ("long_length", "speed", "crs")


def gmns_file(folder: Path, name: str) -> Path | None:
    """Return one of the folder's tables, whatever the case of its name."""
    return next((f for f in sorted(folder.iterdir()) if f.name.casefold() == f"{name}.csv"), None)


def read_gmns(folder: Path, options: NetworkOptions) -> Draft:
    """Read links, nodes and movements, in the units and CRS of `config.csv`."""
    link_file, node_file = gmns_file(folder, "link"), gmns_file(folder, "node")
    if link_file is None or node_file is None:
        message = f"There is no {'node' if link_file else 'link'}.csv."
        raise InputError(Fault(message, "A GMNS folder needs link.csv and node.csv.", str(folder)))
    config = _optional(folder, "config", (), _SETTINGS)
    settings = {name: config.text(name)[0] if config else "" for name in _SETTINGS}
    crs = parse_crs(options.crs) or parse_crs(settings["crs"].removesuffix(".0"), "config.csv")
    nodes, notes = read_nodes(node_file, crs), []
    if (
        crs is None
        and nodes.geometry is not None
        and could_be_degrees(nodes.geometry.total_bounds.reshape(2, 2))
    ):
        crs = pyproj.CRS(4326)
        nodes = with_shapes(nodes, crs)
        notes.append(f"{folder.name} gives no CRS: x and y were read as longitude and latitude.")
    table = read_table(link_file, required=(), optional=list(_STANDARD.values()), most=limits.LINKS)
    per_lane = {} if "capacity" in options.fields else {"lane_capacity": "capacity"}
    links = fields.recognise_links(table, options, _STANDARD | per_lane)
    links = replace(links, names={k: v for k, v in (links.names or {}).items() if k != "direction"})
    geometry = _optional(folder, "geometry", ("geometry_id", "geometry"))
    group_table = _optional(folder, "use_group", ("use_group", "uses"))
    groups = {}
    if group_table:
        groups = dict(
            zip(
                map(str.casefold, group_table.text("use_group")),
                group_table.text("uses"),
                strict=True,
            )
        )
    modes = mode_letters(links.text("modes"), groups)
    if unknown := unknown_uses(links.text("modes"), groups):
        notes.append(f"{links.label}: these allowed uses match no mode: {listed(unknown)}.")
    if options.zones is None and any(nodes.text("zone_id")) and not centroids(nodes):
        notes.append(
            f"{nodes.label} marks no centroids, so the demand's zones are read as node ids. If "
            "they are not, set zones in [network] to a table of zone_id and node_id, or to shapes."
        )
    directed = table.choices("directed", YES_OR_NO | {"": 1}, "Give true or false.")
    return Draft(
        _drawn(links, table, geometry, crs),
        nodes=nodes,
        turns=_movements(folder, groups) if options.turns is None else None,
        turn_seconds=1.0,
        direction=directed,
        modes=modes,
        length_unit=_unit(settings, "long_length", units.METRES, options.length_unit),
        speed_unit=_unit(settings, "speed", units.METRES_PER_SECOND, options.speed_unit),
        hourly="capacity" not in options.fields,
        files=tuple(f for part in (config, geometry, group_table) if part for f in part.files),
        notes=tuple(notes),
        lists_every_node=options.nodes is None,
    )


def _optional(
    folder: Path, name: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> Table | None:
    file = gmns_file(folder, name)
    return None if file is None else read_table(file, required=required, optional=optional)


def _unit(
    settings: dict[str, str], name: str, among: dict[str, float], chosen: str | None
) -> str | None:
    unit = units.unit_named(settings[name], among)
    if settings[name] and unit is None and chosen is None:
        message = f"'{shortened(settings[name])}' is not a known unit."
        raise InputError(
            Fault(message, f"Use one of {', '.join(among)}.", "config.csv", field=name)
        )
    return unit


def _drawn(links: Table, plain: Table, shared: Table | None, crs: pyproj.CRS | None) -> Table:
    """Return the links with their own lines, or else those that `geometry.csv` holds for them."""
    lines = shapes_in(with_shapes(links, crs), crs)
    if shared is not None:
        shapes = np.append(shapes_in(with_shapes(shared, crs), crs), np.array([None]))
        at = pd.Index(shared.unique_ids("geometry_id")).get_indexer(
            plain.id_array("geometry_id", blank=True)
        )
        lines = np.where(shapely.is_missing(lines), shapes[at], lines)
    return with_shapes(replace(links, geometry=gpd.GeoSeries(lines, crs=crs)), crs)


def _movements(folder: Path, groups: dict[str, str]) -> Table | None:
    file = gmns_file(folder, "movement")
    if file is None:
        return None
    turns = read_turn_table(file)
    modes = mode_letters(replace(turns, names=None).text("allowed_uses"), groups)
    return turns.take(np.array([not m or bool(m.strip(NOT_MOTOR)) for m in modes], dtype=np.bool_))
