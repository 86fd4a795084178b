"""The tables of what a plan changes."""

import geopandas as gpd
import numpy as np
import pandas as pd

from roadwright._report.tables import Column, Table, bars, filled, numbers, rest, saturations, words
from roadwright._results.numbers import figure
from roadwright_adapters.layers.palette import MEASURES

LEVER_NAMES = {
    "projects": "New roads",
    "capacity": "Widenings",
    "directions": "One-way streets",
    "tolls": "Tolls",
    "signals": "Signals",
}
_QUANTITIES = {"capacity": "Capacity", "directions": "Capacity", "tolls": "Toll"}
_FIRST = {"projects": "dearest", "capacity": "dearest", "signals": "busiest"}
_MOST_ROWS = 20
_MARKED_OF_MANY = 6
"""Numbers on the map for a lever with more changes than its table holds."""


def numbered(changes: gpd.GeoDataFrame, junctions: pd.DataFrame | None) -> gpd.GeoDataFrame:
    """Order the changes as they are told, and give a `number` to those that the map points at."""
    order = changes["lever"].map(list(MEASURES).index).to_numpy(int)
    traffic = np.zeros(len(changes))
    if junctions is not None:
        flow = dict(zip(junctions["junction"].astype(str), junctions["flow"], strict=True))
        traffic = changes["item"].astype(str).map(flow).where(changes["lever"] == "signals", 0)
    changes = changes.iloc[np.lexsort([-np.asarray(traffic, float), order])]
    levers = changes.groupby("lever")["lever"]
    marked = (levers.transform("size") <= _MOST_ROWS) | (levers.cumcount() < _MARKED_OF_MANY)
    return changes.assign(number=marked.cumsum().where(marked, 0))


def measure_tables(changes: pd.DataFrame, junctions: pd.DataFrame | None) -> list[Table]:
    """Return a table for each lever, from numbered changes."""
    return [_table(lever, rows, junctions) for lever, rows in changes.groupby("lever", sort=False)]


def _table(lever: str, rows: pd.DataFrame, junctions: pd.DataFrame | None) -> Table:
    shown, total = rows.head(_MOST_ROWS), rows["cost"].sum()
    marks = [str(number or "") for number in shown["number"]]
    columns = [Column("No.", marks, "marker", [MEASURES[lever]] * len(shown))]
    if lever == "signals" and junctions is not None:
        columns += _retimings(shown, junctions)
    else:
        columns += [words("Change", shown["text"]), words("Street", shown["name"])]
    if quantity := _QUANTITIES.get(lever):
        columns += [
            numbers(f"{quantity} today", shown["before"]),
            numbers("With the plan", shown["after"]),
        ]
    notes = [rest(len(shown), len(rows), "changes.csv", _FIRST.get(lever, "first"))]
    if total:
        columns.append(numbers("Cost", shown["cost"]))
        notes.append(f"The {len(rows):,} together cost {figure(total)}." if len(rows) > 1 else "")
    if "contribution" in shown and shown["contribution"].notna().any():
        columns.append(_contributions(shown["contribution"]))
        notes.append(
            "A project's contribution is how much worse the objective gets if it alone is dropped. "
            "Projects help and hinder each other, so contributions do not add up to the benefit."
        )
    return Table(LEVER_NAMES[lever], filled(*columns), " ".join(filter(None, notes)))


def _retimings(changes: pd.DataFrame, junctions: pd.DataFrame) -> list[Column]:
    by_name = junctions.set_axis(junctions["junction"].astype(str))
    own = by_name.reindex(changes["item"].astype(str))
    return [
        words("Junction", changes["item"]),
        words("Streets", changes["name"]),
        words("Greens today", own["base_timing"], "number"),
        words("With the plan", own["timing"], "number"),
        saturations("Fullest approach today", own["base_saturation"]),
        saturations("With the plan", own["saturation"]),
    ]


def _contributions(values: pd.Series) -> Column:
    essential = np.isposinf(values.to_numpy(float))
    cells = np.where(essential, "trips need it", numbers("", values).cells).tolist()
    return Column("Contribution", cells, bars=bars(values))
