import math

import pytest
from pytest import approx

import maintopt as mo


def test_schedule_by_hand():
    problem = mo.load("schedule-hugo-24").with_changes(
        {"periods": 3, "stop_cost": 7, "components.0.improvement": 0.5}
    )
    evaluation = mo.evaluate(problem, {"actions": {"bearing": ["maintain", "replace", "none"]}})
    failures = 0.00048 * (1 + 1.5**4.7 - 0.5**4.7 + 1)
    assert evaluation.objective == approx(1156682 * failures + 343468 + 668468 + 2 * 7)
    assert evaluation.metrics["reliability"] == approx(math.exp(-failures))


def test_schedule_violations_have_amounts():
    problem = mo.load("schedule-hugo-24").with_changes(periods=5, blackout=[1])
    evaluation = mo.evaluate(problem, {"actions": {"bearing": ["replace"] + ["none"] * 4}})
    amounts = {violation.constraint: violation.amount for violation in evaluation.violations}
    assert amounts == {"blackout": 1, "required_reliability": approx(0.9 - math.exp(-0.00048 * (1 + 4**4.7)))}
    assert not evaluation.feasible


def test_an_overhaul_of_too_young_a_machine_has_no_cost():
    evaluation = mo.evaluate(mo.load("overhaul-sumadi"), {"actions": ["keep", "overhaul"] + ["keep"] * 11})
    assert (evaluation.feasible, evaluation.objective) == (False, None)
    assert "period 2" in str(evaluation.violations[0])


def test_standby_actions_alone_are_a_calendar():
    evaluation = mo.evaluate(mo.load("standby-soemadi"), {"actions": ["switch"] * 9})
    assert evaluation.objective == approx(9 * 327800)  # R(0) = 1, so nothing fails.


@pytest.mark.parametrize(
    ("name", "plan", "words"),
    [
        ("overhaul-sumadi", {"actions": ["keep"]}, "1 entries, but there are 13"),
        ("overhaul-sumadi", {"actions": ["kep"] * 13}, "did you mean 'keep'"),
        ("overhaul-sumadi", {"action": []}, "did you mean 'actions'"),
        ("schedule-hugo-24", {"actions": {"baring": []}}, "did you mean 'bearing'"),
        (
            "standby-soemadi",
            {"policy": [{"day": 10, "machine": "A", "first_age": 1, "last_age": 1}]},
            "9 days",
        ),
    ],
)
def test_a_malformed_plan(name, plan, words):
    with pytest.raises(mo.InputError, match=words):
        mo.evaluate(mo.load(name), plan)
