"""Choose a way to search from the shape of the problem, and say why."""

from roadwright_models.problem import Problem
from roadwright_models.search import de, gradient, mixed
from roadwright_models.search.run import Run


def objection(problem: Problem) -> str | None:
    """Say why the method cannot handle a problem: it takes any."""
    return None


def search(run: Run) -> None:
    """Run the first approach that suits the problem."""
    if run.problem.space.step.any():
        mixed.search(run)
        return
    if reason := gradient.objection(run.problem):
        run.claims.notes.append(f"Chose differential evolution over descent, since {reason}.")
        de.search(run)
        return
    run.claims.notes.append(
        "Chose gradient descent with restarts: every lever is continuous, and one linear solve "
        "gives the gradient for all of them."
    )
    gradient.search(run)
