"""A result, drawn in its problem's own way."""

from matplotlib.axes import Axes

from maintopt import registry
from maintopt.errors import NoPlanError
from maintopt.report.plots.style import literal
from maintopt.solvers.result import Result
from maintopt.text import rounded


def draw(result: Result, ax: Axes) -> None:
    problem = result.problem
    if result.plan is None or result.objective is None:
        raise NoPlanError(f"there is no plan to draw: {result.status}: {result.message}")
    registry.part(problem.problem, "plot")(problem, result.plan, ax)
    value = f"{problem.objective_name.replace('_', ' ')} {rounded(result.objective, 7)}"
    ax.set_title(literal(f"{problem.title}: {value}, {result.status}"))
