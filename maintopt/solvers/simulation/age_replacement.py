"""A run is one part, from its fitting to its replacement. The cost rate is all costs over all time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.age_replacement import AgeReplacement
from maintopt.solvers.simulation.draws import Batch, Ratio, lives


def draw(problem: AgeReplacement, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    age, life = problem.age_of(plan), lives(problem.lifetime, runs, rng)
    failed, length = life < age, np.minimum(life, age)
    cost = np.where(failed, problem.failure_cost, problem.preventive_cost)
    metrics = {
        "reliability": Ratio(~failed, events={"failures": (failed.sum(), 1)}, largest=1),
        "mean_cycle_length": Ratio(length),
    }
    events = {"failures": (failed.sum(), problem.failure_cost + problem.preventive_cost)}
    return Batch([Ratio(cost, length, events)], cost, "cost of a cycle", metrics)
