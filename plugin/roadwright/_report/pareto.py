"""The trade-off between reserve capacity and the performance index."""

from typing import NamedTuple

import pandas as pd

from roadwright._report.charts import Chart, Plot
from roadwright._report.tables import Table, filled, numbers, saturations, words


class Front(NamedTuple):
    """The plans that no other beats on both counts."""

    chart: Chart
    table: Table


def pareto_front(points: pd.DataFrame | None) -> Front | None:
    """Return the plot and the table of the front, if the result has one."""
    if points is None or not len(points):
        return None
    multiplier, index = points["multiplier"].tolist(), points["performance_index"].tolist()
    knee = int(points["knee"].argmax()) if points["knee"].any() else None
    plot = Plot("Demand multiplier", "Performance index, vehicle-hours an hour")
    # Past capacity today's delay soars, and all of it would flatten the front.
    today = points["base_performance_index"].where(lambda own: own <= 2 * max(index))
    plot.reference(multiplier, today.tolist(), "Today's timings")
    plot.points(multiplier, index)
    if knee is not None:
        plot.mark(multiplier[knee], index[knee], "Knee")
    caption = (
        "Each point is a plan, scored at the demand it carries. Lower and further right is better."
    )
    columns = filled(
        words("Point", points["point"]),
        numbers("Demand multiplier", multiplier),
        numbers("Performance index", index),
        numbers("With today's timings", points["base_performance_index"]),
        numbers("Delay, vehicle-hours an hour", points["delay"]),
        numbers("Stops an hour", points["stops"]),
        numbers("Cycle, s", points["cycle"]),
        saturations("Highest saturation", points["max_saturation"]),
        words("Best for weights", points["weights"].map(_weights, na_action="ignore")),
    )
    note = "The rest of this report is about the marked plan. The folder pareto has them all."
    return Front(plot.chart(caption), Table("", columns, note, knee))


def _weights(text: object) -> str:
    return ", ".join(str(text).split())
