"""The report on several plans: each lever alone and together, or one for each value of a key."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from roadwright._report.charts import Chart, Plot
from roadwright._report.measures import LEVER_NAMES
from roadwright._report.overview import objective_title
from roadwright._report.page import render
from roadwright._report.tables import Column, Table, filled, numbers, saturations, words
from roadwright._results import wording
from roadwright._results.numbers import NOTHING, figure, percent

if TYPE_CHECKING:
    from roadwright._results.comparison import Comparison

_STATUS = {
    "optimal": "proved best",
    "converged": "best found",
    "time_limit": "out of time",
    "evaluation_limit": "stopped at its limit",
    "interrupted": "interrupted",
    "infeasible": "breaks the limits",
}
_BUDGET = "constraints.budget"
_MOST_SETTINGS = 30


def render_comparison(comparison: "Comparison") -> str:
    """Return the report on several plans."""
    summaries = [result.summary for result in comparison.results.values()]
    plans = _plans(comparison)
    # Values of different objectives, or in different units, cannot be ranked or share an axis.
    titles = {objective_title(summary) for summary in summaries}
    title = titles.pop() if len(titles) == 1 else None
    best = _best(plans) if title and comparison.key is None else None
    return render(
        "comparison.html",
        comparison=comparison,
        answer=_answer(comparison, plans, best, title),
        table=_table(comparison.key, plans, title or "Objective", best),
        charts=_charts(comparison.key, plans, title) if comparison.key and title else [],
        settings=_settings(comparison, plans),
        plans=list(zip(plans["label"], plans["folder"], summaries, strict=True)),
        wording=wording,
        warnings=list(dict.fromkeys(text for each in summaries for text in each["warnings"])),
    )


def _plans(comparison: "Comparison") -> pd.DataFrame:
    """Return the comparison's table, with each plan's label and its gain on doing nothing."""
    summaries = [result.summary for result in comparison.results.values()]
    plans = comparison.table.astype({"baseline": float, "value": float, "bound": float})
    sign = [1 if each["objective"]["kind"] == "reserve_capacity" else -1 for each in summaries]
    feasible = pd.Series([each["plan"]["feasible"] for each in summaries])
    comparable = feasible & pd.Series([each["baseline"]["feasible"] for each in summaries])
    value = plans["value"].where(feasible)
    gain = ((value - plans["baseline"]) * sign).where(comparable)
    return plans.assign(
        label=[_label(comparison, variant) for variant in plans["variant"]],
        value=value,
        merit=value * sign,
        gain=gain,
        share=gain / plans["baseline"].abs().where(plans["baseline"] != 0),
        hours=[wording.hours(each, each["plan"]["travel_time"]) for each in summaries],
        searched=[each["command"] == "optimize" for each in summaries],
    )


def _label(comparison: "Comparison", variant: str) -> str:
    if comparison.key is not None:
        return variant
    if variant in LEVER_NAMES:
        return f"{LEVER_NAMES[variant]} alone"
    return {"do_nothing": "Do nothing", "all": "All together"}[variant]


def _best(plans: pd.DataFrame) -> int | None:
    """Return the first plan that is as good as any, which is the one with the fewest levers."""
    merit = plans["merit"]
    if merit.isna().all():
        return None
    return int((merit >= merit.max() - 1e-7 * abs(merit.max())).idxmax())


def _answer(
    comparison: "Comparison", plans: pd.DataFrame, best: int | None, title: str | None
) -> list[str]:
    """Return the lead sentence, and those that follow it."""
    valued = plans.dropna(subset="value")
    if not len(valued):
        return ["No plan was found that meets the study's limits."]
    if best is not None:
        plan = plans.iloc[best]
        summary = comparison.results[plan["variant"]].summary
        if not plan["searched"]:
            return ["No lever was found to do better than today.", *wording.effect(summary)]
        said = [wording.action(summary), *wording.effect(summary), *wording.cost(summary)]
        return [f"The best plan: {plan['label'].lower()}.", *said]
    subject = "budget" if comparison.key == _BUDGET else f"value of {comparison.key}"
    lead = f"The best plan found for each {subject}."
    if len(valued) < 2 or title is None:
        return [lead]
    first, last = valued.iloc[0], valued.iloc[-1]
    name = title.partition(",")[0]
    start, end = (f"{figure(plan['value'], 5)} at {plan['label']}" for plan in (first, last))
    return [lead, f"{name} goes from {start} to {end}."]


def _table(key: str | None, plans: pd.DataFrame, title: str, best: int | None) -> Table:
    share = plans["share"].where(plans["searched"])
    size = share.clip(lower=0).fillna(0)
    bars = (size / (size.max() or 1)).tolist()
    columns = [
        words(key or "Levers", plans["label"]),
        numbers(title, plans["value"], 6),
        Column("Better than today by", [percent(each) for each in share], bars=bars),
        numbers("Travel time, vehicle-hours", plans["hours"], 5),
    ]
    optional = {
        "investment": "Investment",
        "added_capacity": "Capacity added",
        "revenue": "Toll revenue",
    }
    columns += [numbers(name, plans[each]) for each, name in optional.items() if plans[each].any()]
    ended = plans["status"].map(_STATUS)
    columns += [
        saturations("Highest saturation", plans["max_saturation"]),
        numbers("Proved bound", plans["bound"], 6),
        words("Outcome", ended.where(plans["searched"] | (plans["status"] == "infeasible"))),
    ]
    return Table("", filled(*columns), marked=best)


def _charts(key: str, plans: pd.DataFrame, title: str) -> list[Chart]:
    plans = plans.assign(x=pd.to_numeric(plans["variant"], errors="coerce"))
    if not plans["x"].map(math.isfinite).all() or plans["value"].count() < 2:
        return []
    plans = plans.sort_values("x")
    x = plans["x"].tolist()
    across = "Budget" if key == _BUDGET else key.rpartition(".")[2].replace("_", " ").capitalize()
    plot = Plot(across, title)
    plot.points(x, plans["value"].tolist())
    plot.reference(x, plans["baseline"].where(plans["gain"].notna()).tolist(), "Do nothing")
    charts = [plot.chart(f"The best plan found for each value of {key}.")]
    if key == _BUDGET and plans["gain"].count() > 1:
        plot = Plot(across, f"Benefit: gain in {title[0].lower()}{title[1:]}")
        plot.points(x, plans["gain"].tolist())
        plot.level(0.0, "Do nothing")
        caption = "Benefit against budget. Where the line flattens, more money buys little."
        return [plot.chart(caption)]
    if plans["added_capacity"].nunique() > 1:
        plot = Plot(across, "Capacity added")
        plot.points(x, plans["added_capacity"].where(plans["value"].notna()).tolist())
        charts.append(plot.chart("The widening in each plan, summed over link directions."))
    return charts


def _settings(comparison: "Comparison", plans: pd.DataFrame) -> Table | None:
    """Return what each plan sets each lever to, if that fits on a page."""
    columns = {
        label: _decisions(result.changes, result.tables.get("junctions"))
        for label, searched, result in zip(
            plans["label"], plans["searched"], comparison.results.values(), strict=True
        )
        if searched
    }
    rows = list(dict.fromkeys(row for column in columns.values() for row in column))
    if not 0 < len(rows) <= _MOST_SETTINGS or len(columns) > 8:
        return None
    rows.sort(key=lambda row: list(LEVER_NAMES).index(row[0]))
    cells = [
        Column(label, [own.get(row, NOTHING) for row in rows]) for label, own in columns.items()
    ]
    names = [
        words("Lever", [LEVER_NAMES[lever] for lever, _ in rows]),
        words("Where", [item for _, item in rows]),
    ]
    return replace(Table("", [*names, *cells]), note=f"{NOTHING} is as today.")


def _decisions(changes: pd.DataFrame, junctions: pd.DataFrame | None) -> dict[tuple[str, str], str]:
    timings = {}
    if junctions is not None:
        timings = dict(zip(junctions["junction"].astype(str), junctions["timing"], strict=True))
    decisions = {}
    for change in changes.head(_MOST_SETTINGS + 1).itertuples():
        way = " (ba)" if change.direction == "ba" and change.lever != "directions" else ""
        decisions[change.lever, f"{change.item}{way}"] = {
            "projects": "built",
            "capacity": f"+{figure(change.after - change.before)}",
            "directions": "one-way"
            + "".join(change.text.rpartition(" from ")[1:] if " from " in change.text else ""),
            "tolls": figure(change.after),
            "signals": timings.get(str(change.item), "retimed"),
        }[change.lever]
    return decisions
