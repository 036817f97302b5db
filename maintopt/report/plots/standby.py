"""The policy over day and age. Each day is divided among the machines."""

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from maintopt.problems.base import Plan
from maintopt.problems.standby import Standby
from maintopt.report.plots.style import COLOURS, PALE, legend_beside, literal, whole_numbers


def draw(problem: Standby, plan: Plan, ax: Axes) -> None:
    rules, width = [rule for today in problem.rules_of(plan) for rule in today], 1 / len(problem.machines)
    days = range(1, problem.periods + 2)
    ax.fill_between(
        [day - 0.5 for day in days],
        -0.5,
        [day - 0.5 for day in days],
        step="post",
        color=PALE,
        linewidth=0,
        label="keep",
    )
    for machine, name in enumerate(problem.names):
        for certain, label in ((True, f"switch from {name}"), (False, f"from {name}, by chance")):
            boxes = [
                [(left, first - 0.5), (left + width, first - 0.5), (left + width, top), (left, top)]
                for day, each, first, last, chance in rules
                if each == machine and chance and (chance == 1) == certain and first < day
                for left, top in [(day - 0.5 + machine * width, min(last, day - 1) + 0.5)]
            ]
            if boxes:
                colour = COLOURS[machine % len(COLOURS)]
                ax.add_collection(
                    PolyCollection(
                        boxes,
                        facecolors=colour,
                        alpha=1 if certain else 0.4,
                        linewidths=0,
                        label=literal(label),
                    )
                )
    ages = [0]
    for action in problem.plan_from(rules)["actions"][:-1]:
        ages.append(1 if action == "switch" else ages[-1] + 1)
    ax.plot(days[:-1], ages, color="black", linewidth=1.2, label="age if nothing fails")
    ax.set(
        xlabel="day", ylabel="age of the running part that morning (days)", xlim=(0.5, problem.periods + 0.5)
    )
    ax.set_ylim(-0.5, min(problem.periods, 2 * max(ages) + 6) - 0.5)
    whole_numbers(ax.xaxis, ax.yaxis)
    legend_beside(ax)
