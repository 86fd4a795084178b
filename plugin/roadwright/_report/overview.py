"""The figures of today and of the plan, side by side."""

from typing import NamedTuple

import pandas as pd

from roadwright._report.tables import Column, Table, words
from roadwright._results.numbers import apart, change, figure, percent
from roadwright._results.wording import OBJECTIVES, Summary, hours, is_today
from roadwright_adapters.layers.palette import FULL


class Tile(NamedTuple):
    """One of the few large figures under the answer."""

    label: str
    value: str
    detail: str


def tiles(summary: Summary) -> list[Tile]:
    """Return the figures that a reader should leave with."""
    plan, today = summary["plan"], summary["baseline"]
    if not plan["feasible"]:
        return []
    found = [_benefit(summary)]
    if is_today(summary):
        trips = sum(each["trips"] for each in summary["demand"])
        found.append(Tile("Trips", figure(trips), "in the period modelled"))
    else:
        found.append(Tile("Investment", figure(plan["investment"]), "in the study's money"))
    if plan["revenue"]:
        found.append(Tile("Toll revenue", figure(plan["revenue"]), "in the period modelled"))
    if summary["objective"]["kind"] != "reserve_capacity":
        before = "of capacity" if is_today(summary) else f"{today['max_saturation']:,.0%} today"
        found.append(Tile("Highest saturation", f"{plan['max_saturation']:,.0%}", before))
    return found


def figures_table(summary: Summary, links: pd.DataFrame) -> Table:
    """Return the network's totals."""
    today, plan, objective = summary["baseline"], summary["plan"], summary["objective"]
    rows = {
        objective_title(summary): (objective["baseline"], objective["value"]),
        "Travel time, vehicle-hours": [hours(summary, s["travel_time"]) for s in (today, plan)],
        "Investment": (today["investment"], plan["investment"]),
        "Toll revenue": (today["revenue"], plan["revenue"]),
        "Highest saturation, %": [round(100 * s["max_saturation"], 1) for s in (today, plan)],
        "Link directions over capacity": (links[["base_saturation", "saturation"]] > FULL).sum(),
    }
    pairs = {name: tuple(pair) for name, pair in rows.items() if any(pair)}
    before, after = (
        zip(*(apart(*pair) for pair in pairs.values()), strict=True) if pairs else ((), ())
    )
    if is_today(summary):
        return Table("The network in figures", [words("", pairs), Column("Today", after)])
    moved = [percent(change(*pair), signed=True) for pair in pairs.values()]
    columns = [Column("Today", before), Column("With the plan", after), Column("Change", moved)]
    return Table("The network in figures", [words("", pairs), *columns])


def objective_title(summary: Summary) -> str:
    """Name the objective's value, with its unit."""
    kind = summary["objective"]["kind"]
    time = {"s": "seconds", "min": "minutes", "h": "hours"}[summary["time_unit"]]
    unit = {"total_cost": f", vehicle-{time}", "reserve_capacity": ""}
    return OBJECTIVES[kind] + unit.get(kind, ", vehicle-hours an hour")


def _benefit(summary: Summary) -> Tile:
    objective = summary["objective"]
    before, after = objective["baseline"], objective["value"]
    today = "" if is_today(summary) else f"{figure(before)} today"
    if objective["kind"] == "reserve_capacity":
        return Tile("Demand multiplier", figure(after), today or "times today's demand fits")
    if objective["kind"] != "total_cost":
        return Tile("Performance index", figure(after), today or "vehicle-hours an hour")
    before, after = (hours(summary, summary[side]["travel_time"]) for side in ("baseline", "plan"))
    if is_today(summary):
        return Tile("Travel time", figure(after), "vehicle-hours")
    share = percent(change(before, after), signed=True).replace("-", "−")
    verb = "saved" if after <= before else "added"
    return Tile("Travel time", share, f"{figure(abs(before - after))} vehicle-hours {verb}")
