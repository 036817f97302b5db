"""Cost and defect probability over the number of cycles."""

from matplotlib.axes import Axes

from maintopt.problems.base import Plan
from maintopt.problems.inspection import Inspection
from maintopt.report.plots.style import BLUE, RED, whole_numbers
from maintopt.solvers.direct.inspection import stages


def draw(problem: Inspection, plan: Plan, ax: Axes) -> None:
    options, metrics, right = list(stages(problem)), problem.evaluate(plan).metrics, ax.twinx()
    handles = []
    for axes, key, label, limit, style, colour in [
        (ax, "cost", "cost per accepted item", problem.max_cost, "o-", BLUE),
        (right, "defect_probability", "defect probability", problem.max_defect_probability, "s--", RED),
    ]:
        values = [getattr(each, key) for each in options]
        handles += axes.plot(values, style, color=colour, label=label)
        if limit is not None:
            handles.append(axes.axhline(limit, color=colour, linestyle=":", label=f"max_{key}"))
        axes.set_yscale("log" if min(values) > 0 else "linear")
        axes.set_ylabel(label, color=colour)
    handles += ax.plot(
        metrics["cycles"],
        metrics["cost"],
        "o",
        color="black",
        fillstyle="none",
        markersize=13,
        label="the plan",
    )
    right.spines["right"].set_visible(True)
    right.legend(handles=handles, loc="upper right")
    ax.set_xlabel("cycles")
    whole_numbers(ax.xaxis)
