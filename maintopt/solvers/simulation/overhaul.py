"""A run is one machine's whole horizon, with its failures drawn one by one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.overhaul import Overhaul
from maintopt.solvers.simulation.draws import Batch, Ratio, repairs


def draw(problem: Overhaul, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    cost, failures, discount = np.zeros(runs), np.zeros(runs), 1.0
    for row in problem.plan_rows(plan):
        age = row["age_after_action"]
        cost += discount * (
            row["action_cost"] + (problem.operating_cost[age] if problem.operating_cost else 0)
        )
        if problem.lifetime is not None:
            failed = repairs(
                problem.lifetime, age * problem.period_length, (age + 1) * problem.period_length, runs, rng
            )
            cost += discount * (problem.failure_cost or 0) * failed
            failures += failed
        discount *= problem.discount_factor
    cost -= discount * problem.salvage_value([age + 1])
    events = {"failures": (failures.sum(), problem.failure_cost or 0.0)}
    metrics = (
        {"failures": Ratio(failures, events={"failures": (failures.sum(), 1)})} if problem.lifetime else {}
    )
    return Batch([Ratio(cost, events=events, least=-math.inf)], cost, "cost", metrics)
