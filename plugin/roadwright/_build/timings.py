"""Tables of timings, to and from the model's `Timing`."""

import numpy as np
import pandas as pd

from roadwright._build.site import Site
from roadwright._build.stages import Layout
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.roads import Source
from roadwright_adapters.tables import Table
from roadwright_models.signals.stages import Timing

_ROUNDED = 0.02
"""How far splits typed to two decimals may be from adding up to 1."""


def read_timings(site: Site, layout: Layout, source: Source | None) -> Timing:
    """Read timings. Junctions that the table leaves out get equal shares."""
    stages = layout.stages
    if source is None:
        return Timing(stages, stages.equal_shares())
    table = site.table(source, ["junction", "stage"], ["green", "split", "cycle", "offset"])
    column = "split" if "split" in table else "green"
    if column not in table:
        raise InputError(Fault("There is no green or split column.", "Add one.", table.label))
    rows = stage_rows(site, layout, table)
    given = np.where(rows >= 0, table.numbers(column, minimum=0.0)[rows], stages.equal_shares())
    total = np.bincount(stages.junction, given)[stages.junction]
    timing = Timing(stages, np.where(np.abs(total - 1) < 1e-12, given, given / np.maximum(total, 1e-300)))
    for stage in np.flatnonzero((np.abs(total - 1) > _ROUNDED) & (column == "split"))[:1]:
        message = f"The splits of junction {layout.keys[stage][0]} add up to {total[stage]:g}."
        raise InputError(table.fault(int(rows[stage]), column, message, "Make them add up to 1."))
    starved = stages.by_stage((timing.green() == 0).astype(float)) > 0
    for stage in np.flatnonzero(starved)[:1]:
        raise InputError(table.fault(int(rows[stage]), column, "An approach gets no green.", "Give this stage some."))
    return timing


def stage_rows(site: Site, layout: Layout, table: Table) -> np.ndarray:
    """Return each stage's row in a table of timings, or -1 if its whole junction is left out."""
    stage = {key: at for at, key in enumerate(layout.keys)}
    rows, faults = np.full(len(stage), -1), []
    for at, key in enumerate(zip(table.ids("junction"), table.ids("stage"), strict=True)):
        if key not in stage:
            message = f"Junction {key[0]} has no stage {key[1]} in the table of stages."
            faults.append(table.fault(at, "stage", message, "Correct it, or add the stage there."))
        elif rows[stage[key]] >= 0:
            faults.append(table.fault(at, "stage", "This stage is listed twice.", "Keep one row."))
        else:
            rows[stage[key]] = at
    timed = np.bincount(layout.stages.junction, rows >= 0) > 0
    for missing in np.flatnonzero((rows < 0) & timed[layout.stages.junction]):
        message = "Stage {1} of junction {0} has no row.".format(*layout.keys[missing])
        faults.append(Fault(message, "Give every stage of a junction its timing.", table.label))
    if not len(table):
        faults.append(Fault("The table has no rows.", "List the timings.", table.label))
    if faults:
        raise InputError(*faults)
    if not timed.all():
        site.findings.warnings.append(f"{table.label} leaves out {(~timed).sum()} junctions, which get equal shares.")
    return rows


def timings_table(layout: Layout, timing: Timing) -> pd.DataFrame:
    """Return timings in the form that `read_timings` takes."""
    table = pd.DataFrame(layout.keys, columns=["junction", "stage"])
    return table.assign(split=timing.share)
