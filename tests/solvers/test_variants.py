"""The extensions that the papers leave open."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest
from pytest import approx
from support import enumeration, samples

import maintopt as mo


def proportional(seed):
    data, rng = samples.overhaul(seed), random.Random(seed)
    grade = {"name": "partial", "cost": rng.uniform(20, 150), "age_factor": rng.uniform(0.1, 0.8)}
    return data | {"periods": 6, "overhauls": [grade, *data["overhauls"][: seed % 2]]}, enumeration.overhaul


def uncertain_horizon(seed):
    data = proportional(seed)[0] if seed % 3 == 0 else samples.overhaul(seed)
    return data | {"continuation": random.Random(seed).uniform(0.5, 0.95)}, enumeration.overhaul


def running_cost(seed):
    data, rng = samples.standby(seed), random.Random(seed)
    for machine in data["machines"]:
        machine["running_cost"] = [rng.uniform(0, 15 * age) for age in range(1, 5)]
    return data, enumeration.standby


def rotation(seed):
    return samples.standby(seed, machines=3 + seed % 2, periods=3), enumeration.standby


@pytest.mark.parametrize("variant", [proportional, uncertain_horizon, running_cost, rotation])
@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration_and_simulation(variant, seed):
    data, enumerate_plans = variant(seed)
    optimum = enumerate_plans(data)
    for solver in ("direct", "highs"):
        result = mo.solve(data, solver)
        assert (result.status, result.objective) == ("optimal", approx(optimum))
    simulation = mo.simulate(data, runs=20_000, seed=seed)
    assert abs(simulation.mean - optimum) < simulation.high - simulation.low + 1e-9  # Four standard errors.


@pytest.mark.parametrize("solver", ["direct", "highs"])
def test_neutral_settings_give_the_base_problem(solver):
    def optimum(problem, changes):
        return mo.solve(problem.with_changes(changes), solver).objective

    overhaul, standby = mo.load("overhaul-sumadi"), mo.load("standby-weibull")
    idle = {"name": "idle", "cost": 1, "age_factor": 1}
    assert optimum(overhaul, {"overhauls": [*overhaul.overhauls, idle]}) == approx(7070.852586)
    assert optimum(overhaul, {"continuation": [1] * 12}) == approx(7070.852586)
    assert optimum(overhaul, {"continuation": [1] * 6 + [0] * 6}) == approx(optimum(overhaul, {"periods": 7}))
    assert optimum(standby, {"machines.0.running_cost": {"increase": 0}}) == approx(2_793_460.7496)
    twice = [*standby.machines, *(each.to_dict() | {"name": f"{each.name}2"} for each in standby.machines)]
    assert optimum(standby, {"machines": twice}) == approx(2_793_460.7496)


def test_proportional_rejuvenation_over_a_long_horizon():
    problem = mo.load("overhaul-sumadi").with_changes(
        periods=100, overhauls=[{"cost": 300, "age_factor": 0.5}]
    )
    assert mo.solve(problem).status == "optimal"


def with_crew(data, size):
    model = mo.build(data)

    @model.Constraint(model.PERIODS)
    def crew(m, period):
        return pyo.quicksum(m.acted[name, period] for name in m.COMPONENTS) <= size

    return mo.solve(model, "highs")


@pytest.mark.parametrize("seed", range(4))
def test_a_crew_limit_as_a_side_constraint(seed):
    data = samples.schedule(seed, "min_cost", components=2, periods=5, stop_cost=40)
    plans = [list(enumeration.component_plans(data, each)) for each in data["components"]]
    apart = [
        (one[1] + other[1] + 40 * (one[0] | other[0]).bit_count(), one[2] + other[2])
        for one, other in itertools.product(*plans)
        if not one[0] & other[0]
    ]
    limit = 1.1 * min(failures for _, failures in apart)
    data["required_reliability"] = math.exp(-limit)
    result = with_crew(data, 1)
    assert (result.status, result.objective) == (
        "optimal",
        approx(min(c for c, failures in apart if failures <= limit)),
    )
    assert with_crew(data, 2).objective == approx(enumeration.schedule(data))


@pytest.mark.parametrize("name", ["overhaul-two-grades", "standby-weibull"])
def test_compiled_and_plain_loops_agree(name):
    problem = mo.load(name).with_changes(periods=60)
    mo.solve(problem.with_changes(periods=700))  # From here on the loops are compiled.
    assert mo.solve(problem).objective == approx(mo.solve(problem, "highs").objective)
