"""Overhaul with proportional rejuvenation, where ages leave the grid: forward label setting on the true ages.

A label is an age and the cost so far. Of labels with one age the cheapest is kept. Where a younger machine is
never worse, an older label must also be cheaper than every younger one.
"""

from typing import Any

import numpy as np

from maintopt.errors import UnsupportedError
from maintopt.problems.overhaul import Overhaul
from maintopt.reliability.lifetimes import floats
from maintopt.solvers.direct.dominance import pareto
from maintopt.solvers.result import TIME_IS_UP, Answer
from maintopt.solvers.settings import Settings

MAX_LABELS = 5_000_000


def _younger_is_better(problem: Overhaul) -> bool:
    # An overhaul by a fixed amount is open to an older machine, and closed to a younger one.
    return bool(
        all(grade.age_reduction is None for grade in problem.overhauls)
        and (
            problem.lifetime is None
            or problem.lifetime.trend(problem.oldest_age * problem.period_length) == "rising"
        )
        and (np.diff(problem.operating_cost or [0]) >= 0).all()
        and (np.diff(problem.salvage_value(np.arange(problem.oldest_age + 1))) <= 0).all()
    )


def solve(problem: Overhaul, settings: Settings) -> Answer:
    ages, costs, weight = floats([problem.initial_age]), np.zeros(1), 1.0
    younger_is_better, history, stored = _younger_is_better(problem), [], 0
    for period, going_on in enumerate(problem.going_on().tolist(), 1):
        if settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        stored += len(ages)
        if len(ages) * len(problem.actions) > MAX_LABELS or stored > 10 * MAX_LABELS:
            raise UnsupportedError(
                f"with age_factor, this needs more ages than the limit of {MAX_LABELS:,} by period {period}; "
                "use fewer periods, or no age_reduction and costs that rise with age"
            )
        after = [ages, *(grade.rejuvenated(ages) for grade in problem.overhauls), 0 * ages]
        prices: list[Any] = [
            0,
            *(grade.cost for grade in problem.overhauls),
            problem.replacement_cost - problem.salvage_value(ages),
        ]
        allowed = (floats(after) >= 0) & (floats(after) < (problem.max_age or np.inf))
        allowed[1:] &= ages > 0
        arcs = np.flatnonzero(allowed)
        parents, ages = len(ages), floats(after).ravel()[arcs]
        costs = floats([costs + weight * price for price in prices]).ravel()[arcs]
        sale = problem.discount_factor * (1 - going_on) * problem.salvage_value(ages + 1)
        costs += weight * (problem.running_cost(ages) - sale)
        weight *= problem.discount_factor * going_on

        if younger_is_better:
            kept = pareto(ages, costs)
        else:
            order = np.lexsort((costs, ages))
            kept = order[np.diff(ages[order], prepend=-1) > 0]
        ages, costs = ages[kept] + 1, costs[kept]
        history.append((parents, arcs[kept]))

    label, actions = int(costs.argmin()), []
    for parents, arcs in reversed(history):
        action, label = divmod(int(arcs[label]), parents)
        actions.append(problem.actions[action])
    return Answer({"actions": actions[::-1]}, float(costs.min()))
