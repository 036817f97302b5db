"""The direct schedule solver: its bounds, its early endings and the front."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from support import enumeration, samples

import maintopt as mo
from maintopt import registry
from maintopt.solvers.direct.schedule import free_stops
from maintopt.solvers.result import Answer
from maintopt.solvers.settings import Settings


@pytest.mark.parametrize("goal", samples.GOALS)
@pytest.mark.parametrize("seed", range(20))
def test_the_method_for_long_horizons_on_short_ones(goal, seed, monkeypatch):
    monkeypatch.setattr(free_stops, "_SHORT_HORIZON", 0)
    monkeypatch.setattr(free_stops, "_BEAM", 1)
    data = samples.schedule(
        seed, goal, periods=9, lifetime=samples.any_lifetime if seed % 2 else samples.weibull
    )
    result = mo.solve(data)
    assert (result.status, result.objective) == ("optimal", approx(enumeration.schedule(data), rel=1e-9))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("schedule-plant-3x10", 1055.924255),
        ("schedule-plant-10x36", 10_020.366114),
        ("schedule-hugo-24-budget", 0.94985006),
        ("schedule-240", 81_134_860.018),
    ],
)
def test_the_bound_at_a_time_limit_never_passes_the_optimum(name, optimum, monkeypatch):
    """The clock runs out at each look in turn, further and further on."""
    problem, statuses, bounds = mo.load(name), [], set()
    sign = 1 if problem.sense == "minimize" else -1
    mo.solve(problem)  # So that no look at the clock is spent waiting for the compiler.
    for looks in (int(1.6**step) + step for step in itertools.count()):
        clock = itertools.count()
        monkeypatch.setattr(
            Settings, "remaining", lambda _, clock=clock, looks=looks: float(next(clock) < looks)
        )
        result = mo.solve(problem)
        statuses.append(result.status)
        if result.bound is not None:
            bounds.add(result.bound)
            assert sign * result.bound <= sign * optimum + 1e-8 * optimum
        if result.status == "optimal":
            break
    assert result.objective == approx(optimum)
    assert ("feasible" in statuses, "error" in statuses, len(bounds) > 2) == (True, False, True)


def test_ctrl_c_returns_the_best_plan_and_its_bound():
    calls = itertools.count()

    def progress(_):
        if next(calls) == 50:
            raise KeyboardInterrupt

    result = mo.solve("schedule-plant-20x48", progress=progress)
    assert (result.status, result.message) == ("feasible", "interrupted")
    assert 0 < result.bound <= 33_133.962760 <= result.objective * (1 + 1e-9)


def test_a_budget_below_the_cheapest_plan():
    data = samples.schedule(2, "max_reliability", components=3, periods=6, stop_cost=15)
    cheapest = enumeration.schedule_points(data)[0][0]
    result = mo.solve(data | {"budget": cheapest * 0.999})
    assert (result.status, f"{cheapest:,.10g}" in result.message) == ("infeasible", True)
    assert mo.solve(data | {"budget": cheapest * 1.0000001}).metrics["cost"] == approx(cheapest)


@pytest.mark.parametrize(("components", "stop_cost"), [(1, 0), (1, 20), (2, 0), (3, 40)])
@pytest.mark.parametrize("seed", range(4))
def test_every_point_of_a_small_front(components, stop_cost, seed):
    lifetime = samples.any_lifetime if seed % 2 else samples.weibull
    data = samples.schedule(seed, "min_cost", None, components, 9 - components, stop_cost, lifetime)
    expected = np.array(enumeration.schedule_points(data))
    expected = expected[np.append(True, np.diff(expected[:, 1]) < -1e-12)]
    expected = expected[np.append(np.diff(expected[:, 0]) > 1e-9, True)]
    front = mo.front(data)
    assert front.attrs["whole"]
    assert front[["cost", "expected_failures"]].to_numpy() == approx(expected)
    weighted = {int((expected @ [1, price]).argmin()) for price in [0, *np.geomspace(1e-2, 1e8, 2000)]}
    assert weighted <= set(np.flatnonzero(front["supported"]))

    level = math.exp(-expected[len(expected) // 2, 1]) * (1 - 1e-7)
    assert mo.front(data, [level])["cost"][0] == approx(
        enumeration.schedule(data | {"required_reliability": level})
    )


def test_the_front_command(run, tmp_path):
    found = run("front", "schedule-hugo-24", "--json", "--plot", tmp_path / "front.png").json
    assert min(row["cost"] for row in found["points"] if row["reliability"] >= 0.9) == approx(7_309_338.866)
    assert not all(row["supported"] for row in found["points"])
    found = run("front", "schedule-plant-10x36", "--levels", "0.5,0.9999", "--json").json
    assert [(row["status"], row["cost"]) for row in found["points"]] == [
        ("optimal", approx(10_020.366114)),
        ("infeasible", None),
    ]
    assert run("front", "overhaul-sumadi").code == 2


@pytest.mark.parametrize("goal", samples.GOALS)
@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_a_users_gap_keeps_the_bound_valid_and_a_plan_in_reach(goal, components, seed):
    data = samples.schedule(
        seed, goal, components=components, periods=8 - components, stop_cost=10 * (seed % 2)
    )
    if goal == "max_reliability" and seed < 4:
        data["budget"] = enumeration.schedule_points(data)[0][0] * 1.001
    optimum, sign = enumeration.schedule(data), 1 if goal == "min_cost" else -1
    for gap in (0.05, 0.3):
        result = mo.solve(data, gap=gap)
        assert (result.status, sign * result.bound <= sign * optimum + 1e-9 * optimum) == ("optimal", True)


@pytest.mark.parametrize("solver", ["direct", "highs"])
@pytest.mark.parametrize("periods", [20, 52])
def test_a_horizon_that_ends_at_a_tables_last_age(solver, periods):
    component = {"name": "a", "lifetime": mo.Table(reliability=[1, 0.9, 0]), "improvement": 0.5}
    component |= {"failure_cost": 100, "maintenance_cost": 10, "replacement_cost": 30}
    problem = mo.Schedule(
        periods=periods, period_length=1 / periods, required_reliability=0, components=[component]
    )
    result = mo.solve(problem, solver)
    assert (result.status, result.objective) == ("optimal", approx(-100 * math.log(0.9)))


def test_the_front_is_whole_though_the_cheapest_plan_was_not_proved(monkeypatch):
    data = samples.schedule(0, "min_cost", periods=6)
    renewing = ["none" if period in data["blackout"] else "replace" for period in range(1, 7)]
    stalled = Answer({"actions": {"c0": renewing}}, message="the time limit was reached")
    monkeypatch.setitem(registry.PROBLEMS["schedule"].parts, "direct", lambda *_: stalled)
    assert mo.front(data)["cost"][0] == approx(enumeration.schedule_points(data)[0][0])
