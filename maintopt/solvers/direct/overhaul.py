"""Overhaul by backward recursion, over all ages at once.

value[N + 1](t) = -salvage(t)
run[j](t)       = running_cost(t) + discount * value[j + 1](t + 1)
value[j](t)     = min of  run[j](t)                                     keep
                          cost + run[j](t - age_reduction)              each overhaul
                          replacement_cost - salvage(t) + run[j](0)     replace
"""

from collections.abc import Iterator

import numpy as np

from maintopt.problems.overhaul import Overhaul
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.result import TIME_IS_UP, Answer
from maintopt.solvers.settings import Settings


def action_values(problem: Overhaul) -> Iterator[tuple[int, Floats]]:
    """From the last period to the first: (period, cost to go by action and age), inf where not allowed."""
    salvage = problem.salvage_value(np.arange(problem.oldest_age + 1))
    running = problem.running_cost(np.arange(problem.oldest_running_age + 1))
    value = -salvage
    for period in range(problem.periods, 0, -1):
        ages = min(problem.initial_age + period, len(salvage))
        run = running[:ages] + problem.discount_factor * value[1 : min(ages, len(running)) + 1]
        values = np.full((len(problem.overhauls) + 2, ages), np.inf)
        values[0, : len(run)] = run
        for row, grade in enumerate(problem.overhauls, 1):
            allowed = values[row, grade.age_reduction : grade.age_reduction + len(run)]
            allowed[:] = grade.cost + run[: len(allowed)]
        values[-1, 1:] = problem.replacement_cost + run[0] - salvage[1:ages]
        yield period, values
        value = values.min(axis=0)


def solve(problem: Overhaul, settings: Settings) -> Answer:
    choices = []
    for _, values in action_values(problem):
        if settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        choices.append(values.argmin(axis=0).astype(np.uint8))
    optimum = values[:, problem.initial_age].min()

    names, actions, age = problem.actions, [], problem.initial_age
    for choice in reversed(choices):
        action = int(choice[age])
        actions.append(names[action])
        if action:
            age = 0 if action == len(names) - 1 else age - problem.overhauls[action - 1].age_reduction
        age += 1
    return Answer({"actions": actions}, float(optimum))
