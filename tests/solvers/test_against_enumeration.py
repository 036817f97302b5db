import math

import pytest
from pytest import approx
from support import enumeration, samples

import maintopt as mo

LINEAR = [("direct", None), ("highs", "network"), ("scip", "network")]


DEFAULTS = [("direct", None), ("highs", None)]


def assert_optimum(data, expected, methods=LINEAR):
    for solver, formulation in methods:
        result = mo.solve(data, solver, formulation=formulation)
        wanted = ("infeasible", None) if expected is None else ("optimal", approx(expected, rel=1e-6))
        assert (result.status, result.objective) == wanted, result.method


@pytest.mark.parametrize("seed", range(25))
def test_overhaul(seed):
    data = samples.overhaul(seed)
    assert_optimum(data, enumeration.overhaul(data))


@pytest.mark.parametrize("seed", range(20))
def test_standby(seed):
    data = samples.standby(seed)
    assert_optimum(data, enumeration.standby(data))


@pytest.mark.parametrize("goal", samples.GOALS)
@pytest.mark.parametrize("factor", samples.FACTORS)
@pytest.mark.parametrize("periods", [6, 7, 8])
def test_schedule(goal, factor, periods):
    data = samples.schedule(periods, goal, factor, periods=periods, stop_cost=10 * (periods % 2))
    assert_optimum(data, enumeration.schedule(data), [*LINEAR, ("scip", "minlp")])


@pytest.mark.parametrize("goal", samples.GOALS)
@pytest.mark.parametrize("seed", range(15))
def test_schedule_with_any_hazard_rate(goal, seed):
    data = samples.schedule(seed, goal, periods=6, lifetime=samples.any_lifetime)
    assert_optimum(data, enumeration.schedule(data), LINEAR[:2])


@pytest.mark.parametrize("goal", samples.GOALS)
def test_two_components_through_both_formulations(goal):
    data = samples.schedule(1, goal, components=2, periods=5, stop_cost=30)
    assert_optimum(data, enumeration.schedule(data), [("highs", "network"), ("scip", "minlp")])


@pytest.mark.parametrize("solver", ["direct", "highs"])
@pytest.mark.parametrize("margin", [-1e-7, 1e-7])
def test_a_limit_within_a_solvers_tolerance_of_a_plan(solver, margin):
    data = samples.schedule(3, "min_cost", "cost_ratio")
    _, failures = enumeration.schedule_points(data)[3]
    data["required_reliability"] = math.exp(-failures * (1 + margin))
    assert_optimum(data, enumeration.schedule(data), [(solver, None)])


@pytest.mark.parametrize("seed", range(25))
def test_inspection(seed):
    data = samples.inspection(seed)
    assert_optimum(data, enumeration.inspection(data), DEFAULTS)


@pytest.mark.parametrize("defect", [0, 0.2, 1])
@pytest.mark.parametrize("false_reject", [0, 0.1, 1])
@pytest.mark.parametrize("false_accept", [0, 0.1, 1])
def test_inspection_with_certainties(defect, false_reject, false_accept):
    data = samples.inspection(0, 2) | {"max_cycles": 2}
    data["characteristics"][0] |= {
        "defect": defect,
        "false_reject": false_reject,
        "false_accept": false_accept,
    }
    assert_optimum(data, enumeration.inspection(data), DEFAULTS)


@pytest.mark.parametrize("seed", range(25))
def test_age_replacement(seed):
    data = samples.age_replacement(seed)
    assert_optimum(data, enumeration.age_replacement(data), DEFAULTS)


@pytest.mark.parametrize("seed", range(12))
def test_spares(seed):
    data = samples.spares(seed)
    assert_optimum(data, enumeration.spares(data), DEFAULTS)


@pytest.mark.parametrize("goal", samples.GOALS)
@pytest.mark.parametrize("stop_cost", [0, 15, 120])
@pytest.mark.parametrize("seed", range(9))
def test_several_components(goal, stop_cost, seed):
    lifetime = samples.any_lifetime if seed % 2 else samples.weibull
    sizes = {"components": 2 + seed % 3, "periods": 8 - seed // 3}
    data = samples.schedule(seed, goal, stop_cost=stop_cost, lifetime=lifetime, **sizes)
    assert_optimum(data, enumeration.schedule(data), DEFAULTS if seed % 4 == 0 or seed > 5 else DEFAULTS[:1])
