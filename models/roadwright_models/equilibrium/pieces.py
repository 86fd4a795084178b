"""Routes stored so that they share what they have in common.

A piece is a leaf, which is one class's use of one arc, or two earlier pieces joined end to end.
Leaves are numbered `class * arcs + arc`, and row `i` of `joins` is piece `leaves + i`. A route is
one piece, so pricing or loading every route takes one pass over `joins` however long they are.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from roadwright_models.arrays import Floats, kernel

Indices = NDArray[np.uint32]
"""Unsigned, which spares kernels the test for a negative index."""
Offsets = NDArray[np.int64]
NONE = 0xFFFFFFFF
whole = cast("Callable[[object], int]", np.int64)
"""Widens an index inside a kernel, so that the kernel it is passed to is compiled only once."""

_Number = TypeVar("_Number", np.float64, np.int64)


@kernel
def totals(joins: Indices, by_leaf: NDArray[_Number]) -> NDArray[_Number]:
    """Return the sum over each piece's leaves."""
    leaves = len(by_leaf)
    total = np.empty(leaves + len(joins), by_leaf.dtype)
    for leaf in range(leaves):
        total[leaf] = by_leaf[leaf]
    for row in range(len(joins)):
        total[leaves + row] = total[joins[row, 0]] + total[joins[row, 1]]
    return total


@kernel
def hand_down(joins: Indices, flow: Floats) -> None:
    """Pass the flow on each piece down to its parts, and so to the leaves."""
    leaves = len(flow) - len(joins)
    for row in range(len(joins) - 1, -1, -1):
        amount = flow[leaves + row]
        flow[joins[row, 0]] += amount
        flow[joins[row, 1]] += amount


@kernel
def unpack(joins: Indices, leaves: int, piece: int, out: Indices, end: int) -> int:
    """Write a piece's leaves in driving order from `out[end]`, and return where they stop.

    The far end of `out` holds the parts still to do. Returns -1 if there is no room.
    """
    top = len(out)
    while end < top - 1:
        if piece >= leaves:
            top -= 1
            out[top] = joins[piece - leaves, 1]
            piece = joins[piece - leaves, 0]
        else:
            out[end] = piece
            end += 1
            if top == len(out):
                return end
            piece = out[top]
            top += 1
    return -1


@kernel
def grown(values: Indices, size: int) -> Indices:
    """Return a longer array that begins with these values."""
    longer = np.empty(size, np.uint32)
    for index in range(len(values)):
        longer[index] = values[index]
    return longer


@kernel
def collect(joins: Indices, leaves: int, roots: Indices) -> int:
    """Move the joins that `roots` need to the front, renumber both, and return their count."""
    number = np.zeros(leaves + len(joins), np.uint32)
    for root in roots:
        number[root] = 1
    for row in range(len(joins) - 1, -1, -1):
        needed = number[leaves + row]
        number[joins[row, 0]] |= needed
        number[joins[row, 1]] |= needed
    for leaf in range(leaves):
        number[leaf] = leaf
    kept = 0
    for row in range(len(joins)):
        needed = number[leaves + row]
        joins[kept, 0], joins[kept, 1] = number[joins[row, 0]], number[joins[row, 1]]
        number[leaves + row] = leaves + kept
        kept += needed
    for index in range(len(roots)):
        roots[index] = number[roots[index]]
    return kept
