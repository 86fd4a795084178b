"""Several optimisations of one study, side by side."""

import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from typing import Any

from roadwright._api import as_study, assign, check, optimize, optimize_with
from roadwright._progress import Listener, Progress, stopping_on_interrupt
from roadwright._results.comparison import Comparison
from roadwright._results.result import Result
from roadwright._searching import search_on_one_worker
from roadwright._study.study import Study
from roadwright_adapters.errors import Fault, InputError


def compare(
    study: Study | str | PathLike[str],
    *,
    progress: Listener | None = None,
    stop: threading.Event | None = None,
) -> Comparison:
    """Do nothing, optimise each lever alone, and optimise all of them together."""
    study = as_study(study)
    levers = study._spec.levers
    variants = {lever: _only(study, lever) for lever in levers}
    if len(levers) != 1:
        variants["all"] = study
    results = _optimize_each(variants, progress, stop)
    return Comparison(study.name, None, {"do_nothing": assign(study, progress=progress), **results})


def sweep(
    study: Study | str | PathLike[str],
    key: str,
    values: Iterable[Any],
    *,
    progress: Listener | None = None,
    stop: threading.Event | None = None,
) -> Comparison:
    """Optimise once for each value of a key, such as `"constraints.budget"`."""
    study = as_study(study)
    variants = {str(value): study.replace({key: value}) for value in values}
    if not variants:
        raise InputError(Fault("There is no value to try.", "Give one or more.", field=key))
    return Comparison(study.name, key, _optimize_each(variants, progress, stop))


def _only(study: Study, lever: str) -> Study:
    """Hold every other lever at today's setting. Signals and unbuilt roads stay in the model."""
    held = {"signals": {"signals.optimize": False}, "projects": {"projects.optimize": False}}
    changes: dict[str, Any] = {}
    for other in study._spec.levers:
        if other != lever:
            changes |= held.get(other, {other: None})
    return study.replace(changes)


def _optimize_each(
    variants: Mapping[str, Study], listener: Listener | None, stop: threading.Event | None
) -> dict[str, Result]:
    # A fault in the last variant should not wait for all the others to be optimised.
    for variant in list(variants.values())[1:]:
        check(variant)
    stop = stop or threading.Event()
    if len(variants) > 1 and all(each._spec.search.scheduler for each in variants.values()):
        return _all_at_once(variants, Progress(listener), stop)
    results = {}
    for number, (name, variant) in enumerate(variants.items(), start=1):
        Progress(listener).emit("variant", text=name, number=number, count=len(variants))
        results[name] = optimize(variant, progress=listener, stop=stop)
        if stop.is_set():
            break
    return results


def _all_at_once(
    variants: Mapping[str, Study], progress: Progress, stop: threading.Event
) -> dict[str, Result]:
    """Give each variant's whole search to a worker of the cluster."""
    progress.stage(f"Searching {len(variants)} variants on the cluster")

    def one(variant: Study) -> Result:
        return optimize_with(search_on_one_worker, variant, None, stop)

    with stopping_on_interrupt(stop), ThreadPoolExecutor(min(len(variants), 32)) as threads:
        return dict(zip(variants, threads.map(one, variants.values()), strict=True))
