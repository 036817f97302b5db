"""Repeat inspection by the ratio rule.

The items that a cycle passes don't depend on its order, so each cycle is ordered by itself: by cost over
the probability of a rejection, from small to large. Swapping two neighbours that break this order saves
money. All figures are carried per item that is still in the process, and updated by Bayes' rule.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maintopt.problems.base import upper_limit
from maintopt.problems.inspection import Inspection
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.result import Answer
from maintopt.solvers.settings import Settings


class Stage(NamedTuple):
    """The best plan with a given number of cycles."""

    order: list[int]  # Of its last cycle.
    cost: float
    defect_probability: float

    def is_allowed(self, problem: Inspection) -> bool:
        limits = upper_limit(problem.max_cost), upper_limit(problem.max_defect_probability)
        return self.cost <= limits[0] and self.defect_probability <= limits[1]


@np.errstate(all="ignore")
def _next_cycle(problem: Inspection, bad: Floats, good: Floats) -> tuple[list[int], float, Floats]:
    """The order, its cost per item that enters, and each characteristic's chance to pass."""
    cost, false_reject, false_accept = (
        problem.column(key) for key in ("cost", "false_reject", "false_accept")
    )
    rejects = bad * (1 - false_accept) + good * false_reject
    passes = bad * false_accept + good * (1 - false_reject)
    order = np.argsort(np.where(rejects > 0, cost / rejects, np.inf), kind="stable")
    return order.tolist(), float(cost[order] @ np.append(1, passes[order].cumprod()[:-1])), passes


def stages(problem: Inspection) -> Iterator[Stage]:
    """For 0, 1, ... cycles, as long as any item is accepted."""
    bad = problem.column("defect")
    good, sunk = 1 - bad, 0.0
    order: list[int] = []
    with np.errstate(all="ignore"):
        keeps_good = np.log1p(-problem.column("false_reject")).sum()
        for cycles in range(problem.max_cycles + 1):
            all_good = np.where(bad < 0.5, np.log1p(-bad), np.log(good)).sum()
            defect_probability = float(-np.expm1(all_good))
            yield Stage(order, sunk + problem.false_accept_cost * defect_probability, defect_probability)
            if cycles == problem.max_cycles:
                return
            order, inspecting, passes = _next_cycle(problem, bad, good)
            spent = sunk + inspecting - problem.false_reject_cost * np.exp(all_good) * np.expm1(keeps_good)
            sunk = float(np.exp(np.log(spent) - np.log(passes).sum()))
            if not math.isfinite(sunk):
                return
            bad, good = (
                bad * problem.column("false_accept") / passes,
                good * (1 - problem.column("false_reject")) / passes,
            )


def solve(problem: Inspection, settings: Settings) -> Answer:
    options = list(stages(problem))
    allowed = [cycles for cycles, stage in enumerate(options) if stage.is_allowed(problem)]
    if not allowed:
        safe = [
            each.cost
            for each in options
            if each.defect_probability <= upper_limit(problem.max_defect_probability)
        ]
        if safe:
            return Answer(
                infeasible=True, message=f"the cheapest plan costs {min(safe):,.10g}, above max_cost"
            )
        lowest = min(each.defect_probability for each in options)
        return Answer(
            infeasible=True, message=f"the lowest defect probability that can be reached is {lowest:.6g}"
        )
    best, names = min(allowed, key=lambda cycles: options[cycles].cost), problem.names
    return Answer(
        {"cycles": [[names[index] for index in each.order] for each in options[1 : best + 1]]},
        options[best].cost,
    )
