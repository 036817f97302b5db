"""Published and independently computed optima, by the direct solvers and through Pyomo."""

import math

import pytest
from pytest import approx

import maintopt as mo

SOLVERS = ["direct", "highs"]
TEXTBOOK = {"lifetime.shape": 2.5, "lifetime.scale": 1000, "preventive_cost": 1, "failure_cost": 5}


def sumadi(shape, cost, reduction):
    return {"lifetime.shape": shape, "overhauls": [{"cost": cost, "age_reduction": reduction}]}


# (instance, changes, optimum, absolute tolerance where fewer digits are known)
REFERENCES = [
    ("overhaul-sumadi", {}, 7070.852586, 0),
    ("overhaul-sumadi", sumadi(1.2, 400, 3), 7419.5, 0.05),
    ("overhaul-sumadi", sumadi(1.2, 450, 3), 7601.9, 0.05),
    ("overhaul-sumadi", sumadi(2, 450, 3), 14720, 0.5),
    ("overhaul-sumadi", sumadi(1.2, 400, 2), 7685.1, 0.05),
    ("overhaul-sumadi", sumadi(1.2, 500, 2), 8143.0, 0.05),
    ("overhaul-sumadi", sumadi(1.2, 600, 2), 8472.0, 0.05),
    ("overhaul-sumadi", sumadi(1.2, 700, 2), 8506.8, 0.05),
    ("overhaul-two-grades", {}, 6823.112376, 0),
    ("overhaul-taha", {}, -72800, 0),
    ("standby-soemadi", {}, 524_631.7428, 0),
    ("standby-soemadi", {"start": "B"}, 523_694.1638, 0),
    ("standby-soemadi", {"survival": "conditional"}, 393_917.6224, 0),
    ("standby-weibull", {}, 2_793_460.7496, 0),
    ("schedule-hugo-24", {}, 7_309_338.866, 0),
    ("schedule-hugo-30", {}, 9_395_367.261, 0),
    ("schedule-hugo-30", {"components.bearing.lifetime.rate": 1 / 2050.18}, 9_693_606, 0),
    ("schedule-hugo-36", {}, 11_777_830.009, 0),
    ("schedule-hugo-24", {"components.bearing.improvement": "cost_ratio"}, 9_192_059.208, 0),
    ("schedule-hugo-24", {"components.bearing.improvement": "age_ratio"}, 9_514_683.646, 0),
    ("schedule-hugo-24-budget", {}, 0.94985006, 0),
    ("schedule-12-cost-ratio", {}, 3_428_925.954, 0),
    ("schedule-blackout", {}, 7_619_646.898, 0),
    ("age-replacement-hugo", {}, 339.591312, 0),
    ("age-replacement-hugo", TEXTBOOK, 0.0034620427, 0),
    ("spares-bearing", {}, 151.504069, 0),
    ("spares-budget", {}, 14.929625, 0),
    ("inspection-three", {}, 1138.412340, 0),
    ("inspection-three", {"max_cycles": 0}, 31600, 0),
    ("inspection-three", {"max_cycles": 1}, 4113.203984, 0),
    ("inspection-three", {"max_cycles": 2}, 1203.514992, 0),
    ("inspection-limits", {}, 1837.457356, 0),
]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("name", "changes", "optimum", "digits"), REFERENCES)
def test_optimum(name, changes, optimum, digits, solver):
    problem = mo.load(name).with_changes(changes)
    result = mo.solve(problem, solver)
    assert result.status == "optimal"
    assert result.objective == (approx(optimum, abs=digits) if digits else approx(optimum, rel=1e-6))
    assert mo.evaluate(problem, result.plan).objective == result.objective


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("plant-3x10", 1055.924255),
        ("plant-10x36", 10_020.366114),
        ("plant-20x48", 33_133.962760),
        ("240", 81_134_860.018),
    ],
)
def test_plants_and_a_long_horizon(name, optimum):
    result = mo.solve(f"schedule-{name}")
    assert (result.status, result.objective) == ("optimal", approx(optimum, rel=1e-9))


def test_small_plant_through_highs():
    result = mo.solve("schedule-plant-3x10", "highs")
    assert (result.status, result.objective) == ("optimal", approx(1055.924255, rel=1e-6))


@pytest.mark.parametrize("solver", SOLVERS)
def test_overhaul_plans_of_table_4(solver):
    problem = mo.load("overhaul-sumadi")
    assert mo.solve(problem.with_changes(sumadi(1.2, 600, 2)), solver).metrics["overhauls"] == 2
    actions = mo.solve(problem.with_changes(sumadi(1.2, 700, 2)), solver).plan["actions"]
    assert actions == ["keep"] * 7 + ["replace"] + ["keep"] * 5


@pytest.mark.parametrize("solver", SOLVERS)
def test_standby_plans(solver):
    problem = mo.load("standby-soemadi")
    result = mo.solve(problem, solver)
    assert result.plan["actions"] == ["keep"] * 5 + ["switch"] + ["keep"] * 3
    assert result.metrics["run_to_failure_cost"] == approx(566_313.67, abs=0.005)
    assert mo.solve(problem.with_changes(survival="conditional"), solver).plan["actions"] == ["keep"] * 9
    assert mo.solve("standby-weibull", solver).metrics["run_to_failure_cost"] == approx(
        3_826_142.6128, rel=1e-9
    )


def test_plans_that_the_papers_print():
    actions = ["overhaul" if letter == "O" else "keep" for letter in "..O.O.O.O...."]
    problem = mo.load("overhaul-sumadi").with_changes(sumadi(1.2, 600, 2))
    assert mo.evaluate(problem, {"actions": actions}).objective == approx(8543.0, abs=0.05)
    monthly = {"actions": {"bearing": ["maintain"] * 29 + ["none"]}}
    assert mo.evaluate(mo.load("schedule-hugo-30"), monthly).objective == approx(10_035_972, abs=0.5)
    assert mo.solve("schedule-hugo-30").metrics["reliability"] == approx(0.900107, abs=5e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasible_schedule_says_what_can_be_reached(solver):
    problem = mo.load("schedule-infeasible")
    result = mo.solve(problem, solver)
    assert (result.status, result.plan, result.objective) == ("infeasible", None, None)
    assert f"{math.exp(-problem.periods * 0.00048):.9g}" in result.message


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("changes", "age"), [({}, 1295.8502), (TEXTBOOK, 493.04696)])
def test_replacement_ages(solver, changes, age):
    result = mo.solve(mo.load("age-replacement-hugo").with_changes(changes), solver)
    assert result.plan["age"] == approx(age, rel=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("name", "cycles"), [("inspection-three", 3), ("inspection-limits", 5)])
def test_numbers_of_cycles(solver, name, cycles):
    assert len(mo.solve(name, solver).plan["cycles"]) == cycles


@pytest.mark.parametrize(
    ("name", "uptime", "downtime", "digits"),
    [("spares-bearing", 634_329.11, 1.890044, 5e-7), ("spares-sodikin", 6487.59, 2.712, 5e-4)],
)
def test_uptime_and_downtime(name, uptime, downtime, digits):
    row = mo.table(name).set_index(["age", "units"]).loc[325.04, 2]
    assert (row["uptime"], row["downtime"]) == (approx(uptime, abs=0.005), approx(downtime, abs=digits))
