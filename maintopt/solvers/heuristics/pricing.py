"""Many schedules priced at once. A schedule is an array of places in ACTIONS, by component and period."""

from typing import Any

import numpy as np

from maintopt.problems.base import Plan
from maintopt.problems.schedule import ACTIONS, Schedule
from maintopt.reliability.lifetimes import Floats, floats


class Pricing:
    def __init__(self, problem: Schedule) -> None:
        self.problem, self.shape = problem, (len(problem.components), problem.periods)
        self.open = np.array(
            [period not in problem.blackout for period in range(1, problem.periods)] + [False]
        )

    def __call__(self, schedules: Any) -> tuple[Floats, Floats]:
        """Each one's objective, to be minimised, and how far it is past the limit, as a share of that."""
        problem, parts = self.problem, self.problem.components
        factor, damping = floats([(part.constant_factor, part.uses_age) for part in parts]).T
        ages = np.empty(schedules.shape)
        age = floats([part.initial_age for part in parts])
        for period in range(problem.periods):
            ages[..., period], end, action = age, age + problem.period_length, schedules[..., period]
            age = end * np.where(action == 1, factor * end / (end + damping), action == 0)
        cost, failures = problem.stop_cost * schedules.any(axis=1).sum(axis=1), np.zeros(len(schedules))
        for index, part in enumerate(parts):
            own = part.lifetime.expected_failures(ages[:, index], problem.period_length).sum(axis=1)
            prices = floats([0, part.maintenance_cost, part.replacement_cost])
            cost, failures = (
                cost + part.failure_cost * own + prices[schedules[:, index]].sum(axis=1),
                failures + own,
            )
        if problem.goal == "min_cost":
            return cost, failures / problem.failure_limit - 1
        return failures, (cost - problem.cost_limit) / (problem.cost_limit or 1)

    def best(self, schedules: Any) -> Any:
        """The best within the limit, or else the nearest to it."""
        objective, excess = self(schedules)
        return schedules[np.lexsort((objective, np.maximum(excess, 0)))[0]]

    def plan(self, schedule: Any) -> Plan | None:
        rows = [[ACTIONS[action] for action in row] for row in schedule.tolist()]
        plan = {"actions": dict(zip(self.problem.names, rows, strict=True))}
        return plan if self.problem.evaluate(plan).feasible else None

    def periodic(self) -> Any:
        """Every component gets the same action at a fixed interval."""
        periods = np.arange(1, self.problem.periods + 1)
        rows = [
            action * (periods % interval == 0) * self.open for interval in periods[:120] for action in (1, 2)
        ]
        return np.repeat(np.array([*rows, 0 * periods], np.int8)[:, None], self.shape[0], axis=1)
