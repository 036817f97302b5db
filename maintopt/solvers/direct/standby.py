"""The standby pair by backward induction: equation (2) of Soemadi et al., with the second failure charged.

With q = 1 - p, V the next morning's cost to go, and b the machine that stands by for a:

    takeover(b)  = p_b(0) V(b, 1) + q_b(0) (failure_cost + V(a, 1))
    keep(a, t)   = p_a(t) V(a, t + 1) + q_a(t) (failure_cost + takeover(b))
    switch(a)    = preventive_cost + keep(b, 0)
"""

from collections.abc import Iterator

import numpy as np

from maintopt.problems.standby import Rule, Standby
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.result import TIME_IS_UP, Answer
from maintopt.solvers.settings import Settings


def action_values(problem: Standby) -> Iterator[tuple[int, Floats, Floats]]:
    """From the last day to the first: (day, cost of keeping by machine and age, of switching by machine)."""
    fails = problem.failure_probability()
    standby = np.roll(np.arange(len(fails)), -1)
    value = np.zeros((len(fails), problem.periods + 1))
    for day in range(problem.periods, 0, -1):
        takeover = (1 - fails[:, 0]) * value[:, 1] + fails[:, 0] * (problem.failure_cost + value[standby, 1])
        after_failure = problem.failure_cost + takeover[standby, None]
        keep = (1 - fails[:, :day]) * value[:, 1:] + fails[:, :day] * after_failure
        switch = problem.preventive_cost + keep[standby, :1]
        yield day, keep, switch
        value = np.minimum(keep, switch)


def solve(problem: Standby, settings: Settings) -> Answer:
    rules = []
    for day, keep, switch in action_values(problem):
        if settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        # Ties are kept, and so are differences that are only rounding: they would shred the ranges.
        switching = keep > switch * (1 + 1e-13)
        for machine, ages in enumerate(switching):
            edges = np.flatnonzero(np.diff(ages, prepend=False, append=False)).tolist()
            rules += [
                Rule(day, machine, first, end - 1) for first, end in zip(edges[::2], edges[1::2], strict=True)
            ]
    return Answer(problem.plan_from(sorted(rules)), float(np.minimum(keep, switch)[problem.first_machine, 0]))
