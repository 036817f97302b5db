"""What must hold for any instance, and for any bytes."""

import copy
import math
import warnings
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from support import samples

import maintopt as mo
from maintopt.instances.storage import BUNDLED, load_plan


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


SEEDS = st.integers(0, 10**6)


def schedules(goals=samples.GOALS):
    sizes = (st.integers(1, 2), st.integers(2, 5), st.sampled_from([0, 40]))
    lifetimes = st.sampled_from([samples.weibull, samples.any_lifetime])
    return st.builds(samples.schedule, SEEDS, st.sampled_from(goals), st.none(), *sizes, lifetimes)


MAKERS = (samples.overhaul, samples.standby, samples.age_replacement, samples.spares, samples.inspection)
INSTANCES = st.one_of(schedules(), *(SEEDS.map(maker) for maker in MAKERS))


@seeded(60)
@given(INSTANCES)
def test_the_methods_agree(data):
    direct, pyomo = mo.solve(data), mo.solve(data, "highs")
    assert direct.status in ("optimal", "infeasible")
    assert (pyomo.status, pyomo.objective) == (direct.status, approx(direct.objective))


@seeded(60)
@given(INSTANCES, st.text(), st.sampled_from(["toml", "json"]))
def test_saving_and_loading_changes_nothing(tmp_path, data, text, ending):
    problem = mo.load(data | {"description": text})
    mo.save(problem, tmp_path / f"a.{ending}")
    assert mo.load(tmp_path / f"a.{ending}") == problem


def in_other_money(node, factor, key=""):
    if isinstance(node, dict):
        return {name: in_other_money(value, factor, name) for name, value in node.items()}
    if isinstance(node, list):
        return [in_other_money(each, factor, key) for each in node]
    return node * factor if key.endswith("cost") or key in ("budget", "unit_price", "first") else node


@seeded(60)
@given(INSTANCES, st.sampled_from([1e-9, 1e-3, 7, 1e9]), st.sampled_from(["direct", "highs"]))
def test_scaling_all_costs_scales_the_optimum(data, factor, solver):
    before, after = mo.solve(data), mo.solve(in_other_money(data, factor), solver)
    assert after.status == before.status
    if before.objective is not None:
        assert after.objective / (1 if data.get("goal") == "max_reliability" else factor) == approx(
            before.objective
        )


@seeded(60)
@given(
    st.sampled_from(["overhaul", "schedule", "age_replacement", "spares", "inspection"]),
    SEEDS,
    st.floats(0, 1),
    st.floats(0, 1),
)
def test_a_tighter_limit_never_improves_the_optimum(problem, seed, one, other):
    loose, tight = (
        mo.solve(mo.generate(problem, seed=seed, tightness=each)) for each in sorted([one, other])
    )
    assert (loose.status, tight.status) == ("optimal", "optimal")
    assert tight.objective >= loose.objective * (1 - 1e-9)


@seeded(60)
@given(schedules(["min_cost"]))
def test_model_1s_optimum_as_model_2s_budget(data):
    first = mo.solve(data)
    second = first.problem.with_changes(
        goal="max_reliability", required_reliability=None, budget=first.objective
    )
    assert mo.solve(second).objective >= data["required_reliability"]


FILES = [path.read_bytes() for path in sorted(BUNDLED.iterdir()) if "log.toml" not in path.name]


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(FILES))
    at = draw(st.integers(0, len(content)))
    return (
        content[:at]
        + draw(st.binary(max_size=6) | st.text("0129.,:;-e\"'[]{}\n ", max_size=4).map(str.encode))
        + content[at + draw(st.integers(0, 30)) :]
    )


@seeded(400)
@given(st.binary() | damaged_files())
def test_loaders_raise_only_input_errors_whatever_the_bytes(tmp_path, content):
    path = tmp_path / "campaign.json"
    path.write_bytes(content)
    (tmp_path / "a.toml").write_bytes(content)
    readers = [mo.load, mo.Result.load, lambda file: mo.fit(file, distribution="weibull")]
    readers += [lambda file: load_plan(file, mo.load("overhaul-taha")), lambda _: mo.Campaign.load(tmp_path)]
    readers += [lambda file: mo.Schedule(periods=3, required_reliability=0, components=file)]
    for read in readers:
        with suppress(mo.InputError), warnings.catch_warnings(action="ignore"):
            read(tmp_path / "a.toml")


ODD_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from([0, 1, 1e-300, 1e99, 10**400, math.inf]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["name", "fit", "table", "first"]), inner, max_size=2)
    ),
    max_leaves=3,
)


def with_one_odd_value(document, data):
    changed = node = copy.deepcopy(document)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            node[key] = data.draw(ODD_VALUES)
            return changed
        node = node[key]


NAMES = [
    "overhaul-two-grades",
    "standby-soemadi",
    "schedule-blackout",
    "age-replacement-hugo",
    "spares-budget",
    "inspection-limits",
]


@pytest.mark.parametrize("name", NAMES)
@seeded(120)
@given(data=st.data())
def test_any_value_in_an_instance_or_a_plan_is_taken_or_refused_by_name(name, data):
    problem = mo.load(name)
    with suppress(mo.InputError):
        assert mo.solve(with_one_odd_value(problem.to_dict(), data), time_limit=1).status != "error"
    with suppress(mo.InputError):
        mo.evaluate(problem, with_one_odd_value(mo.solve(problem).plan, data))
