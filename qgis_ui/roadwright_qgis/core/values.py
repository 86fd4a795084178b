"""Values as they are typed and shown."""

from __future__ import annotations

import re
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?\d+,\d+", re.ASCII)
_ID = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)


def as_number(text: str) -> Any:
    """Return a number, None for a blank, or else the text, which the engine will refuse.

    `1,500` stays text, since it could be either of two numbers.
    """
    text = text.strip()
    plain = text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
    if not _NUMBER.fullmatch(plain):
        return text or None
    return int(plain) if plain.lstrip("+-").isdecimal() else float(plain)


def as_id(text: str) -> int | str:
    """Return an id as a study lists it. `007` stays text."""
    return int(text) if _ID.fullmatch(text) else text


def as_text(value: Any) -> str:
    """Return a value as it is shown for editing."""
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def figure(value: float, digits: int = 5) -> str:
    """Return a number to so many digits, or to the unit if it has more."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def counted(count: int, noun: str) -> str:
    """Return `1 link` or `1,200 links`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
