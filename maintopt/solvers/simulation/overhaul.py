"""A run is one machine's whole horizon, with its failures drawn one by one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.overhaul import Overhaul
from maintopt.solvers.simulation.draws import Batch, Ratio, repairs


def draw(problem: Overhaul, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    # A run's weight is its discount factor, and 0 once its contract has ended.
    cost, failures, weight = np.zeros(runs), np.zeros(runs), np.ones(runs)
    for row, going_on in zip(problem.plan_rows(plan), problem.going_on(), strict=True):
        age = row["age_after_action"]
        cost += weight * (row["action_cost"] + problem.listed_cost(age))
        if problem.lifetime is not None:
            failed = repairs(
                problem.lifetime, age * problem.period_length, (age + 1) * problem.period_length, runs, rng
            )
            cost += weight * (problem.failure_cost or 0) * failed
            failures += failed * (weight > 0)
        weight *= problem.discount_factor
        if going_on < 1:
            ended = rng.random(runs) >= going_on
            cost -= ended * weight * problem.salvage_value(age + 1)
            weight[ended] = 0
    events = {"failures": (failures.sum(), problem.failure_cost or 0.0)}
    metrics = (
        {"failures": Ratio(failures, events={"failures": (failures.sum(), 1)})} if problem.lifetime else {}
    )
    return Batch([Ratio(cost, events=events, least=-math.inf)], cost, "cost", metrics)
