"""Links in a table or a GIS layer, and the tables that a study may add to any source."""

import pyproj

from roadwright_adapters import limits
from roadwright_adapters.roads import NetworkOptions, Source
from roadwright_adapters.sources import fields
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.geometry import parse_crs, with_shapes
from roadwright_adapters.sources.osm_tags import with_osm_conventions
from roadwright_adapters.tables import Table, read_table
from roadwright_adapters.tables.aliases import Aliases, every_name, recognise


def read_link_table(source: Source, options: NetworkOptions) -> Draft:
    """Read a table with a row for each link."""
    names = [*every_name(fields.LINK_FIELDS), *options.fields.values(), "geometry", "wkt"]
    table = read_table(source, required=(), optional=names, shapes=["Line"], most=limits.LINKS)
    links = fields.recognise_links(table, options)
    return with_osm_conventions(Draft(with_shapes(links, parse_crs(options.crs))), options)


def read_nodes(source: Source, crs: pyproj.CRS | None) -> Table:
    """Read a table of nodes."""
    return with_shapes(_read(source, fields.NODE_FIELDS, ["Point"]), crs, points=True)


def read_zones(source: Source, crs: pyproj.CRS | None) -> Table:
    """Read a table of zones."""
    table = _read(source, fields.ZONE_FIELDS, ["Point", "Polygon"], limits.ZONES)
    return with_shapes(table, crs, points=True)


def read_turn_table(source: Source) -> Table:
    """Read a table of turns."""
    return _read(source, fields.TURN_FIELDS, [])


def _read(
    source: Source, names: Aliases, shapes: list[str], most: limits.Limit = limits.ROWS
) -> Table:
    expected = every_name(names)
    table = read_table(source, required=(), optional=expected, shapes=shapes, most=most)
    return recognise(table, names)
