"""Set up a search as the study's `[search]` section asks, and run it."""

import threading

from roadwright._build.model import Model
from roadwright._progress import Progress
from roadwright._signal_search import solve_study
from roadwright._study.schema import Section
from roadwright_models.search.monitor import Monitor
from roadwright_models.search.run import Run, Settings
from roadwright_models.search.solve import Outcome


def search(model: Model, progress: Progress, stop: threading.Event) -> Outcome:
    """Score doing nothing, then search from there."""
    section = model.site.spec.search
    options = {name: dict(table) for name, table in section if isinstance(table, Section)}
    settings = Settings(section.seed, section.max_evaluations, model.site.workers, options)
    progress.stage("Assigning today's network")
    baseline = model.problem.baseline()
    progress.stage("Searching")
    monitor = Monitor(section.time_limit, stop)
    with progress.following(monitor, baseline.value):
        return solve_study(model, Run(model.problem, baseline, settings, monitor), baseline)
