"""A run is the whole horizon, day by day. Each new part gets a drawn life."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintopt.problems.standby import Standby
from maintopt.solvers.simulation.draws import Batch, Ratio, lives

Mask = NDArray[np.bool_]


class _Plant:
    """Which machine runs, at what age, and when its part will fail: one entry a run."""

    def __init__(self, problem: Standby, runs: int, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.machine = np.full(runs, problem.first_machine)
        self.age, self.life = np.zeros(runs, int), np.zeros(runs)
        self._draw_lives(np.ones(runs, bool))

    def _draw_lives(self, where: Mask, lives_through: int = 0) -> None:
        for index, machine in enumerate(self.problem.machines):
            new = where & (self.machine == index)
            sound = (
                float(machine.lifetime.cumulative_hazard(lives_through))
                if self.problem.survival == "conditional"
                else 0.0
            )
            self.life[new] = lives(machine.lifetime, int(new.sum()), self.rng, sound)

    def hand_over(self, where: Mask, lives_through: int = 0) -> None:
        self.machine[where] = (self.machine[where] + 1) % len(self.problem.machines)
        self.age[where] = 0
        self._draw_lives(where, lives_through)

    def fails_today(self, where: Mask) -> Mask:
        if self.problem.survival == "conditional":
            return where & (self.life < self.age + 1)
        # In the paper's reading the part has to reach its present age afresh, every day.
        self._draw_lives(where)
        failed: Mask = (self.life < self.age) | (self.life == 0)
        return where & failed


def draw(problem: Standby, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    plant, switches, failures = _Plant(problem, runs, rng), np.zeros(runs), np.zeros(runs)
    running, running_costs = np.zeros(runs), problem.running_costs()
    for day, rules in enumerate(problem.rules_of(plan), 1):
        chance = np.zeros((len(problem.machines), day))
        for rule in rules:
            chance[rule.machine, rule.first_age : rule.last_age + 1] = rule.probability
        switching = rng.random(runs) < chance[plant.machine, plant.age]
        plant.hand_over(switching)
        running += running_costs[plant.machine, plant.age]
        first = plant.fails_today(np.ones(runs, bool))
        plant.hand_over(first)
        second = plant.fails_today(first)
        # The part that ends the day has age 1 next morning, without a day at risk.
        plant.hand_over(second, lives_through=1)
        plant.age += 1
        switches += switching
        failures += first
        failures += second
    cost = problem.preventive_cost * switches + problem.failure_cost * failures + running
    metrics = {
        "expected_failures": Ratio(failures, events={"failures": (failures.sum(), 1)}),
        "expected_switches": Ratio(switches),
    }
    return Batch(
        [Ratio(cost, events={"failures": (failures.sum(), problem.failure_cost)})], cost, "cost", metrics
    )
