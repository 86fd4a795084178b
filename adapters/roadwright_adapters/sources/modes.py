"""Who may use a link, as AequilibraE's one letter for each mode."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from roadwright_adapters.tables.table import Texts

NOT_MOTOR = "wb"
_LETTERS = {
    **dict.fromkeys(["car", "cars", "sov", "hov2", "hov3+"], "c"),
    **dict.fromkeys(["truck", "trucks", "hgv"], "T"),
    **dict.fromkeys(["bus", "buses", "transit"], "t"),
    **dict.fromkeys(["walk", "foot", "pedestrian"], "w"),
    **dict.fromkeys(["bike", "bicycle"], "b"),
    **dict.fromkeys(["auto", "drive"], "cTt"),
    "all": "cTtwb",
}
_ORDER = "cTtwb"


def mode_letters(cells: Sequence[str], groups: Mapping[str, str] | None = None) -> Texts:
    """Turn lists of uses such as `WALK, BIKE` into letters. Letters stay as they are.

    `groups` gives the uses that a name stands for. A link that is open to all gets no letters.
    """
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    letters = [_letters(cell, groups or {}) for cell in distinct]
    return np.array(letters, dtype=object)[np.asarray(codes, dtype=np.intp)]


def unknown_uses(cells: Sequence[str], groups: Mapping[str, str]) -> list[str]:
    """Return the uses that have no letter."""
    return sorted({use for cell in set(cells) for use in _uses(cell, groups)} - set(_LETTERS))


def _letters(cell: str, groups: Mapping[str, str]) -> str:
    known = [_LETTERS[use] for use in _uses(cell, groups) if use in _LETTERS]
    if not known:
        return re.sub(r"[\s,;|]", "", cell)
    letters = "".join(letter for letter in _ORDER if letter in "".join(known))
    return "" if letters == _ORDER else letters


def _uses(cell: str, groups: Mapping[str, str]) -> set[str]:
    waiting, seen = _split(cell), set()
    while waiting:
        use = waiting.pop()
        if use not in seen:
            seen.add(use)
            waiting += _split(groups.get(use, ""))
    return {use for use in seen if use not in groups or use == "car"}


def _split(cell: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", cell.casefold())
