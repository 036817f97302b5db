import pytest
from pytest import approx
from support import samples

import maintopt as mo


def test_ten_characteristics_through_pyomo():
    data = samples.inspection(1, 10) | {"max_cycles": 3}
    result = mo.solve(data, "highs")
    assert (result.status, result.objective) == ("optimal", approx(mo.solve(data).objective))


def test_a_thousand_characteristics_directly():
    data = samples.inspection(1, 1000) | {"max_cycles": 3, "false_accept_cost": 1e7}
    for each in data["characteristics"]:
        each |= {key: each[key] / 300 for key in ("defect", "false_reject")}
    result = mo.solve(data)
    assert (result.status, len(result.plan["cycles"]) > 0) == ("optimal", True)
    for step in (0, 500, 998):
        first, *rest = (list(order) for order in result.plan["cycles"])
        first[step : step + 2] = first[step + 1], first[step]
        assert mo.evaluate(result.problem, {"cycles": [first, *rest]}).objective > result.objective
    with pytest.raises(mo.UnsupportedError, match="1,000,000 arcs"):
        mo.build(data)


def test_a_cost_limit_far_below_every_plan():
    data = samples.inspection(0, 1) | {"false_reject_cost": 1e9, "max_cycles": 30, "max_cost": 1e-6}
    assert mo.solve(data, "highs").status == "infeasible"
