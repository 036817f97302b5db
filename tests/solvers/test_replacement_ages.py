"""Age replacement and spares: continuous ages, time units and edge cases."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from support import enumeration, samples

import maintopt as mo

pytestmark = pytest.mark.parametrize("solver", ["direct", "highs"])


def pump(**changes):
    problem = mo.load("spares-budget").with_changes({"budget": None, "components.motor": None})
    return problem.with_changes({f"components.pump.{key}": value for key, value in changes.items()})


def in_other_unit(problem, factor):
    data = problem.to_dict()
    for part in data.get("components", [data]):
        part["lifetime"]["scale"] *= factor
        part |= {key: part[key] * factor for key in ("repair_time", "preventive_time") if key in part}
        part |= {key: part[key] / factor for key in ("downtime_cost", "holding_cost") if key in part}
        part |= {"ages": [age * factor for age in part["ages"]]} if "ages" in part else {}
    return data


@pytest.mark.parametrize("factor", [3600, 1 / 3600])
def test_the_time_unit_changes_no_decision(solver, factor):
    result = mo.solve(in_other_unit(mo.load("age-replacement-hugo"), factor), solver)
    assert (result.plan["age"] / factor, result.objective * factor) == approx((1295.8502, 339.591312))
    for problem in (mo.load("spares-budget"), pump(ages=None, units=[2, 3], preventive_time=10)):
        before, after = mo.solve(problem, solver), mo.solve(in_other_unit(problem, factor), solver)
        assert (after.status, after.plan["units"]) == ("optimal", before.plan["units"])
        assert {name: age / factor for name, age in after.plan["ages"].items()} == approx(
            before.plan["ages"], rel=1e-5
        )


@pytest.mark.parametrize(
    "changes",
    [{"lifetime.shape": 1}, {"lifetime.shape": 0.6}, {"preventive_cost": 2e6}, {"preventive_cost": 1156682}],
)
def test_running_to_failure(solver, changes):
    problem = mo.load("age-replacement-hugo").with_changes(changes)
    mean_life = problem.lifetime.scale * math.gamma(1 + 1 / problem.lifetime.shape)
    result = mo.solve(problem, solver)
    assert (result.status, result.plan) == ("optimal", {"age": None})
    assert result.objective == approx(problem.failure_cost / mean_life)


def test_a_reliability_floor(solver):
    problem = mo.load("age-replacement-hugo")
    result = mo.solve(problem.with_changes(min_reliability=0.95), solver)
    assert result.plan["age"] == approx(
        problem.lifetime.scale * (-math.log(0.95)) ** (1 / problem.lifetime.shape)
    )
    assert mo.solve(problem.with_changes(min_reliability=1), solver).status == "infeasible"
    assert mo.solve(problem.with_changes(min_reliability=0), solver).objective == approx(339.591312)


@pytest.mark.parametrize("seed", range(4))
def test_no_age_on_a_grid_beats_the_continuous_optimum(solver, seed):
    data = samples.spares(seed, components=1) | {"budget": 1e4}
    (component,) = data["components"]
    component.pop("min_availability", None)
    del component["ages"]
    result = mo.solve(data, solver)
    units, age = result.plan["units"]["c0"], result.plan["ages"]["c0"] or 2e4
    assert (result.status, result.objective) == (
        "optimal",
        approx(enumeration.spares_cost_rate(component, units, age)[0]),
    )
    others = [*np.geomspace(5, 500, 12), 0.99 * age, 1.01 * age]
    best = min(enumeration.spares_cost_rate(component, n, other)[0] for n in (2, 3) for other in others)
    assert result.objective <= best * (1 + 1e-8)


@pytest.mark.parametrize(
    "changes", [{"lifetime.shape": 1}, {"lifetime.shape": 0.8}, {"preventive_cost": 5000}]
)
def test_spares_run_to_failure(solver, changes):
    result = mo.solve(pump(ages=None, units=[3], **changes), solver)
    assert (result.status, result.plan["ages"]) == ("optimal", {"pump": None})


def test_mission_success_as_a_limit(solver):
    # H(120) = 1, so that 1, 2 and 3 spares succeed with 0.736, 0.920 and 0.981.
    problem = pump(mission_time=120, holding_cost=50)
    for required, units in [(0.7, 2), (0.9, 3), (0.95, 4)]:
        result = mo.solve(problem.with_changes(min_success=required), solver)
        assert result.plan["units"] == {"pump": units}
    assert result.metrics["mission_success"] == approx((1 + 1 + 1 / 2 + 1 / 6) / math.e)
    assert mo.solve(problem.with_changes(min_success=1), solver).status == "infeasible"


def test_an_outage_that_cannot_happen(solver):
    result = mo.solve(
        pump(lifetime={"distribution": "table", "reliability": [1] * 60 + [0]}, ages=[50]), solver
    )
    assert (result.objective, result.metrics["availability"]) == (approx(250 / 50 + 0.05), 1)


def test_downtime_that_pays_is_warned_of(solver):
    assert "downtime pay" in mo.solve("spares-sodikin", solver).warnings[0]


def test_a_users_limit_on_the_age(solver):
    problem = mo.load("age-replacement-hugo")
    model = mo.build(problem)
    model.within_a_month = pyo.Constraint(expr=model.age <= 720)
    result = mo.solve(model, solver.replace("direct", "scip"))
    assert (result.status, result.plan["age"]) == ("optimal", approx(720))


def test_failures_that_cost_nothing(solver):
    result = mo.solve(
        mo.AgeReplacement(lifetime=mo.Gamma(shape=0.5, scale=1), preventive_cost=0.5, failure_cost=0), solver
    )
    assert (result.status, result.objective, result.plan) == ("optimal", 0, {"age": None})


def test_a_floor_where_reliability_has_just_begun_to_fall(solver):
    life = mo.Table(reliability=[1, 1, 1, 0.95, 0])
    problem = mo.AgeReplacement(lifetime=life, preventive_cost=0.5, failure_cost=0, min_reliability=1 - 1e-12)
    assert mo.solve(problem, solver).objective == approx(0.5 / 2)


def test_spares_with_a_life_that_has_an_end(solver):
    life = {"distribution": "table", "reliability": [1, 0.99, 0.9, 0.7, 0]}
    problem = pump(lifetime=life, ages=None, units=[2], repair_time=2)
    result = mo.solve(problem, solver)
    on_a_grid = mo.table(problem, ages=[*np.linspace(0.05, 3, 60), None])["cost_rate"].min()
    assert (result.status, result.objective) == ("optimal", approx(on_a_grid, rel=1e-3))
    assert result.objective <= on_a_grid * (1 + 1e-9)
