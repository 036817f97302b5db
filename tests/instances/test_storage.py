import pytest

import maintopt as mo


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("name", mo.bundled())
def test_saving_and_loading_changes_nothing(tmp_path, name, ending):
    problem = mo.load(name)
    mo.save(problem, tmp_path / f"copy.{ending}")
    assert mo.load(tmp_path / f"copy.{ending}") == problem


def test_a_result_is_stored_whole(tmp_path):
    result = mo.solve("standby-soemadi")
    mo.save(result, tmp_path / "result.json")
    assert mo.Result.load(tmp_path / "result.json") == result


def test_problems_are_built_in_code_and_frozen():
    problem = mo.Overhaul(
        periods=13,
        failure_cost=200,
        replacement_cost=1400,
        lifetime=mo.PowerLaw(rate=2, shape=1.15),
        salvage={"first": 560, "decay": 0.15},
        overhauls=[{"cost": 400, "age_reduction": 3}],
    )
    assert mo.solve(problem).objective == pytest.approx(7070.852586)
    with pytest.raises(ValueError, match="frozen"):
        problem.periods = 3
    with pytest.raises(mo.InputError, match="periods"):
        problem.with_changes(periods=0)
