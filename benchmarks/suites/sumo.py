"""Our timings, equal splits and SUMO's own tools, all judged by SUMO.

Each timing gets the routes of its own equilibrium, and the same vehicles, lanes and seeds.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import roadwright
from benchmarks.harness import Check, Row, case
from benchmarks.streets import arterial, grid
from benchmarks.sumo_tools import timed_by_sumo
from roadwright._build.model import build_model
from roadwright._build.saved_plan import saved_supply
from roadwright._exports.sumo.comparison import run_seeds
from roadwright._exports.sumo.trials import Trial, build_trials
from roadwright_adapters.sumo.simulation import estimate

SEEDS = 5
_SAVING = 0.10
_SUMO_DRIVERS = {"signals.platoon_dispersion": 0.1, "objective.stop_penalty": 4.0}
"""Their speeds vary by a tenth, and braking from 50 km/h and regaining it costs them 4 s."""


def against_sumo(make: Callable[[], roadwright.Study]) -> Row:
    """Compare mean delay. The tools are judged by the best of their plans on the first seed."""
    study = make().replace(_SUMO_DRIVERS)
    model = build_model(study)
    ours = saved_supply(model, roadwright.optimize(study))
    trials = build_trials(model, {"ours": ours, "equal": model.problem.base} | timed_by_sumo(model))
    with tempfile.TemporaryDirectory() as scratch:
        for trial in trials:
            trial.scenario.write(Path(scratch) / trial.scenario.name)
        run = partial(run_seeds, folder=Path(scratch), workers=model.site.workers)
        trials[2:] = [trials[2 + run(trials[2:], seeds=1)["delay"].argmin()]]
        runs = run(trials, seeds=SEEDS)
    own, _, tools = (runs[runs["scenario"] == trial.scenario.name]["delay"] for trial in trials)
    saving = estimate((tools.to_numpy() - own.to_numpy()) / tools.mean())
    return Row(
        f"{saving.mean:.1%} less delay ({saving.low:.1%} to {saving.high:.1%})",
        f"≥ {_SAVING:.0%}",
        saving.mean >= _SAVING,
        remark="; ".join(_described(trial, runs) for trial in trials),
    )


def _described(trial: Trial, runs: pd.DataFrame) -> str:
    runs = runs[runs["scenario"] == trial.scenario.name]
    delay = estimate(runs["delay"].tolist())
    return (
        f"{trial.scenario.name}, cycle {trial.flows.supply.timing.cycle:g} s: "
        f"{delay.mean:.1f} ± {delay.high - delay.mean:.1f} s "
        f"(model {trial.predicted['delay']:.1f}), trip {runs['travel_time'].mean():.1f} s, "
        f"{runs['stops'].mean():.2f} stops, {runs['unfinished'].sum()} unfinished, "
        f"{runs['teleports'].sum()} teleports"
    )


_STUDIES = {
    "allsop-charlesworth": partial(case, "allsop-charlesworth/delay", {"signals.timings": None}),
    "arterial": arterial,
    "grid": grid,
}
CHECKS: dict[str, Check] = {
    f"sumo/{name}": partial(against_sumo, make) for name, make in _STUDIES.items()
}
