"""Data that is not part of the project."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("ROADWRIGHT_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared(relative):
    """Return a path under the shared folder, or skip the test."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} from the shared folder")
    return path
