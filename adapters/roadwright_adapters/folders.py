"""Files and folders that are written whole or not at all."""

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
    nearest = next((parent for parent in folder.parents if os.path.lexists(parent)), folder)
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
        raise _not_written(folder, error) from error
    finally:
        shutil.rmtree(new, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Force the files to disk, since a full disk may otherwise be noticed only later."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Give a name to write under, which becomes `path` if the block succeeds."""
    check_writable(path)
    new = path.with_name(f".writing-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield new
        new.replace(path)
    except OSError as error:
        raise _not_written(path, error) from error
    finally:
        new.unlink(missing_ok=True)


def _not_written(path: Path, error: OSError) -> RoadwrightError:
    return RoadwrightError(
        f"{path} could not be written: {error.strerror or error}. What was there before is "
        "unchanged. Free some disk space, close any program that has it open, or choose "
        "another place."
    )
