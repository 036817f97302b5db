"""Overhaul as a shortest path. One unit of flow is the machine.

A state is (period, age at its start), and an arc is an action taken in a state. The arc leads to
(period + 1, age after the action + 1). Arcs of the last period carry the final sale.
"""

from collections import defaultdict
from collections.abc import Iterator

import pyomo.environ as pyo

from maintopt.models.formulation import Formulation, require_size, typical_size
from maintopt.problems.base import Plan
from maintopt.problems.overhaul import Overhaul

State = tuple[int, int]
Arc = tuple[int, int, str]


class AgeNetwork:
    """The states that the machine can reach, and the discounted cost of each arc."""

    def __init__(self, problem: Overhaul) -> None:
        self.problem = problem
        self.salvage = problem.salvage_value(range(problem.oldest_age + 1)).tolist()
        running = problem.running_cost(range(problem.oldest_running_age + 1)).tolist()
        require_size(problem.periods * min(problem.periods // 2, len(running)))

        self.source = (1, problem.initial_age)
        self.cost: dict[Arc, float] = {}
        self.leaving: dict[State, list[Arc]] = defaultdict(list)
        self.entering: dict[State, list[Arc]] = defaultdict(list)
        ages = {problem.initial_age}
        for period in range(1, problem.periods + 1):
            discount = problem.discount_factor ** (period - 1)
            choices = [(age, *choice) for age in sorted(ages) for choice in self._choices(age)]
            require_size(len(self.cost) + len(choices))
            for age, action, price, new_age in choices:
                arc = (period, age, action)
                sale = problem.discount_factor * self.salvage[new_age + 1] if period == problem.periods else 0
                self.cost[arc] = discount * (price + running[new_age] - sale)
                self.leaving[period, age].append(arc)
                self.entering[period + 1, new_age + 1].append(arc)
            ages = {new_age + 1 for *_, new_age in choices}

    def _choices(self, age: int) -> Iterator[tuple[str, float, int]]:
        """(action, its price, the age after it), for each action allowed at this age."""
        problem = self.problem
        choices = [("keep", 0.0, age)]
        choices += [(grade.name, grade.cost, age - grade.age_reduction) for grade in problem.overhauls]
        if age > 0:
            choices.append(("replace", problem.replacement_cost - self.salvage[age], 0))
        return (choice for choice in choices if 0 <= choice[2] <= problem.oldest_running_age)


def build(problem: Overhaul) -> pyo.ConcreteModel:
    network = AgeNetwork(problem)
    model = pyo.ConcreteModel("overhaul")
    model.PERIODS = pyo.RangeSet(problem.periods)
    model.ACTIONS = pyo.Set(initialize=problem.actions)
    model.STATES = pyo.Set(initialize=list(network.leaving), doc="(period, age)")
    model.ARCS = pyo.Set(initialize=list(network.cost), doc="(period, age, action)")
    model.take = pyo.Var(model.ARCS, domain=pyo.Binary, doc="1 if the action is taken in that state")
    model.act = pyo.Var(model.PERIODS, model.ACTIONS, bounds=(0, 1), doc="1 if it is taken in that period")

    model.cost = pyo.Expression(expr=pyo.quicksum(network.cost[arc] * model.take[arc] for arc in model.ARCS))
    model.objective = pyo.Objective(expr=model.cost, sense=pyo.minimize, doc="Cost of ownership")

    @model.Constraint(model.STATES, doc="A machine that reaches a state also leaves it")
    def flow_balance(m: pyo.Model, *state: int) -> pyo.Expression:
        leaving = pyo.quicksum(m.take[arc] for arc in network.leaving[state[0], state[1]])
        entering = pyo.quicksum(m.take[arc] for arc in network.entering[state[0], state[1]])
        return leaving - entering == int(state == network.source)

    at_any_age = defaultdict(list)
    for period, age, action in network.cost:
        at_any_age[period, action].append(model.take[period, age, action])

    @model.Constraint(model.PERIODS, model.ACTIONS, doc="A period's action, whatever the age")
    def action_taken(m: pyo.Model, period: int, action: str) -> pyo.Expression:
        return m.act[period, action] == pyo.quicksum(at_any_age[period, action])

    return model


def read_plan(problem: Overhaul, model: pyo.ConcreteModel) -> Plan:
    return {"actions": [action for (_, _, action), take in model.take.items() if take.value > 0.5]}


def objective_size(problem: Overhaul) -> float:
    return typical_size(problem.replacement_cost, float(problem.running_cost([0])[0]))


FORMULATION = Formulation(build, read_plan, objective_size=objective_size)
