"""One component's schedule by label setting.

A label is a partial plan: its counts of each action, its age and its expected failures. Among labels
with equal counts, one that is no younger and has no fewer failures than another is dropped. Where the
hazard rate isn't rising, younger need not be better, and only labels of equal age are compared.
"""

import math

import numpy as np

from maintopt.errors import UnsupportedError
from maintopt.problems.schedule import ACTIONS, Schedule
from maintopt.solvers.result import TIME_IS_UP, Answer
from maintopt.solvers.settings import Settings

MAX_LABELS = 3_000_000


def solve(problem: Schedule, settings: Settings) -> Answer:
    if len(problem.components) > 1:
        raise UnsupportedError("the direct solver takes one component; for several, use the solver highs")
    (component,) = problem.components
    trend = problem.trend(component)
    prices = np.array(
        [0, component.maintenance_cost + problem.stop_cost, component.replacement_cost + problem.stop_cost]
    )
    counts, ages, failures, spent = (
        np.zeros(1, int),
        np.array([component.initial_age]),
        np.zeros(1),
        np.zeros(1),
    )
    history = []
    for period in range(1, problem.periods + 1):
        if settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        settings.report(f"period {period} of {problem.periods}, {len(ages):,} labels")
        failures = failures + component.lifetime.expected_failures(ages, problem.period_length)
        within = (failures <= problem.failure_limit) & (
            spent + component.failure_cost * failures <= problem.cost_limit
        )
        if not within.any():
            return Answer(
                infeasible=True, message=problem.why_infeasible() or "no plan meets the instance's limits"
            )
        acts = period < problem.periods and period not in problem.blackout and trend != "falling"
        parent = np.tile(np.flatnonzero(within), 3 if acts else 1)
        action = np.repeat(np.arange(3 if acts else 1), within.sum())
        if len(parent) > MAX_LABELS:
            raise UnsupportedError(
                f"{component.name} needs more than {MAX_LABELS:,} labels in period {period}"
            )
        end_ages = ages[parent] + problem.period_length
        ages = np.choose(action, [end_ages, component.maintained_age(end_ages), 0.0])
        counts = counts[parent] + np.array([0, 1, problem.periods])[action]
        failures, spent = failures[parent], spent[parent] + prices[action]

        order = np.lexsort((failures, ages, counts))
        starts = np.diff(counts[order], prepend=-1) != 0
        if trend != "rising":
            starts |= np.diff(ages[order], prepend=-1) != 0
        # Shifting each group below the last lets one running minimum serve them all.
        rank = np.unique(failures, return_inverse=True)[1][order] - np.cumsum(starts) * len(order)
        kept = order[np.concatenate([[True], rank[1:] < np.minimum.accumulate(rank)[:-1]])]
        counts, ages, failures, spent = counts[kept], ages[kept], failures[kept], spent[kept]
        history.append((parent[kept], action[kept]))

    cost = spent + component.failure_cost * failures
    label = int((cost if problem.goal == "min_cost" else failures).argmin())
    optimum = cost[label] if problem.goal == "min_cost" else math.exp(-failures[label])
    actions = []
    for parent, action in reversed(history):
        actions.append(ACTIONS[action[label]])
        label = parent[label]
    return Answer({"actions": {component.name: actions[::-1]}}, float(optimum))
