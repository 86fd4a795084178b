"""The local optimiser that every method calls: it picks the one that suits the problem."""

from roadwright_models.arrays import Bools
from roadwright_models.problem import Evaluation
from roadwright_models.search.descent import descend
from roadwright_models.search.run import Run
from roadwright_models.search.sqp import solve_sqp


def polish(
    run: Run, start: Evaluation, free: Bools | None = None, tolerance: float | None = None
) -> Evaluation:
    """Return a local optimum near `start`, moving only the `free` variables.

    It meets the limits on the traffic if they can be met from here, and else comes as near as it
    can. Steps are not enforced: whole lanes and whole seconds come out as fractions, so look at
    `breach` and not at `violation`. `tolerance` is the relative gain no longer worth having.
    """
    problem = run.problem
    space = problem.space if free is None else problem.space.holding(start.x, ~free)
    moving = space.upper > space.lower
    if not moving.any():
        return start
    if problem.smooth and (space.rows is None or not space.rows.matrix[:, moving].nnz):
        return descend(run, start, free=free, tolerance=tolerance)
    tolerance = 10 * problem.search_gap if tolerance is None else tolerance
    return solve_sqp(run, space, start, tolerance)
