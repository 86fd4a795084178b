"""The `[signals]` section."""

from dataclasses import dataclass, replace

import numpy as np

from roadwright._build.choices import Choice
from roadwright._build.site import Site
from roadwright._build.stages import Layout, read_stages
from roadwright._build.timings import read_timings
from roadwright_adapters.errors import InputError
from roadwright_models.levers.splits import Splits
from roadwright_models.supply import Supply


@dataclass(frozen=True, eq=False)
class Signals:
    """A study's signals."""

    layout: Layout
    base: Supply
    """Today's network with them in it."""
    choice: Choice | None
    """Their lever, unless they are held fixed."""


def build_signals(site: Site, base: Supply) -> Signals:
    """Put the study's signals on the network, at today's timings."""
    section = site.spec.signals
    assert section is not None
    layout = read_stages(site, section.stages)
    timing = read_timings(site, layout, section.timings)
    network = replace(base.network, saturation_flow=layout.saturation_flow)
    base = replace(base, network=network, timing=timing)
    if not section.optimize:
        return Signals(layout, base, None)
    assert section.split is not None
    _check_splits_can_add_up(site, layout, *section.split)
    return Signals(layout, base, Choice(Splits(timing, *section.split)))


def _check_splits_can_add_up(site: Site, layout: Layout, lower: float, upper: float) -> None:
    counts = np.bincount(layout.stages.junction)
    faults = [
        site.study._fault(
            "signals.split",
            f"The {counts[at]} stages of junction {layout.junctions[at]} cannot add up to 1 "
            f"with shares from {lower:g} to {upper:g}.",
            f"Widen the range to include {1 / counts[at]:.3g}.",
        )
        for at in np.flatnonzero((counts * lower > 1 + 1e-12) | (counts * upper < 1 - 1e-12))[:20]
    ]
    if faults:
        raise InputError(*faults)
