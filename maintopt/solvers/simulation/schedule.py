"""A run is the whole horizon, with each component's failures drawn one by one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.schedule import Schedule
from maintopt.solvers.simulation.draws import Batch, Ratio, repairs


def draw(problem: Schedule, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    table = problem.actions_of(plan)
    stops = sum(set(period) != {"none"} for period in zip(*table, strict=True))
    cost, failures = np.full(runs, problem.stop_cost * stops), np.zeros(runs)
    for component, actions in zip(problem.components, table, strict=True):
        start = age = component.initial_age
        for period, action in enumerate(actions, 1):
            age += problem.period_length
            if action != "none" or period == problem.periods:
                failed = repairs(component.lifetime, start, age, runs, rng)
                failures += failed
                cost += component.failure_cost * failed
            if action != "none":
                cost += component.maintenance_cost if action == "maintain" else component.replacement_cost
                start = age = component.maintained_age(age) if action == "maintain" else 0.0

    seen, sound = failures.sum(), failures == 0
    figures = {
        "cost": Ratio(
            cost, events={"failures": (seen, max(each.failure_cost for each in problem.components))}
        ),
        "reliability": Ratio(
            sound, events={"failures": (seen, 1), "runs without a failure": (sound.sum(), 1)}, largest=1
        ),
        "expected_failures": Ratio(failures, events={"failures": (seen, 1)}),
    }
    return Batch([figures.pop(problem.objective_name)], cost, "cost", figures)
