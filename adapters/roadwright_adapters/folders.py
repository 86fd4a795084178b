"""Folders that are written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from roadwright_adapters.errors import Fault, InputError, RoadwrightError


def check_writable(folder: Path) -> None:
    """Refuse a place where no folder can be made, before any work is spent on filling it."""
    folder = folder.resolve()
    nearest = next(parent for parent in (*folder.parents, folder) if os.path.lexists(parent))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        message = f"Nothing can be written in {nearest}."
        raise InputError(Fault(message, "Choose another output folder.", str(folder)))


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if the block succeeds."""
    folder = folder.resolve()
    check_writable(folder)
    tag = uuid.uuid4().hex[:8]
    new = folder.with_name(f".{folder.name}.writing-{tag}")
    old = folder.with_name(f"{folder.name}.previous-{tag}")
    try:
        new.mkdir(parents=True)
        yield new
        _flush(new)
        if folder.exists():
            folder.rename(old)
        try:
            new.rename(folder)
        finally:
            if old.exists() and not folder.exists():
                old.rename(folder)
    except OSError as error:
        raise RoadwrightError(
            f"{folder} could not be written: {error.strerror or error}. What was there before is "
            "unchanged. Free some disk space, close any program that has its files open, or choose "
            "another folder."
        ) from error
    finally:
        shutil.rmtree(new, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Force the files to disk, since a full disk may otherwise be noticed only later."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
