"""Exported files, read by the solvers themselves."""

import math

import highspy
import pyscipopt
import pytest
from pytest import approx

import maintopt as mo

OPTIMA = {
    "overhaul-taha": -72800,
    "standby-soemadi": 524_631.7428,
    "schedule-12-cost-ratio": 3_428_925.954,
    "schedule-hugo-24": 7_309_338.866,
    "schedule-hugo-24-budget": math.log(0.94985006),
    "age-replacement-hugo": 339.591312,
    "spares-budget": 14.929625,
    "inspection-limits": 1837.457356,
}


def by_highs(path):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 1e-8, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


def by_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize(("name", "optimum"), OPTIMA.items())
def test_linear_files(name, optimum, tmp_path):
    model = mo.build(name)
    for ending in ("lp", "mps", "nl"):
        written = mo.export(model, tmp_path / f"a.{ending}")
        assert written["exact"]
        assert written["note"] in (tmp_path / f"a.{ending}").read_text()
        assert ("logarithm" in written["note"]) == ("budget" in name and "schedule" in name)
    readers = [(by_highs, "lp"), (by_highs, "mps"), (by_scip, "lp"), (by_scip, "mps"), (by_scip, "nl")]
    for read, ending in readers[1:3] if "hugo-24" in name else readers:
        assert read(tmp_path / f"a.{ending}") == approx(optimum), (read.__name__, ending)


def test_the_minlp(run, tmp_path):
    assert run("export", "schedule-12-cost-ratio", tmp_path / "a.nl", "--set", "periods=6").code == 0
    assert by_scip(tmp_path / "a.nl") == approx(
        mo.solve(mo.load("schedule-12-cost-ratio").with_changes(periods=6)).objective
    )
    assert "maintain[bearing,1]" in (tmp_path / "a.col").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.col", "a.nl", "a.row"]
    assert run("export", "schedule-hugo-24", tmp_path / "a.lp", "--formulation", "minlp").code == 2


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_odd_names(tmp_path, ending):
    changes = {"name": "x\nEND", "components.0.name": "泵 a+b", "components.1.name": "轴 a-b"}
    mo.export(mo.load("spares-budget").with_changes(changes), tmp_path / f"a.{ending}")
    assert [by_highs(tmp_path / f"a.{ending}"), by_scip(tmp_path / f"a.{ending}")] == approx([14.929625] * 2)


def test_an_unrefined_network_says_that_it_is_a_relaxation(tmp_path):
    assert "relaxation" in mo.export("schedule-hugo-24", tmp_path / "a.lp", time_limit=0)["note"]


def test_a_set_and_its_solu_file(run, tmp_path):
    names = ["overhaul-taha", "schedule-infeasible", "library:schedule-open-t60"]
    assert run("export", *names, tmp_path / "set.solu").code == 0
    lines = [line.split() for line in (tmp_path / "set.solu").read_text().splitlines()]
    assert lines[:2] == [["=opt=", "overhaul-taha", "-72800"], ["=inf=", "schedule-infeasible"]]
    assert [line[0] for line in lines[2:]] == ["=best=", "=bestdual="]
    assert run("export", "overhaul-taha", "overhaul-sumadi", tmp_path / "{name}.mps").code == 0
    assert by_highs(tmp_path / "overhaul-sumadi.mps") == approx(7070.852586)
