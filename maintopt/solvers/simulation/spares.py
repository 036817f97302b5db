"""A run is the real 1-out-of-n system over some changes of units, after a warm-up.

Unlike the formulas, it lets the workshop go on while the system is down, and lets any unit overtake.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.spares import Component, Spares
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.simulation.draws import Batch, Ratio, lives

_CHANGES = 40


def _run(component: Component, units: int, age: float, runs: int, rng: np.random.Generator) -> Floats:
    """Each run's failures, changes, outages, time running and time waiting."""
    # Whole rounds of the units, since with few failures the system repeats itself every round.
    warm_up, measured = 10 + 5 * units, units * math.ceil(_CHANGES / units)
    back_in, every_run, totals = np.zeros((runs, units)), np.arange(runs), np.zeros((5, runs))
    for change in range(warm_up + measured):
        unit = back_in.argmin(axis=1)
        wait = np.maximum(back_in[every_run, unit], 0)
        life = lives(component.lifetime, runs, rng)
        failed, running = life < age, np.minimum(life, age)
        back_in -= (wait + running)[:, None]
        back_in[every_run, unit] = np.where(failed, component.repair_time, component.service_time)
        if change >= warm_up:
            totals += (failed, np.ones(runs), wait > 1e-12 * component.repair_time, running, wait)
    return totals


def draw(problem: Spares, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    terms, metrics, rates = [], {}, np.zeros(runs)
    for component, units, age in problem.choices_of(plan):
        failures, changes, outages, running, waiting = _run(component, units, age, runs, rng)
        time = running + waiting
        cost = component.failure_cost * failures + component.preventive_cost * (changes - failures)
        cost += component.running_cost * running + component.downtime_cost * waiting
        cost += component.holding_cost * (units - 1) * time
        outage, longest = f"outages of {component.name}", component.repair_time
        events = {
            outage: (outages.sum(), longest * max(component.downtime_cost, cost.sum() / time.sum())),
            f"failures of {component.name}": (
                failures.sum(),
                component.failure_cost + component.preventive_cost,
            ),
        }
        terms.append(Ratio(cost, time, events))
        metrics[f"{component.name}.unavailability"] = Ratio(
            waiting, time, {outage: (outages.sum(), longest)}, 1
        )
        metrics[f"{component.name}.cost_rate"] = terms[-1]
        rates += cost / time
    return Batch(terms, rates, "cost rate of a run", metrics)
