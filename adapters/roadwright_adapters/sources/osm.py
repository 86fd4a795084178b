"""A local OpenStreetMap extract, as XML or PBF."""

import codecs
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources import fields
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.geometry import Ground, coordinates
from roadwright_adapters.sources.link_types import ROAD_CLASSES
from roadwright_adapters.sources.osm_tags import leading_number, speed_limits
from roadwright_adapters.sources.osm_turns import restricted_turns
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.aliases import recognise
from roadwright_adapters.tables.files import reading
from roadwright_adapters.tables.layers import from_frame
from roadwright_adapters.tables.numerals import Bools, Floats
from roadwright_adapters.wording import counted

_ROADS = [*ROAD_CLASSES, "road"]
_CLOSED = ["no", "private", "agricultural", "forestry", "emergency", "delivery", "bus", "psv"]
_YARDS = ["parking_aisle", "driveway", "drive-through", "emergency_access"]
_STOP_LINE = 40.0
"""Metres within which a signal on a road belongs to the nearest junction."""


def read_osm(path: Path, options: NetworkOptions) -> Draft:
    """Read the roads that cars may use, split into links where they meet."""
    limits.OSM_BYTES.check(path.stat().st_size, path.name)
    with reading(path, "an OpenStreetMap extract"), path.open("rb") as file:
        if file.read(2) in {codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE}:
            raise InputError(Fault("The extract is in UTF-16.", "Save it as UTF-8.", path.name))
    classes = ", ".join(f"'{name}'" for name in _ROADS)
    ways = _layer(path, "lines", f"highway IN ({classes})")
    ways = ways[_open_to_cars(ways) & ways.geometry.notna()].reset_index(drop=True)
    if ways.empty:
        message = "The extract has no roads that cars may use."
        raise InputError(Fault(message, "Export it with its ways and their nodes.", path.name))
    pieces, xy = _split(ways)
    limits.LINKS.check(len(pieces), path.name)
    tags = _road_tags(ways, options).iloc[pieces.way].reset_index(drop=True)
    number = pieces.groupby("way").cumcount() + 1
    links = pd.concat([pieces.drop(columns="way"), tags], axis=1)
    links.insert(0, "link_id", tags.osm_id + "-" + number.astype("str"))
    signals = _layer(path, "points", "highway = 'traffic_signals'")
    signals = signals[
        ~_tag(signals, "traffic_signals").str.contains("crossing|blink|emergency|ramp")
    ]
    nodes = gpd.GeoDataFrame(
        {"node_id": 1 + np.arange(len(xy)), "signal": _signalled(pieces, xy, signals)},
        geometry=shapely.points(xy),
        crs=4326,
    )
    table = from_frame(gpd.GeoDataFrame(links, crs=4326), path.name, (path,))
    whole_ways = shapely.to_wkb(ways.geometry.to_numpy())[pieces.way]
    turns, notes = _restrictions(path, links, whole_ways, options)
    return Draft(
        fields.recognise_links(table, options),
        nodes=recognise(from_frame(nodes, path.name), fields.NODE_FIELDS),
        speed_unit="km/h",
        numbered_nodes=True,
        turns=turns,
        notes=notes,
    )


def _layer(path: Path, name: str, where: str) -> gpd.GeoDataFrame:
    import pyogrio

    with reading(path, "an OpenStreetMap extract"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # GDAL's own index needs nodes in rising order, which an editor's files do not keep.
        return pyogrio.read_dataframe(path, layer=name, where=where, USE_CUSTOM_INDEXING="NO")


def _tag(features: pd.DataFrame, name: str) -> pd.Series:
    pattern = f'(?:^|,)"{re.escape(name)}"=>"([^"]*)"'
    return features.other_tags.astype("str").str.extract(pattern)[0].fillna("").astype("str")


def _open_to_cars(ways: pd.DataFrame) -> pd.Series:
    access = _tag(ways, "access")
    for narrower in ("vehicle", "motor_vehicle", "motorcar"):
        value = _tag(ways, narrower)
        access = value.where(value != "", access)
    return (
        ~access.isin(_CLOSED) & ~_tag(ways, "service").isin(_YARDS) & (_tag(ways, "area") != "yes")
    )


def _split(ways: gpd.GeoDataFrame) -> tuple[pd.DataFrame, Floats]:
    """Cut ways where they share a point. Return the pieces, and the coordinates of their nodes.

    GDAL does not give the ids of a way's nodes, but a shared node has exactly the same coordinates.
    """
    xy, way = shapely.get_coordinates(ways.geometry.to_numpy(), return_index=True)
    spot, spots = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
    moved = (np.diff(spot, prepend=-1) != 0) | (np.diff(way, prepend=-1) != 0)
    xy, way, spot = xy[moved], way[moved], spot[moved]
    at_end = (np.diff(way, prepend=-1) != 0) | (np.diff(way, append=-1) != 0)
    cuts = np.flatnonzero(at_end | (np.bincount(spot)[spot] > 1))
    within = way[cuts[:-1]] == way[cuts[1:]]
    first, last = cuts[:-1][within], cuts[1:][within]
    piece = np.repeat(np.arange(len(first)), last - first + 1)
    vertex = first[piece] + np.arange(len(piece)) - np.searchsorted(piece, piece)
    node, used = pd.factorize(np.column_stack([spot[first], spot[last]]).ravel())
    pieces = pd.DataFrame({"way": way[first], "a_node": node[::2] + 1, "b_node": node[1::2] + 1})
    pieces["geometry"] = shapely.linestrings(xy[vertex], indices=piece)
    return pieces, np.column_stack([spots[used].real, spots[used].imag])


def _road_tags(ways: pd.DataFrame, options: NetworkOptions) -> pd.DataFrame:
    oneway = _tag(ways, "oneway")
    implied = _tag(ways, "junction").isin(["roundabout", "circular"]) | (ways.highway == "motorway")
    direction = np.select(
        [
            oneway.isin(["yes", "true", "1"]),
            oneway.isin(["-1", "reverse"]),
            (oneway == "") & implied,
        ],
        [1, -1, 1],
    )
    total, forward, backward, shared = (
        leading_number(_tag(ways, f"lanes{part}"))
        for part in ("", ":forward", ":backward", ":both_ways")
    )
    total -= shared.fillna(0)
    each_way = total.where(direction != 0, total / 2)
    limit, limit_ab, limit_ba = (
        speed_limits(_tag(ways, f"maxspeed{part}"), options, plain="km/h")
        for part in ("", ":forward", ":backward")
    )
    return pd.DataFrame(
        {
            "direction": direction,
            "link_type": ways.highway,
            "name": ways["name"],
            "lanes_ab": forward.fillna((total - backward).clip(lower=0)).fillna(each_way),
            "lanes_ba": backward.fillna((total - forward).clip(lower=0)).fillna(each_way),
            "speed_ab": limit_ab.fillna(limit),
            "speed_ba": limit_ba.fillna(limit),
            "osm_id": ways.osm_id.astype("str"),
            "ref": _tag(ways, "ref"),
            "junction": _tag(ways, "junction"),
        }
    )


def _signalled(pieces: pd.DataFrame, xy: Floats, signals: gpd.GeoDataFrame) -> Bools:
    """Return the junctions with a signal on them, or at a stop line just before them."""
    signalled = np.zeros(len(xy), dtype=np.bool_)
    ends = pieces[["a_node", "b_node"]].to_numpy() - 1
    junction = np.bincount(ends.ravel()) >= 3
    if signals.empty or not junction.any():
        return signalled
    from scipy.spatial import KDTree

    points = signals.geometry.to_numpy()
    on_road = np.unique(
        shapely.STRtree(pieces.geometry.to_numpy()).query(points, "dwithin", 1e-8)[0]
    )
    ground = Ground(signals.crs)
    tree = KDTree(ground.flat(xy[junction], xy[0]))
    metres, nearest = tree.query(ground.flat(coordinates(points[on_road]), xy[0]))
    signalled[np.flatnonzero(junction)[nearest[metres <= _STOP_LINE]]] = True
    return signalled


def _restrictions(
    path: Path, links: pd.DataFrame, ways: Sequence[bytes], options: NetworkOptions
) -> tuple[Table | None, tuple[str, ...]]:
    """Return the turns that the extract's restrictions leave, and a note that counts them."""
    relations = _layer(path, "other_relations", "type = 'restriction'")
    if relations.empty:
        return None, ()
    count = counted(len(relations), "turn restriction")
    if options.turns is not None:
        return None, (f"{path.name}: turns in [network] takes the place of its {count}.",)
    for_cars = relations[~_tag(relations, "except").str.contains("motorcar|motor_vehicle")]
    own = _tag(for_cars, "restriction:motorcar")
    tags = own.where(own != "", _tag(for_cars, "restriction"))
    frame, applied = restricted_turns(links, ways, zip(tags, for_cars.geometry, strict=True))
    note = f"{path.name}: applied {applied:,} of {count}."
    if applied < len(relations):
        note += (
            " The rest are not for cars at all times, pass along a way, or could be read in either"
            " direction. To choose for yourself, give turns in [network]."
        )
    turns = recognise(from_frame(frame, path.name), fields.TURN_FIELDS) if applied else None
    return turns, (note,)
