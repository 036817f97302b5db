import json
import tomllib
from pathlib import Path

import jsonschema
import openpyxl
import pytest

import maintopt as mo
from maintopt.instances.schema import schema
from maintopt.instances.storage import BUNDLED, LIBRARY, load_plan

TEXT = (BUNDLED / "schedule-hugo-24.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_instances_and_plans(tmp_path, encoding):
    text = (
        TEXT.replace("= 24", "= 24.0")
        .replace('"power_law"', '"Power Law"')
        .replace('"combined"', '"COMBINED"')
    )
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    problem = mo.load(tmp_path / "a.toml")
    assert problem == mo.load("schedule-hugo-24")
    (tmp_path / "plan.json").write_bytes(
        json.dumps({"actions": {"Bearing": ["Replace "] * 24}}).encode(encoding)
    )
    assert mo.evaluate(problem, load_plan(tmp_path / "plan.json", problem)).metrics["replacements"] == 24


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 0.9", "= 90", "required_reliability: .* for 90% write 0.9"),
        ("= 0.9", "= 0,9", "decimal comma"),
        ("= 0.9", '= "0,9"', "required_reliability: .*decimal comma"),
        ("= 1156682", "= 1.156.682", "thousands mark"),
        ("= 1156682", "= nan", r"components\[0\].failure_cost: must be a finite"),
        ("= 1156682", "= inf", r"components\[0\].failure_cost: must be a finite"),
        ("format = 1", "format = 2", "format: .*newer"),
        (
            "[[components]]",
            TEXT[TEXT.index("[[components]]") :] + "[[components]]",
            "components: the name 'bearing' is used 2",
        ),
        (
            '"power_law", rate = 0.00048, shape = 4.7',
            '"table", reliability = [1, 0.9]',
            "reliability: is too short",
        ),
        (
            '"power_law", rate = 0.00048, shape = 4.7',
            '"table", reliability = [1, 0.8, 0.9]',
            r"reliability\[2\]: rises",
        ),
    ],
)
def test_faults_are_refused_by_key(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(mo.InputError, match=message):
        mo.load(tmp_path / "a.toml")


def plant_from(table):
    return mo.load("schedule-plant-3x10").with_changes(components=str(table))


def test_components_from_a_table(tmp_path):
    plant = mo.load("schedule-plant-3x10")
    header = [
        "Name",
        "Distribution",
        "Rate",
        "Shape",
        "Improvement",
        "Failure cost",
        "Maintenance Cost ",
        "replacement_cost",
    ]
    rows = [
        [
            each.name,
            "Power law",
            each.lifetime.rate,
            each.lifetime.shape,
            each.improvement,
            each.failure_cost,
            each.maintenance_cost,
            each.replacement_cost,
        ]
        for each in plant.components
    ]
    book = openpyxl.Workbook()
    for row in [["Plant"], [], header, *rows]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    text = "\r\n".join(";".join(map(str, row)) for row in [header, *rows]).replace(".", ",")
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    assert plant_from(tmp_path / "a.xlsx") == plant_from(tmp_path / "a.csv") == plant

    for old, new, message in [
        ("Shape", "Shap", "did you mean 'shape'"),
        ("c2;Power law", "c2;Powerlow", "row 3, lifetime.distribution"),
    ]:
        (tmp_path / "a.csv").write_text(text.replace(old, new))
        with pytest.raises(mo.InputError, match=message):
            plant_from(tmp_path / "a.csv")


def test_the_published_schema():
    published = json.loads((Path(__file__).parents[2] / "docs" / "instance.schema.json").read_text())
    assert published == json.loads(json.dumps(schema())), "run: maintopt schema > docs/instance.schema.json"
    validator = jsonschema.Draft202012Validator(published)
    for path in [*BUNDLED.glob("*.toml"), *LIBRARY.glob("*small*.toml")]:
        validator.validate(tomllib.loads(path.read_text()))
    for wrong in ({"required_reliability": 90}, {"period": 3}, {"periods": 0}):
        assert not validator.is_valid(tomllib.loads(TEXT) | wrong)
