"""The shipped JSON Schema is current, and agrees with the reader."""

import json

import pytest
from jsonschema import Draft7Validator

from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.json_schema import json_schema
from mrplan_ros.scenario.reader import example_names
from support.paths import EXAMPLES, ROOT
from support.scenario_data import ARENA

SHIPPED = json.loads((ROOT / "config/scenario.schema.json").read_text())
FILES = [
    *(EXAMPLES / f"{name}.yaml" for name in example_names()),
    *sorted((ROOT / "test/scenario/version_1").glob("on_*.yaml")),
]


def keys_in(schema):
    sections = [schema, *schema["$defs"].values()]
    return {(section["title"], key) for section in sections for key in section["properties"]}


def test_it_is_current():
    Draft7Validator.check_schema(SHIPPED)
    assert json_schema() == SHIPPED, (
        "run: python -m mrplan_ros.scenario.json_schema config/scenario.schema.json"
    )


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_it_accepts(path):
    assert not list(Draft7Validator(SHIPPED).iter_errors(parse_yaml(path.read_text("utf-8"))))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("radius:", "raduis:"),
        ("0.15", "-1"),
        ("[0.4, 2.0]", "[0.4, 2.0, 1, 1]"),
        ("{start: [0.4, 2.0]}", "{}"),
        ("cf2:", "cf-2:"),
        ("mission:", "mission:\n  boolean: end(dock)"),
    ],
)
def test_it_rejects(right, wrong):
    assert Draft7Validator(SHIPPED).is_valid(parse_yaml(ARENA))
    assert not Draft7Validator(SHIPPED).is_valid(parse_yaml(ARENA.replace(right, wrong)))


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    spellings = ("`{}`", ".{}`", "{}:", "`{}.")
    missing = {
        (section, key)
        for section, key in keys_in(SHIPPED)
        if not any(spelling.format(key) in manual for spelling in spellings)
    }
    assert not missing
