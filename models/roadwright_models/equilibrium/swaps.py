"""Moves of flow between an option and the busiest option of its choice, and their linear algebra.

Z has a row for each swap: +1 on the arcs that only the option uses, -1 on those that only the
busiest uses. With J the arcs' slopes, Z J Z' is both the Hessian that Newton's method needs and
the matrix of the adjoint.
"""

from typing import NamedTuple

import numpy as np

from roadwright_models.arrays import Floats, kernel
from roadwright_models.equilibrium.choices import Choices
from roadwright_models.equilibrium.pieces import Indices, Offsets, grown


class Swaps(NamedTuple):
    """Swap `s` gains `arcs[bound[2s] : bound[2s + 1]]` and loses those up to `bound[2s + 2]`."""

    bound: Offsets
    arcs: Indices
    option: Indices
    busiest: Indices
    traffic: Indices


@kernel
def list_swaps(choices: Choices, flow: Floats, cost: Floats, arcs: int) -> Swaps:
    """Return a swap for each option that has flow or costs less than the busiest."""
    first_arc, room = choices.first_arc, len(flow) - len(choices.traffic)
    bound, out = np.zeros(2 * room + 1, np.int64), np.empty(len(choices.arcs) + 1, np.uint32)
    option, busiest = np.empty(room, np.uint32), np.empty(room, np.uint32)
    traffic, mark = np.empty(room, np.uint32), np.zeros(arcs, np.uint32)
    count = needed = 0
    for choice in range(len(choices.traffic)):
        begin, end = choices.first_option[choice], choices.first_option[choice + 1]
        base = begin
        for other in range(begin + 1, end):
            if flow[other] > flow[base]:
                base = other
        for other in range(begin, end):
            if other != base and (flow[other] > 0 or cost[other] < cost[base]):
                option[count], busiest[count], traffic[count] = other, base, choices.traffic[choice]
                needed += first_arc[other + 1] - first_arc[other]
                needed += first_arc[base + 1] - first_arc[base]
                count += 1
    if needed >= len(out):
        out = grown(out[:0], needed + 1)
    end = 0
    for side in range(2 * count):
        own, rival = option[side >> 1], busiest[side >> 1]
        if side & 1:
            own, rival = rival, own
        for index in range(first_arc[rival], first_arc[rival + 1]):
            mark[choices.arcs[index]] = side + 1
        for index in range(first_arc[own], first_arc[own + 1]):
            out[end] = choices.arcs[index]
            end += mark[choices.arcs[index]] != side + 1
        bound[side + 1] = end
    return Swaps(
        bound[: 2 * count + 1], out[:end], option[:count], busiest[:count], traffic[:count]
    )


@kernel
def along(bound: Offsets, arcs: Indices, by_arc: Floats, sign: float, out: Floats) -> None:
    """Sum over each swap's gained arcs, plus `sign` times its lost ones: Z x for a sign of -1."""
    for swap in range(len(out)):
        gained = lost = 0.0
        for index in range(np.uint64(bound[2 * swap]), np.uint64(bound[2 * swap + 1])):
            gained += by_arc[arcs[index]]
        for index in range(np.uint64(bound[2 * swap + 1]), np.uint64(bound[2 * swap + 2])):
            lost += by_arc[arcs[index]]
        out[swap] = gained + sign * lost


@kernel
def onto_arcs(bound: Offsets, arcs: Indices, amount: Floats, out: Floats) -> None:
    """Write the change in each arc's flow when each swap moves its amount: Z' x."""
    for arc in range(len(out)):
        out[arc] = 0.0
    for swap in range(len(amount)):
        moved = amount[swap]
        if moved != 0:
            for index in range(np.uint64(bound[2 * swap]), np.uint64(bound[2 * swap + 1])):
                out[arcs[index]] += moved
            for index in range(np.uint64(bound[2 * swap + 1]), np.uint64(bound[2 * swap + 2])):
                out[arcs[index]] -= moved


@kernel
def conjugate_gradients(
    swaps: Swaps, slope: Floats, target: Floats, ridge: float, tolerance: float, steps: int
) -> Floats:
    """Solve (Z J Z' + ridge * its diagonal) x = target. A swap with no slope stays at zero."""
    count = len(target)
    diagonal, product, by_arc = np.empty(count), np.empty(count), np.empty(len(slope))
    solution, residual, direction = np.zeros(count), np.empty(count), np.zeros(count)
    along(swaps.bound, swaps.arcs, slope, 1.0, diagonal)
    inverse = np.empty(count)
    size = 0.0
    for swap in range(count):
        inverse[swap] = 1 / diagonal[swap] if diagonal[swap] > 0 else 0.0
        residual[swap] = target[swap]
        size += inverse[swap] * target[swap] * target[swap]
    enough, carry = tolerance * tolerance * size, 0.0
    for _ in range(steps):
        if size <= enough:
            break
        for swap in range(count):
            direction[swap] = inverse[swap] * residual[swap] + carry * direction[swap]
        onto_arcs(swaps.bound, swaps.arcs, direction, by_arc)
        for arc in range(len(slope)):
            by_arc[arc] *= slope[arc]
        along(swaps.bound, swaps.arcs, by_arc, -1.0, product)
        curvature = 0.0
        for swap in range(count):
            product[swap] += ridge * diagonal[swap] * direction[swap]
            curvature += product[swap] * direction[swap]
        if not curvature > 0:
            break
        step, previous, size = size / curvature, size, 0.0
        for swap in range(count):
            solution[swap] += step * direction[swap]
            residual[swap] -= step * product[swap]
            size += inverse[swap] * residual[swap] * residual[swap]
        carry = size / previous
    return solution
