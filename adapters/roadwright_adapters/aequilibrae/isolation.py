"""Keeping our assignments apart from the user's terminal and open project.

Two things cannot be set on our own objects, since AequilibraE uses them as it makes those objects:
a progress bar that all loadings share, and the open project's parameters. We stand in for both
while any thread of ours is assigning, and put them back after.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from types import SimpleNamespace

from aequilibrae.paths.all_or_nothing import allOrNothing
from aequilibrae.paths.results import assignment_results

NO_BAR = SimpleNamespace(emit=lambda _: None)

# A negative number is the cores to leave free. AequilibraE fails on a positive one here.
_ONE_CORE = SimpleNamespace(parameters={"system": {"cpus": -1_000_000}})
_LOCK = Lock()
_SET_ASIDE: list[tuple[object, object]] = []


@contextmanager
def isolated() -> Iterator[None]:
    """Run AequilibraE without progress bars, and on one core unless it is told otherwise."""
    with _LOCK:
        _SET_ASIDE.append((allOrNothing.signal, assignment_results.Parameters))
        allOrNothing.signal, assignment_results.Parameters = NO_BAR, lambda: _ONE_CORE
    try:
        yield
    finally:
        with _LOCK:
            allOrNothing.signal, assignment_results.Parameters = _SET_ASIDE.pop()
