"""Standby by backward induction: equation (2) of Soemadi et al., with the second failure charged.

With q = 1 - p, V the next morning's cost to go, b the machine that stands by for a, and c the one for b:

    takeover(b)  = p_b(0) V(b, 1) + q_b(0) (failure_cost + V(c, 1))
    keep(a, t)   = running_cost_a(t) + p_a(t) V(a, t + 1) + q_a(t) (failure_cost + takeover(b))
    switch(a)    = preventive_cost + keep(b, 0)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from maintopt.compiled import Loop
from maintopt.problems.standby import Rule, Standby
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.result import TIME_IS_UP, Answer
from maintopt.solvers.settings import Settings

_DAYS_BETWEEN_CHECKS = 500


@Loop
def _induce(data: Any, last: int, first: int, value: Any, keep: Any, switch: Any) -> list[int]:
    """From day `last` down to `first`.

    Returns (day, machine, first age, last age) of each switch, in a row.
    """
    fails, running, preventive_cost, failure_cost = data
    machines, rules = len(fails), [0][:0]
    for day in range(last, first - 1, -1):
        for machine in range(machines):
            standby, third = (machine + 1) % machines, (machine + 2) % machines
            second = fails[standby, 0]
            failed = (
                failure_cost + (1 - second) * value[standby, 1] + second * (failure_cost + value[third, 1])
            )
            own, chance, costs, later = keep[machine], fails[machine], running[machine], value[machine, 1:]
            for age in range(day):
                own[age] = costs[age] + (1 - chance[age]) * later[age] + chance[age] * failed
        for machine in range(machines):
            own, best = keep[machine], value[machine]
            switch[machine] = switching = preventive_cost + keep[(machine + 1) % machines, 0]
            for age in range(day):
                best[age] = min(own[age], switching)
            # Ties are kept, and so are differences that are only rounding: they would shred the ranges.
            worth, age = switching * (1 + 1e-13), 0
            while age < day:
                start = age
                while age < day and own[age] > worth:
                    age += 1
                if age > start:
                    rules.extend((day, machine, start, age - 1))
                age += 1
    return rules


def _stages(problem: Standby, stride: int) -> Iterator[tuple[int, Floats, Floats, list[int]]]:
    fails = problem.failure_probability()
    data = (fails, problem.running_costs(), float(problem.preventive_cost), float(problem.failure_cost))
    value, keep, switch = (
        np.zeros((len(fails), problem.periods + 1)),
        np.zeros(fails.shape),
        np.zeros(len(fails)),
    )
    induce = _induce.for_steps(fails.size * problem.periods)
    for last in range(problem.periods, 0, -stride):
        first = max(last - stride + 1, 1)
        rules = induce(data, last, first, value, keep, switch)
        yield first, keep[:, :first].copy(), switch.copy(), rules


def action_values(problem: Standby) -> Iterator[tuple[int, Floats, Floats]]:
    """From the last day to the first: (day, cost of keeping by machine and age, of switching by machine)."""
    return (stage[:3] for stage in _stages(problem, 1))


def solve(problem: Standby, settings: Settings) -> Answer:
    rules: list[Rule] = []
    for day, keep, switch, found in _stages(problem, _DAYS_BETWEEN_CHECKS):
        if day > 1 and settings.remaining() == 0:
            return Answer(message=TIME_IS_UP)
        rules += map(Rule, *(found[column::4] for column in range(4)))
        optimum = min(keep[problem.first_machine, 0], switch[problem.first_machine])
    return Answer(problem.plan_from(sorted(rules)), float(optimum))
