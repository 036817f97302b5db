import json
from pathlib import Path

import pytest
from support.processes import start

import maintopt as mo
from maintopt import registry

EXAMPLES = Path(__file__).parents[1] / "examples"


def with_plugin(*arguments):
    process = start(*arguments, "--plugin", EXAMPLES / "repair_kit.py", "--json")
    out, errors = process.communicate()
    assert process.returncode == 0, errors
    return json.loads(out)


def test_a_problem_from_outside_the_package(tmp_path):
    # Within 9, the best kit is the parts of weight 4 and 5, which leaves a loss of 10 + 41.
    kit = [EXAMPLES / "kit.toml", "--set", "capacity=9"]
    rows = with_plugin("compare", *kit)["rows"]
    assert [(row["solver"], row["status"], row["objective"]) for row in rows] == [
        ("direct", "optimal", 51),
        ("lightest_first", "feasible", 71),
        ("highs", "optimal", 51),
    ]
    assert (
        with_plugin("check", *kit, "--heuristic", "lightest_first", "--out", tmp_path)["worst_gap"] == 20 / 51
    )
    runs = with_plugin("bench", kit[0], "--out", tmp_path / "campaign", "--jobs", 2)["runs"]
    assert [row["objective"] for row in runs] == [41] * 3


def test_a_solver_registered_in_code_reaches_a_campaigns_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "FUNCTIONS", dict(registry.FUNCTIONS))
    monkeypatch.setattr(registry, "ADDED", [])
    mo.register_solver("never", lambda problem: {"age": None}, "age_replacement")
    frame = mo.bench("age-replacement-hugo", solvers=["never"], out=tmp_path).to_frame()
    assert frame["objective"].tolist() == pytest.approx([1156682 / 1876.18], rel=1e-5)
    with pytest.raises(mo.InputError, match="built in"):
        mo.register_solver("highs", print, "schedule")
