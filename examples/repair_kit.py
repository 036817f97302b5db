"""A problem from outside the package: which parts to carry, for the least loss within a weight."""

from itertools import combinations

import pyomo.environ as pyo
from numpy.random import Generator
from pydantic import NonNegativeFloat

import maintopt as mo


class RepairKit(mo.Problem):
    problem: str = "repair_kit"
    weights: tuple[float, ...]
    losses: tuple[float, ...]  # Of each part that is left behind.
    capacity: NonNegativeFloat

    def evaluate(self, plan: dict) -> mo.Evaluation:
        carried = plan.get("carry")
        if not isinstance(carried, list) or any(part not in range(len(self.weights)) for part in carried):
            raise mo.InputError("must be a list of parts, counted from 0", "carry")
        excess = sum(self.weights[part] for part in carried) - self.capacity
        loss = sum(loss for part, loss in enumerate(self.losses) if part not in carried)
        return mo.Evaluation(loss, [mo.Violation("capacity", excess, "too heavy")] if excess > 0 else [])


def try_all(kit: RepairKit) -> mo.Answer:
    parts = range(len(kit.weights))
    kits = [each for count in range(len(parts) + 1) for each in combinations(parts, count)]
    light = [each for each in kits if sum(kit.weights[part] for part in each) <= kit.capacity]
    loss, best = min((sum(kit.losses) - sum(kit.losses[part] for part in each), each) for each in light)
    return mo.Answer({"carry": list(best)}, bound=loss)


def lightest_first(kit: RepairKit, rng: Generator) -> dict:
    order = sorted(range(len(kit.weights)), key=lambda part: kit.weights[part])
    while sum(kit.weights[part] for part in order) > kit.capacity:
        order.pop()
    return {"carry": order}


def build(kit: RepairKit) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel("repair_kit")
    model.PARTS = pyo.RangeSet(0, len(kit.weights) - 1)
    model.carry = pyo.Var(model.PARTS, domain=pyo.Binary)
    model.loss = pyo.Objective(expr=sum(kit.losses[part] * (1 - model.carry[part]) for part in model.PARTS))
    weight = sum(kit.weights[part] * model.carry[part] for part in model.PARTS)
    model.capacity = pyo.Constraint(expr=weight <= kit.capacity)
    return model


def read_plan(kit: RepairKit, model: pyo.ConcreteModel) -> dict:
    return {"carry": [part for part in model.PARTS if model.carry[part].value > 0.5]}


mo.register_problem(RepairKit, direct=try_all)
mo.register_formulation("repair_kit", "knapsack", build, read_plan)
mo.register_solver("lightest_first", lightest_first, "repair_kit")
