import math
import tracemalloc

import pytest
from pytest import approx
from support import samples

import maintopt as mo

REFERENCES = {
    "overhaul-sumadi": 7070.852586,
    "overhaul-two-grades": 6823.112376,
    "standby-soemadi": 524_631.7428,
    "standby-weibull": 2_793_460.7496,
    "schedule-hugo-24": 7_309_338.866,
    "schedule-hugo-24-budget": 0.94985006,
    "age-replacement-hugo": 339.591312,
    "inspection-three": 1138.412340,
}


@pytest.mark.parametrize(("name", "optimum"), REFERENCES.items())
def test_the_interval_covers_the_reference_value(name, optimum):
    simulation = mo.simulate(name, seed=0)
    assert simulation.low < optimum < simulation.high
    assert simulation.high - simulation.low < 0.05 * optimum


@pytest.mark.parametrize(
    "sample",
    [
        samples.overhaul,
        samples.standby,
        lambda seed: samples.schedule(
            seed, "min_cost", periods=4, stop_cost=5, lifetime=samples.any_lifetime
        ),
        samples.age_replacement,
        lambda seed: samples.inspection(seed, 3),
    ],
)
def test_about_95_in_100_intervals_cover(sample):
    simulations = [mo.simulate(sample(seed), runs=4000, seed=seed) for seed in range(60)]
    covered = sum(each.low <= each.analytic <= each.high for each in simulations)
    assert covered >= 52  # Fewer has a probability of 0.003.


def one_component(units, age=None, **keys):
    component = {"name": "pump", "lifetime": {"distribution": "exponential", "scale": 10}, "repair_time": 4}
    component |= {"failure_cost": 0, "preventive_cost": 1, "downtime_cost": 1, "units": [units]} | keys
    plan = {"units": {"pump": units}, "ages": {"pump": age}}
    return mo.load({"problem": "spares", "components": [component]}), plan


@pytest.mark.parametrize("units", [2, 3, 4])
def test_spares_match_erlangs_loss_formula(units):
    terms = [0.4**count / math.factorial(count) for count in range(units + 1)]
    found = mo.simulate(*one_component(units), runs=40_000).metrics["pump.unavailability"]
    assert found["low"] < terms[-1] / sum(terms) < found["high"] < 1.1 * found["low"]


def test_the_approximations_error_is_reported():
    simulation = mo.simulate(*one_component(2), runs=40_000)
    assert simulation.analytic == approx(0.0657, abs=5e-5)
    assert simulation.difference == approx(0.0657 / 0.054054 - 1, abs=0.01)


@pytest.mark.parametrize(("units", "age"), [(2, 30), (2, 2), (3, 2.2), (3, 30)])
def test_unequal_workshop_times_where_outages_are_rare(units, age):
    """The formula neglects earlier outages, so it is near the truth where they are rare."""
    life = {"distribution": "exponential", "scale": {2: 200, 3: 40}[units]}
    problem, plan = one_component(units, age, lifetime=life, preventive_time=1)
    found = mo.simulate(problem, plan, runs=60_000).metrics["pump.unavailability"]
    assert found["analytic"] == approx(found["mean"], rel=0.1)
    equal = mo.evaluate(problem.with_changes({"components.pump.preventive_time": None}), plan)
    assert 1 - equal.metrics["availability"] > 1.4 * found["mean"]


def test_the_formula_understates_waits_where_a_repair_outlasts_a_round_of_units():
    life = {"distribution": "exponential", "scale": 40}
    simulation = mo.simulate(*one_component(3, 1.2, lifetime=life, preventive_time=1), runs=20_000)
    found = simulation.metrics["pump.unavailability"]
    assert 0.55 * found["mean"] < found["analytic"] < found["low"]


def test_outages_too_rare_to_be_seen():
    simulation = mo.simulate(*one_component(4, repair_time=0.01), runs=1000)
    found = simulation.metrics["pump.unavailability"]
    assert found["mean"] == 0 < found["analytic"] < found["high"]
    assert "too rare to have been seen" in simulation.notes[0]


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        mo.simulate("age-replacement-hugo", {"age": 1000}, runs=runs)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(6_000_000) < 1.1 * peak(1_500_000)


def test_the_command(run, tmp_path):
    mo.save({"age": 1000}, tmp_path / "plan.json")
    arguments = [
        "simulate",
        "age-replacement-hugo",
        "--plan",
        tmp_path / "plan.json",
        "--runs",
        5000,
        "--json",
    ]
    first, again, other = run(*arguments).json, run(*arguments).json, run(*arguments, "--seed", 1).json
    assert first == again != other
    assert first["low"] < first["mean"] < first["high"]
    assert (first["quantiles"]["0.5"], first["quantiles"]["0.99"]) == (343_468, 1_156_682)
    assert run("simulate", "schedule-infeasible").code == 1
    assert run("simulate", "inspection-three", "--runs", 0).code == 2


def test_table_of_candidate_ages():
    rows = mo.table("age-replacement-hugo", ages=[45 * 24, 80 * 24], runs=50_000)
    assert rows["reliability"].tolist() == approx([0.9526, 0.48], abs=0.005)
    assert rows["simulated_reliability"].tolist() == approx(rows["reliability"].tolist(), abs=0.005)
