"""Recognising columns under the names that other programs give them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.tables.headers import key
from roadwright_adapters.tables.table import Table
from roadwright_adapters.wording import listed, shortened

Aliases = Mapping[str, Sequence[str]]
"""Our names, each with its other names, the likeliest first."""

# A label may go by several names at once, and the first is taken. For the rest that is a fault.
_LABELS = {"link_id", "link_type", "name", "node_id", "zone_id", "signal", "x", "y"}
# These mean something of their own, though they are close to per_length, min_green or max.
_INNOCENT = set(map(key, ["length", "link", "flow", "green", "max_speed", "max_saturation"]))


class AmbiguousFieldsError(InputError):
    """More than one column could be a field."""

    likeliest: Mapping[str, str]
    """The column that is most often meant, by our name."""


def every_name(fields: Aliases) -> list[str]:
    """Return our names and all their aliases."""
    return [name for ours, theirs in fields.items() for name in (ours, *theirs)]


def recognise(table: Table, fields: Aliases, given: Mapping[str, str] | None = None) -> Table:
    """Return the table with its columns answering to our names. `given` settles some."""
    names = dict(given or {})
    plain = replace(table, names=None)
    faults, likeliest = [], {}
    for ours in fields:
        header = None if ours in names else plain.header(ours)
        if header is not None and header not in names.values():
            names[ours] = header
    for ours, aliases in fields.items():
        if ours in names:
            continue
        headers = dict.fromkeys(h for alias in aliases for h in plain.headers_like(alias))
        found = [header for header in headers if header not in names.values()]
        if found:
            names[ours] = found[0]
        if ours not in _LABELS and not all(_same(table, found[0], other) for other in found[1:]):
            remedy = f"Rename the right one to '{ours}'"
            if "a_node" in fields:
                remedy = f'Say which in [network], as in fields.{ours} = "{found[0]}"'
            message = f"More than one column could be '{ours}': {listed(found)}."
            faults.append(Fault(message, f"{remedy}.", table.label))
            likeliest[ours] = found[0]
    if faults:
        error = AmbiguousFieldsError(*faults)
        error.likeliest = likeliest
        raise error
    return replace(table, names=names)


def near_misses(table: Table, required: Sequence[str], optional: Sequence[str]) -> list[str]:
    """Return a warning for each unread column that looks meant for an optional one."""
    read = {table.header(name) for name in (*required, *optional)}
    return [
        f"{table.label}: column '{shortened(header)}' is not read. If it is '{name}', rename it."
        for name in optional
        if name not in table
        for header in table.columns
        if header not in read and key(header) not in _INNOCENT and _resembles(header, name)
    ]


def _resembles(header: str, name: str) -> bool:
    """Match a misspelling, or a name with words cut short, left out or added."""
    theirs, ours = re.findall(r"[a-z]{2,}", header.casefold()), name.split("_")
    short = all(any(word.startswith(part) for word in ours) for part in theirs)
    added = set(ours) <= set(theirs)
    close = SequenceMatcher(None, key(header), key(name)).ratio() >= 0.85
    return close or added or (short and len("".join(theirs)) >= 3)


def _same(table: Table, first: str, second: str) -> bool:
    return bool(table.frame[first].equals(table.frame[second]))
