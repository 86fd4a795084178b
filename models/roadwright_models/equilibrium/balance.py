"""Move flow between the options of each choice until those in use cost the same."""

import numpy as np

from roadwright_models.arrays import Floats, kernel
from roadwright_models.equilibrium.choices import Choices
from roadwright_models.equilibrium.delay import (
    QUARTIC,
    any_curve,
    quartic_curve,
    times_and_slopes,
)
from roadwright_models.equilibrium.pieces import whole
from roadwright_models.equilibrium.swaps import Swaps, list_swaps


@kernel
def balance(
    choices: Choices,
    option_flow: Floats,
    flow: Floats,
    table: Floats,
    fixed: Floats,
    enough: float,
    reduction: float,
    rounds: int,
) -> int:
    """Update both flows until the excess cost is below `enough`, or `reduction` of what it was."""
    time, slope = times_and_slopes(table, flow)
    toll, cost = np.zeros(len(option_flow)), np.empty(len(option_flow))
    for choice in range(len(choices.traffic)):
        for option in range(choices.first_option[choice], choices.first_option[choice + 1]):
            for index in range(choices.first_arc[option], choices.first_arc[option + 1]):
                toll[option] += fixed[choices.traffic[choice], choices.arcs[index]]
    for done in range(rounds):
        excess = _price(choices, option_flow, time, toll, cost)
        if done == 0:
            enough = max(enough, reduction * excess)
        if excess <= enough:
            return done
        swaps = list_swaps(choices, option_flow, cost, len(flow))
        for _ in range(4):
            _sweep(swaps, option_flow, toll, table, flow, time, slope)
    return rounds


@kernel
def _price(choices: Choices, flow: Floats, time: Floats, toll: Floats, cost: Floats) -> float:
    """Write each option's cost, and return what is paid beyond each choice's cheapest."""
    excess = 0.0
    for choice in range(len(choices.traffic)):
        begin, end = choices.first_option[choice], choices.first_option[choice + 1]
        least = np.inf
        for option in range(begin, end):
            total = toll[option]
            for index in range(choices.first_arc[option], choices.first_arc[option + 1]):
                total += time[choices.arcs[index]]
            cost[option], least = total, min(least, total)
        for option in range(begin, end):
            if flow[option] > 0:
                excess += flow[option] * (cost[option] - least)
    return excess


@kernel
def _sweep(
    swaps: Swaps,
    option_flow: Floats,
    toll: Floats,
    table: Floats,
    flow: Floats,
    time: Floats,
    slope: Floats,
) -> None:
    """Take a Newton step on each swap in turn, and step back where it overshoots."""
    bound, arcs = swaps.bound, swaps.arcs
    for swap in range(len(swaps.option)):
        option, busiest = swaps.option[swap], swaps.busiest[swap]
        begin, middle, end = bound[2 * swap], bound[2 * swap + 1], bound[2 * swap + 2]
        dearer, curvature = toll[option] - toll[busiest], 0.0
        for index in range(begin, end):
            dearer += time[arcs[index]] if index < middle else -time[arcs[index]]
            curvature += slope[arcs[index]]
        wanted = -dearer / max(curvature, 1e-300)
        wanted = min(max(wanted, -option_flow[option]), option_flow[busiest])
        moved = 0.0
        for _ in range(30):
            if wanted == moved:
                break
            after = toll[option] - toll[busiest]
            for index in range(begin, end):
                arc, sign = arcs[index], 1.0 if index < middle else -1.0
                flow[arc] += sign * (wanted - moved)
                if table[arc, QUARTIC] >= 0:
                    time[arc], slope[arc] = quartic_curve(table, whole(arc), flow[arc])
                else:
                    time[arc], slope[arc] = any_curve(table, whole(arc), flow[arc])
                after += sign * time[arc]
            moved = wanted
            if after / dearer > -0.5 or abs(after) < 1e-14 * time[arcs[begin]]:
                break
            wanted = moved * max(dearer / (dearer - after), 0.1)
        option_flow[option] += moved
        option_flow[busiest] -= moved
