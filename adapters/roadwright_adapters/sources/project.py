"""AequilibraE projects, read without SpatiaLite and without changing them."""

import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources import fields
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.geometry import with_shapes
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.files import reading

DATABASE = "project_database.sqlite"

_STANDARD = {"length": "distance"}
_NOT_MOTOR = {"walk", "walking", "foot", "pedestrian", "bicycle", "bike", "cycling"}
# Every new project has these two, with values that say nothing of its roads.
_STOCK_TYPES = {"default", "centroid_connector"}


def read_project(folder: Path, options: NetworkOptions) -> Draft:
    """Read a project's folder, or the folder of one of its scenarios."""
    path = folder / DATABASE
    with _opened(path) as database:
        limits.LINKS.check(database.execute("SELECT count(*) FROM links").fetchone()[0], DATABASE)
        links, nodes = _layer(database, path, "links"), _layer(database, path, "nodes")
        modes = database.execute("SELECT mode_id, mode_name FROM modes").fetchall()
        types = pd.read_sql("SELECT link_type, lanes, lane_capacity FROM link_types", database)
        nodes = fields.recognise(
            nodes, {name: () for name in fields.NODE_FIELDS if name != "zone_id"}
        )
        zones = None
        if not nodes.frame.is_centroid.any() and options.zones is None and _has(database, "zones"):
            zones = fields.recognise(_layer(database, path, "zones"), {"zone_id": ()})
    # Projects carry many fields that were never filled in, which must not hide those that were.
    empty = [
        c for c in links.columns if c not in options.fields.values() and links.frame[c].isna().all()
    ]
    usable = replace(links, frame=links.frame.drop(columns=empty))
    links = replace(links, names=fields.recognise_links(usable, options, _STANDARD).names)
    letters = pd.Series(links.text("modes"), dtype="str")
    unpowered = "".join(mode for mode, name in modes if str(name).casefold() in _NOT_MOTOR)
    types = types.set_index("link_type").apply(pd.to_numeric, errors="coerce")
    return Draft(
        links,
        nodes=nodes,
        zones=zones or None,
        modes=letters.to_numpy(dtype=object),
        no_motors=((letters != "") & (letters.str.strip(unpowered) == "")).to_numpy(),
        length_unit="m" if links.header("length") == "distance" else None,
        link_types={
            name: row[row > 0].to_dict()
            for name, row in types.iterrows()
            if name not in _STOCK_TYPES
        },
    )


def project_matrices(folder: Path) -> dict[str, Path]:
    """Return the files of a project's matrices, by the names that the project gives them."""
    with _opened(folder / DATABASE) as database:
        rows = []
        if _has(database, "matrices"):
            rows = database.execute("SELECT name, file_name FROM matrices").fetchall()
    return {str(name): folder / "matrices" / str(file) for name, file in rows}


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        remedy = "Give the folder of an AequilibraE project."
        raise InputError(Fault(f"There is no {DATABASE} here.", remedy, str(path.parent)))
    with reading(path, "an AequilibraE project"):
        uri = f"{path.resolve().as_uri()}?{'immutable=1' if _at_rest(path) else 'mode=ro'}"
        # SQLite takes a Windows share as a path, not as a host.
        uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
        with closing(sqlite3.connect(uri, uri=True)) as database:
            yield database


def _at_rest(path: Path) -> bool:
    """Return whether a database uses a write-ahead log but has none: a reader would start one."""
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\x02" and not Path(f"{path}-wal").exists()


def _has(database: sqlite3.Connection, table: str) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone())


def _layer(database: sqlite3.Connection, path: Path, name: str) -> Table:
    """Read values through SQLite, as GDAL cuts big integers short, and shapes through GDAL."""
    import pyogrio

    frame = pd.read_sql(f"SELECT rowid AS _row, * FROM {name} ORDER BY rowid", database)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        shapes = pyogrio.read_dataframe(path, layer=name, columns=[], fid_as_index=True)
    geometry = shapes.geometry.reindex(frame["_row"]).reset_index(drop=True)
    frame = frame.drop(columns=["_row", "ogc_fid", "geometry"], errors="ignore")
    table = Table(frame, 1 + np.arange(len(frame)), f"{DATABASE}|{name}", (path,), geometry)
    return with_shapes(table, None)
