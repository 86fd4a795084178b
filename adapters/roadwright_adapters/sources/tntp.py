"""The TNTP format of the Transportation Networks for Research."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadwright_adapters import limits
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import NetworkOptions
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.sources.fields import NODE_FIELDS, recognise, recognise_links
from roadwright_adapters.sources.geometry import parse_crs, with_shapes
from roadwright_adapters.sources.units import METRES, unit_named
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.files import read_text
from roadwright_adapters.tables.ids import among
from roadwright_adapters.wording import shortened

_COLUMNS = [
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
]
_NEEDED = 7
_TAG = re.compile(r"^[ \t]*<([^<>\n]*)>(.*)$", re.MULTILINE)
_REMARK = re.compile(r"[~#].*")


@dataclass(frozen=True)
class TntpFile:
    """A TNTP file's tags, and its text with tags and remarks blanked so that lines still count."""

    path: Path
    tags: dict[str, str]
    body: str

    @classmethod
    def read(cls, path: Path) -> "TntpFile":
        """Read a file. Anything above the end of its metadata is not data."""
        text, _ = read_text(path)
        found = list(_TAG.finditer(text, 0, 100_000))
        tags = {" ".join(tag[1].upper().split()): tag[2].strip() for tag in found}
        end = found[-1].end() if found else 0
        return cls(path, tags, "\n" * text.count("\n", 0, end) + _REMARK.sub("", text[end:]))

    def number(self, tag: str) -> float | None:
        """Return the number after a tag, if the file has the tag."""
        if tag not in self.tags:
            return None
        digits = re.match(r"\d+(\.\d*)?([eE][+-]?\d{1,2})?(?![\d,])", self.tags[tag])
        if digits is None:
            message = f"<{tag}> is '{shortened(self.tags[tag])}'."
            raise InputError(Fault(message, "Give a plain number.", self.path.name))
        return float(digits[0])

    def table(self, columns: list[str], needed: int) -> Table:
        """Return the lines as a table, without a line of column names."""
        limits.LINKS.check(self.body.count(";"), self.path.name)
        lines = enumerate(self.body.replace(";", " ").split("\n"), 1)
        records = {row: cells for row, line in lines if (cells := line.split())}
        first = next(iter(records), None)
        if first is not None and not any(cell[0].isdigit() for cell in records[first]):
            del records[first]
        width = len(columns)
        padded = [(record + [""] * width)[:width] for record in records.values()]
        frame = pd.DataFrame(padded, columns=columns, dtype="str")
        table = Table(frame, np.array(list(records), dtype=np.int64), self.path.name, (self.path,))
        counts = np.array([len(record) for record in records.values()], dtype=np.intp)
        # Cells have no delimiter of their own, so an empty one would shift the rest along.
        usual = max(needed, min(width, int(np.bincount(counts, minlength=1).argmax())))
        table.refuse(
            counts < usual,
            "",
            lambda at: f"The row has {counts[at]} values where {usual} are needed.",
            f"Give {', '.join(columns[:usual])}.",
        )
        return table


def read_tntp(path: Path, options: NetworkOptions) -> Draft:
    """Read a `_net` file, with coordinates from the `_node` file beside it."""
    file = TntpFile.read(path)
    if "TOTAL OD FLOW" in file.tags:
        raise InputError(Fault("This is a table of trips.", "Give the _net file.", path.name))
    declared, zones = file.number("NUMBER OF LINKS"), int(file.number("NUMBER OF ZONES") or 0)
    limits.LINKS.check(declared or 0, path.name)
    limits.ZONES.check(zones, path.name)
    fixed = {"alpha": "b", "beta": "power"} if options.vdf.startswith("bpr") else {}
    links = recognise_links(file.table(_COLUMNS, _NEEDED), options, fixed)
    mismatch = f"<NUMBER OF LINKS> is {declared or 0:,.0f}, but there are {len(links):,}."
    if declared is not None and len(links) < declared:
        remedy = "Check that the file is whole, or correct the number."
        raise InputError(Fault(mismatch, remedy, path.name))
    first_through = file.number("FIRST THRU NODE") or 1
    nodes = {*links.ids("a_node"), *links.ids("b_node")}
    unit = re.search(r"length\s*\((\w+)\)", file.tags.get("ORIGINAL HEADER", ""), re.IGNORECASE)
    return Draft(
        links,
        nodes=_nodes(path, zones, options),
        direction=np.ones(len(links), dtype=np.intp),
        length_unit=unit_named(unit[1], METRES) if unit else None,
        closed_nodes=frozenset(n for n in nodes if n.isdecimal() and float(n) < first_through),
        notes=(f"{path.name}: {mismatch}",) if len(links) > (declared or np.inf) else (),
    )


def sibling(path: Path, kind: str) -> Path | None:
    """Return the `node` or `trips` file that goes with a `_net` file."""
    stem = re.sub(r"net$", "", path.stem.casefold())
    names = {f"{stem}{kind}{plural}{path.suffix.casefold()}" for plural in ("", "s")}
    return next(
        (file for file in sorted(path.parent.iterdir()) if file.name.casefold() in names), None
    )


def read_tntp_nodes(path: Path, options: NetworkOptions) -> Table:
    """Read a `_node` file."""
    table = recognise(TntpFile.read(path).table(["node", "x", "y"], 3), NODE_FIELDS)
    return with_shapes(table, parse_crs(options.crs), points=True)


def _nodes(path: Path, zones: int, options: NetworkOptions) -> Table:
    """Return the nodes that are zones, which are those numbered first, or that have coordinates."""
    frame = pd.DataFrame({"node_id": np.arange(1, zones + 1).astype(str), "is_centroid": 1})
    table = Table(frame, np.zeros(zones, dtype=np.int64), path.name)
    file = sibling(path, "node") if options.nodes is None else None
    if file is None:
        return recognise(table, NODE_FIELDS)
    placed = read_tntp_nodes(file, options)
    ids = pd.Index(placed.unique_ids("node_id"), dtype="str")
    every = ids.append(pd.Index(frame.node_id).difference(ids))
    frame = pd.DataFrame({"node_id": every, "is_centroid": among(every, frame.node_id)})
    points = None if placed.geometry is None else placed.geometry.reindex(frame.index)
    rows = np.pad(placed.rows, (0, len(every) - len(ids)))
    return recognise(replace(placed, frame=frame, rows=rows, geometry=points), NODE_FIELDS)
