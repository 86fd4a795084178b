"""What a result was made from: the versions of the software and the hashes of the inputs."""

import hashlib
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path

from roadwright._version import __version__
from roadwright_adapters.aequilibrae.database import network_digest


def versions() -> dict[str, str]:
    """Return the versions of what the figures depend on."""
    libraries = {
        name: version(name) for name in ("aequilibrae", "highspy", "numba", "numpy", "scipy")
    }
    return {"roadwright": __version__, "python": platform.python_version(), **libraries}


def input_hashes(files: Iterable[Path]) -> dict[str, str]:
    """Return each file's SHA-256."""
    return {path.as_posix(): _digest(path) for path in dict.fromkeys(files)}


def changed_inputs(files: Iterable[Path], recorded: Mapping[str, str]) -> list[str]:
    """Return the files whose hashes are no longer those that a result recorded for them."""
    now = input_hashes(files)
    return [path for path, digest in now.items() if recorded.get(path, digest) != digest]


def _digest(path: Path) -> str:
    # A project's database changes whenever a result is registered, though its network does not.
    if path.name == "project_database.sqlite":
        return network_digest(path)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
