"""The units of a source's lengths, speeds and times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import UNIT_SECONDS, NetworkOptions, TimeUnit
from roadwright_adapters.sources.draft import Draft
from roadwright_adapters.tables import Table
from roadwright_adapters.tables.headers import remark
from roadwright_adapters.tables.numerals import Floats

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
METRES_PER_SECOND = {"km/h": 1 / 3.6, "mph": 1609.344 / 3600, "m/s": 1.0}
SECONDS = {str(unit): seconds for unit, seconds in UNIT_SECONDS.items()}

_SPELLINGS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    "km/h": "kph kmh kmph km/hr",
    "mph": "mi/h",
    "m/s": "mps",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_AGREEMENT = 1.25
"""How far stated lengths may typically differ from drawn ones. Miles are 1.6 from kilometres."""


@dataclass(frozen=True)
class Units:
    """What a source's lengths and speeds are in."""

    length: str | None
    speed: str
    guessed: frozenset[str]
    """Which of `length_unit` and `speed_unit` nobody stated."""
    notes: tuple[str, ...] = ()


def unit_named(word: str, among: Mapping[str, float]) -> str | None:
    """Return our name for a unit, if it is among these."""
    unit = _UNITS.get(word.strip(" .").casefold())
    return unit if unit in among else None


def header_unit(table: Table, name: str, among: Mapping[str, float]) -> str | None:
    """Return the unit in a header such as `Length (ft)` or `speed_kph`."""
    header = table.header(name) or table.header(f"{name}_ab") or ""
    words = [word for word in re.split(r"[\s_]+", header) if word.casefold() not in {"ab", "ba"}]
    last = words[-1] if len(words) > 1 else ""
    return unit_named(remark(header), among) or unit_named(last, among)


def settle_units(draft: Draft, options: NetworkOptions, drawn: Floats) -> Units:
    """Take units from the study, else the source, else the links' `drawn` lengths in metres."""
    links = draft.links
    chosen = _chosen(options.length_unit, METRES, "length_unit")
    length = chosen or header_unit(links, "length", METRES) or draft.length_unit
    guessed, notes = set(), []
    if "length" not in links and "length_ab" not in links:
        length, imperial = "km", _in_feet(links)
    else:
        measured = _measured_unit(links, drawn)
        if measured and length and measured != length:
            kept = "as length_unit says" if chosen else "as drawn. Set length_unit to overrule that"
            notes.append(
                f"{links.label}: lengths are said to be in {length}, but match the map in "
                f"{measured}. They were read in {chosen or measured}, {kept}."
            )
        if measured and measured != length and not chosen:
            length = measured
            guessed.add("length_unit")
        imperial = length in {"ft", "mi"}
    speed = _chosen(options.speed_unit, METRES_PER_SECOND, "speed_unit")
    speed = speed or header_unit(links, "speed", METRES_PER_SECOND) or draft.speed_unit
    if speed is None:
        speed = "mph" if imperial else "km/h"
        guessed.add("speed_unit")
    return Units(length, speed, frozenset(guessed), tuple(notes))


def likely_time_unit(metres: Floats, times: Floats) -> TimeUnit | None:
    """Return the unit of time in which a typical link is driven at 4 to 240 km/h, if any."""
    both = (metres > 0) & (times > 0)
    if not both.any():
        return None
    speed = 3.6 * np.median(metres[both] / times[both])
    return next((unit for unit, size in UNIT_SECONDS.items() if 4 <= speed / size < 240), None)


def _chosen(word: str | None, among: Mapping[str, float], setting: str) -> str | None:
    if word is not None and unit_named(word, among) is None:
        remedy = f"Use one of {', '.join(among)}."
        raise InputError(Fault(f"'{word}' is not a unit.", remedy, field=f"network.{setting}"))
    return None if word is None else unit_named(word, among)


def _in_feet(links: Table) -> bool:
    crs = None if links.geometry is None else links.geometry.crs
    return crs is not None and any("foot" in axis.unit_name for axis in crs.axis_info[:1])


def _measured_unit(links: Table, drawn: Floats) -> str | None:
    try:
        stated = links.numbers("length" if "length" in links else "length_ab", default=np.nan)
    except InputError:
        return None  # Reported when the lengths are read.
    both = (stated > 0) & (drawn > 0)
    if not both.any():
        return None
    metres = np.median(drawn[both] / stated[both])
    fits = (unit for unit, size in METRES.items() if 1 / _AGREEMENT < metres / size < _AGREEMENT)
    return next(fits, None)
