"""A result in a planner's words, for the terminal and for the top of the report."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from roadwright._results.numbers import apart, change, figure, percent
from roadwright_adapters.roads import UNIT_SECONDS
from roadwright_adapters.wording import counted

Summary: TypeAlias = Mapping[str, Any]

OBJECTIVES = {
    "total_cost": "Total cost",
    "reserve_capacity": "Demand multiplier",
    "performance_index": "Performance index",
    "pareto": "Performance index",
}
"""What the objective's value is, by its kind."""
_ACTIONS = {
    "projects": ("build {}", "project"),
    "capacity": ("widen {}", "road"),
    "directions": ("make {} one-way", "street"),
    "tolls": ("set {}", "toll"),
    "signals": ("retime {}", "junction"),
}


def headline(summary: Summary) -> list[str]:
    """Return the few sentences that say what a plan changes, saves and costs, and how surely."""
    parts = [[action(summary)], effect(summary), cost(summary), confidence(summary)]
    return [" ".join(part) for part in [*parts, [second_opinion(summary)]] if part]


def is_today(summary: Summary) -> bool:
    """Return whether the result is today's network, unchanged."""
    return not any(summary["changes"].values())


def hours(summary: Summary, time: float) -> float:
    """Return a time in the study's unit as hours."""
    return time * UNIT_SECONDS[summary["time_unit"]] / 3600


def action(summary: Summary) -> str:
    """Say what to do."""
    counts = summary["changes"]
    steps = joined(
        [
            verb.format(counted(counts[lever], noun))
            for lever, (verb, noun) in _ACTIONS.items()
            if counts.get(lever)
        ]
    )
    if summary["command"] == "assign":
        return f"The saved plan: {steps}." if steps else "Today's network, with nothing changed."
    if not summary["plan"]["feasible"]:
        return "No plan was found that meets the study's limits."
    if steps:
        return f"{steps[0].upper()}{steps[1:]}."
    if summary["status"] == "optimal":
        return "Change nothing: no plan does better than today."
    return "Change nothing: no plan was found that does better than today."


def effect(summary: Summary) -> list[str]:
    """Say what the plan achieves."""
    plan = summary["plan"]
    if not plan["feasible"]:
        return _shortfall(summary)
    said = {
        "total_cost": _time_saved,
        "reserve_capacity": _growth,
        "performance_index": _index,
        "pareto": _compromise,
    }[summary["objective"]["kind"]](summary)
    if not summary["baseline"]["feasible"]:
        said.append("Today's network breaks the study's limits, and the plan meets them.")
    return said


def cost(summary: Summary) -> list[str]:
    """Say what the plan costs and collects."""
    plan, objective = summary["plan"], summary["objective"]
    if is_today(summary) or not plan["feasible"]:
        return []
    price = f"costs {figure(plan['investment'])}" if plan["investment"] else "needs no investment"
    tolls = f" and collects {figure(plan['revenue'])} in tolls" if plan["revenue"] else ""
    said = [f"It {price}{tolls}."]
    share = change(objective["baseline"], objective["value"])
    if objective["kind"] == "total_cost" and objective["value"] != plan["travel_time"] and share:
        said.append(f"With the investment counted, total cost {_moves(share)}.")
    return said


def confidence(summary: Summary) -> list[str]:
    """Say how the search ended, and what is proved about the plan."""
    status, objective = summary["status"], summary["objective"]
    if summary["command"] == "assign":
        return []
    tried = counted(summary["evaluations"], "plan")
    if status == "optimal":
        return ["It is proved that no plan within the study's limits does better."]
    if status == "infeasible":
        return [f"The search tried {tried}, which does not prove that there is none."]
    ending = {
        "interrupted": "The search was interrupted: this is the best of the {} tried so far.",
        "time_limit": "The search ran out of time: this is the best of the {} tried.",
        "evaluation_limit": "The search stopped at its limit: this is the best of the {} tried.",
    }.get(status, "This is the best of the {} tried.")
    if objective["gap"] is None:
        return [ending.format(tried), "A better one may exist."]
    room = percent(max(objective["gap"], 1e-6))
    return [ending.format(tried), f"It is proved that no plan beats it by more than {room}."]


def second_opinion(summary: Summary) -> str:
    """Say whether AequilibraE confirms the flows."""
    check = summary["check"]
    if "skipped" in check:
        return f"Not checked by a second solver. {check['skipped']}"
    difference = percent(max(check["difference"], 1e-6))
    if check["agrees"]:
        return f"AequilibraE confirms the total travel time to within {difference}."
    return f"AequilibraE does not confirm the flows: its travel time differs by {difference}."


def joined(parts: Sequence[str]) -> str:
    """Return `a, b and c`."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _time_saved(summary: Summary) -> list[str]:
    before, after = (hours(summary, summary[side]["travel_time"]) for side in ("baseline", "plan"))
    if is_today(summary):
        return [f"Travel takes {figure(after)} vehicle-hours."]
    share, (old, new) = change(before, after), apart(before, after)
    size = "" if share is None else f" ({percent(abs(share))})"
    verb = "saves" if after <= before else "adds"
    amount = figure(abs(before - after))
    return [f"This {verb} {amount} vehicle-hours of travel{size}, from {old} to {new}."]


def _growth(summary: Summary) -> list[str]:
    before, after = summary["objective"]["baseline"], summary["objective"]["value"]
    if is_today(summary) or before is None:
        return [f"The network {_room(after)}."]
    return [f"The network then {_room(after)}.", f"Today it {_room(before)}."]


def _room(multiplier: float | None) -> str:
    if multiplier is None:
        return "has no limit to the demand it can take"
    if multiplier >= 1:
        return f"can take {percent(multiplier - 1)} more demand (multiplier {figure(multiplier)})"
    return f"is overloaded: {percent(multiplier)} of the demand fits"


def _index(summary: Summary) -> list[str]:
    objective, name = summary["objective"], "The performance index (delay and stops)"
    if is_today(summary):
        return [f"{name} is {figure(objective['value'])} vehicle-hours an hour."]
    return [f"{name} {_moved(objective['baseline'], objective['value'])} vehicle-hours an hour."]


def _compromise(summary: Summary) -> list[str]:
    multiplier = summary["objective"].get("multiplier")
    if multiplier is None:
        return _index(summary)
    demand = f"{figure(multiplier)} times today's demand"
    return [f"This is the knee of the trade-off with capacity, at {demand}.", *_index(summary)]


def _shortfall(summary: Summary) -> list[str]:
    bottleneck = [summary["bottleneck"]["text"]] if "bottleneck" in summary else []
    if summary["command"] == "assign":
        return ["It breaks the study's limits.", *bottleneck]
    return [*bottleneck, "The figures are those of the nearest plan, which is not one to build."]


def _moved(before: float | None, after: float | None) -> str:
    share, (old, new) = change(before, after), apart(before, after)
    if not share:
        return f"is {new}"
    return f"{_moves(share)}, from {old} to {new}"


def _moves(share: float) -> str:
    return f"{'falls' if share < 0 else 'rises'} by {percent(abs(share))}"
