"""Column names as people type them, and finding the row that holds them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

SHAPEFILE_LETTERS = 10
TOP_ROWS = 50
"""How far down a file its header may be."""

_NUMBER = re.compile(r" *-?\d[\d., ]*")
_BRACKETS = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]\W*$")


def key(header: str) -> str:
    """Return a header without its case, spaces, punctuation and trailing remark in brackets."""
    plain = unicodedata.normalize("NFKC", header[:200])
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", plain).casefold())


def remark(header: str) -> str:
    """Return what a header has in trailing brackets: often a unit."""
    found = _BRACKETS.search(header[:200])
    return found[1].strip() if found else ""


def distinct(headers: Iterable[object]) -> list[str]:
    """Return headers as trimmed text, with a number in brackets after each repeat."""
    seen: Counter[str] = Counter()
    names = []
    for header in headers:
        name = str(header).strip()
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def matches(cells: Iterable[str], expected: Collection[str]) -> int:
    """Return how many of the expected names are among the cells."""
    return len({key(cell) for cell in cells} & {key(name) for name in expected} - {""})


def find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> tuple[int, int]:
    """Return the position of the header among the top rows, and how many names it matches.

    Without two expected names to go by, it is the first row about as wide as the data.
    """
    wanted = {key(name) for name in expected} - {""}
    scores = [len(wanted.intersection(map(key, row[:200]))) for row in rows]
    widths = [_width(row) for row in rows]
    best = max(scores, default=0)
    if best >= 2:
        return scores.index(best), best
    widest = max(widths, default=0)
    wide = [at for at, width in enumerate(widths) if width == widest or width > max(1, widest / 2)]
    named = [at for at in wide if scores[at] and not numbers_in(rows[at])]
    first = (named or wide or [0])[0]
    return first, scores[first] if scores else 0


def numbers_in(row: Sequence[str]) -> int:
    """Return how many of a row's cells look like numbers."""
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row)


def _width(row: Sequence[str]) -> int:
    if row and row[0].lstrip().startswith("#"):
        return 0
    # The corner of a square table is often empty.
    return sum(bool(cell.strip()) for cell in row[1:]) + any(cell.strip() for cell in row)
