"""Cost rate against replacement age."""

import math

import numpy as np
from matplotlib.axes import Axes

from maintopt.problems.age_replacement import AgeReplacement
from maintopt.problems.base import Plan
from maintopt.report.plots.style import BLUE, GREY, ORANGE, PALE, thousands


def draw(problem: AgeReplacement, plan: Plan, ax: Axes) -> None:
    age, metrics = problem.age_of(plan), problem.evaluate(plan).metrics
    end = max(2 * metrics["mean_life"], 1.2 * age if age < math.inf else 0)
    ages = np.linspace(0, end, 400)[1:]
    ax.plot(
        ages,
        [problem.evaluate({"age": each}).metrics["cost_rate"] for each in ages],
        color=BLUE,
        label="cost rate",
    )
    ax.axhline(
        metrics["run_to_failure_cost_rate"],
        color=GREY,
        linestyle="--",
        label="run to failure" + " (the plan)" * (age == math.inf),
    )
    if problem.oldest_age < end:
        ax.axvspan(problem.oldest_age, end, color=PALE, label="below min_reliability")
    if age < math.inf:
        ax.plot(age, metrics["cost_rate"], "o", color=ORANGE, markersize=8, label=f"replace at {age:,.6g}")
    top = 2 * max(metrics["cost_rate"], metrics["run_to_failure_cost_rate"])
    ax.set(xlabel="replacement age", ylabel="cost per unit of time", xlim=(0, end), ylim=(0, top or None))
    thousands(ax.xaxis, ax.yaxis)
    ax.legend()
