import json
import os
import textwrap

import pytest
from pytest import approx

import maintopt as mo

MONTHLY = {"actions": {"bearing": ["maintain"] * 29 + ["none"]}}


def test_a_plans_gap(run, tmp_path):
    mo.save(MONTHLY, tmp_path / "plan.json")
    ended = run("check", "schedule-hugo-30", "--plan", tmp_path / "plan.json", "--json")
    assert (ended.code, ended.json["feasible"], ended.json["violations"]) == (0, True, [])
    figures = [ended.json[key] for key in ("objective", "optimum", "gap")]
    assert figures == approx([10_035_972, 9_395_367.261, 10_035_972 / 9_395_367.261 - 1], rel=1e-5)

    stricter = run(
        "check",
        "schedule-hugo-30",
        "--plan",
        tmp_path / "plan.json",
        "--json",
        "--set",
        "required_reliability=0.95",
    )
    (broken,) = stricter.json["violations"]
    assert (stricter.code, broken["constraint"], stricter.json["gap"]) == (1, "required_reliability", None)
    assert broken["amount"] == approx(0.95 - stricter.json["metrics"]["reliability"])
    assert run("check", "schedule-hugo-24", "--plan", tmp_path / "plan.json").code == 2


@pytest.mark.parametrize(
    ("name", "plan", "optimum"),
    [
        ("overhaul-sumadi", {"actions": ["keep"] * 13}, 7070.852586),
        ("standby-soemadi", {"actions": ["keep"] * 9}, 524_631.7428),
        ("schedule-hugo-24-budget", {"actions": {"bearing": ["none", "none", "replace"] * 8}}, 0.94985006),
        ("age-replacement-hugo", {"age": 1440}, 339.591312),
        ("spares-budget", {"units": {"pump": 2, "motor": 3}, "ages": {"pump": 50, "motor": 160}}, 14.929625),
        ("inspection-three", {"cycles": []}, 1138.412340),
    ],
)
def test_every_problem(name, plan, optimum):
    found = mo.check(name, plan)
    assert found.gap > 0
    assert (found.optimum, found.gap) == approx((optimum, abs(found.objective / optimum - 1)), rel=1e-4)


def test_a_heuristic_that_misbehaves_in_every_way(run, tmp_path):
    code = f"""
        import os, sys, time
        def rule(problem, rng):
            print("chatter")
            keep = {{"actions": ["keep"] * problem.periods}}
            match problem.periods:
                case 1: raise ValueError("oops")
                case 2: os._exit(3)
                case 3: open({str(tmp_path / "pid")!r}, "w").write(str(os.getpid())); time.sleep(600)
                case 4: return "nonsense"
                case 5: return {{"actions": ["replace"] * 5}}
                case 6: sys.exit(0)
                case 7: return None
                case 8: return {{"actions": object()}}
            return {{"plan": keep, "objective": 1.0}}
    """
    (tmp_path / "mine.py").write_text(textwrap.dedent(code))
    (tmp_path / "set").mkdir()
    for periods in (1, 2, 3, 4, 5, 6, 7, 8, 13):
        problem = mo.load("overhaul-sumadi").with_changes(periods=periods, name=f"p{periods}")
        mo.save(problem, tmp_path / "set" / f"{periods:02}.toml")
    flags = ["--heuristic", f"{tmp_path / 'mine.py'}:rule", "--time-limit", 1, "--out", tmp_path, "--json"]
    ended = run("check", tmp_path / "set", *flags)
    rows = ended.json["rows"]
    assert ended.code == 1
    assert [row["status"] for row in rows] == [
        *("crashed", "crashed", "timed out", "not a plan", "infeasible plan"),
        *("crashed", "no plan", "not a plan", "feasible"),
    ]
    assert "ValueError: oops (mine.py, line 7)" in rows[0]["message"]
    assert rows[-1]["objective"] > rows[-1]["optimum"] == approx(7070.852586)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert run("check", "overhaul-sumadi", "--heuristic", f"{tmp_path / 'mine.py'}:rul").code == 2


def test_seeds_and_replaying_the_worst_run(tmp_path):
    def guess(problem, rng):
        return {"age": rng.uniform(500, 2500)}

    score = mo.check("age-replacement-hugo", heuristic=guess, seeds=5)
    gaps = [row["objective"] / 339.591312 - 1 for row in score.rows]
    assert len(set(gaps)) == 5
    assert [score.summary[key] for key in ("mean_gap", "worst_gap", "optimal_share")] == approx(
        [sum(gaps) / 5, max(gaps), 0]
    )
    score.save_worst(tmp_path)
    seed = json.loads((tmp_path / "worst-plan.json").read_text())["seed"]
    assert mo.solve(tmp_path / "worst-instance.json", guess, seed=seed).objective == score.worst["objective"]


@pytest.mark.parametrize("baseline", ["fixed_interval", "greedy", "annealing", "genetic"])
@pytest.mark.parametrize(
    ("name", "optimum"), [("schedule-plant-3x10", 1055.924255), ("schedule-hugo-24-budget", 0.94985006)]
)
def test_baselines_are_feasible_and_never_optimal(baseline, name, optimum):
    result = mo.solve(name, baseline, seed=1)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == approx(optimum, rel=0.05 if baseline in ("annealing", "genetic") else 0.6)


@pytest.mark.parametrize("baseline", ["fixed_interval", "greedy"])
def test_rules_on_the_library(baseline):
    score = mo.check("library:*-trivial", heuristic=baseline)
    assert {
        row["status"] for row in score.rows if row["instance"].startswith(("over", "stand", "sched"))
    } == {"feasible"}
    assert score.summary["mean_gap"] > 0 == score.summary["faults"]


def test_a_nan_in_a_plan_is_not_taken_for_null():
    assert mo.solve("age-replacement-hugo", lambda problem: {"age": float("nan")}).status == "error"
