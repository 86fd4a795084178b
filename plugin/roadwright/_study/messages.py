"""Pydantic's errors, said in the study's own words."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from roadwright._study.schema import Section, Spec
from roadwright_adapters.errors import Fault


def faults(error: ValidationError, file: str | None, lines: dict[str, int]) -> list[Fault]:
    """Return one fault for each key that is wrong. `lines` says where each key stands."""
    found: dict[str, Fault] = {}
    for detail in error.errors():
        path = _key_path(detail["loc"])
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)
        message, remedy = _explain(detail, path)
        row = lines.get(key) or lines.get(key.rpartition(".")[0])
        found.setdefault(key, Fault(message, remedy, file, row, key))
    return list(found.values())


def _key_path(location: Sequence[str | int]) -> list[str | int]:
    """Drop what follows a key in pydantic's location: the branch of a union, or a list index."""
    path: list[str | int] = []
    section: type[Section] | None = Spec
    for part in location:
        if section is None:
            break
        path.append(part)
        if isinstance(part, str):
            field = section.model_fields.get(part)
            section = next(_sections_in(field.annotation), None) if field else None
    return path


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _all_keys(section: type[Section] = Spec, prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for inner in _sections_in(field.annotation):
            yield from _all_keys(inner, f"{prefix}{name}.")


def _explain(detail: ErrorDetails, path: list[str | int]) -> tuple[str, str]:
    given = detail["input"]
    match detail["type"]:
        case "extra_forbidden":
            return "This key is unknown.", _suggestion([str(p) for p in path if isinstance(p, str)])
        case "missing" if len(path) == len(detail["loc"]):
            return "This key is missing.", "Add it: docs/study.md lists every key."
        case "missing" | "too_long" | "tuple_type":
            return f"{given!r} is not a range.", "Write it as [min, max]."
        case "literal_error" if path == ["version"]:
            return f"This release reads version 1, not {given!r}.", "Upgrade Roadwright."
        case "literal_error":
            return f"{given!r} is not one of the choices.", f"Use {detail['ctx']['expected']}."
        case "model_type":
            return f"{given!r} is not a section.", f"Put its keys under [{path[0]}]."
        case "value_error":
            reason = str(detail["ctx"]["error"])
            return f"{reason[0].upper()}{reason[1:]}.", "See docs/study.md."
    return f"{given!r} will not do.", detail["msg"].replace("Input", "It", 1) + "."


def _suggestion(path: list[str]) -> str:
    section, name = ".".join(path[:-1]), path[-1]
    keys = [key.rpartition(".") for key in _all_keys()]
    here = [last for parent, _, last in keys if parent == section]
    if elsewhere := [parent for parent, _, last in keys if last == name and parent]:
        return f"It belongs under {' or '.join(f'[{parent}]' for parent in elsewhere)}."
    if nearest := difflib.get_close_matches(name.lower(), here, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"The keys here are {', '.join(here)}."
