"""The reference pages and the JSON schema say what the program does."""

import json
import re
import runpy
from pathlib import Path

import jsonschema
import pytest

from healthprio import limits
from healthprio.examples import EXAMPLES, example_text
from healthprio.exchange.headings import COLUMNS, hinted_field, named_field
from healthprio.numerals import parse_number
from healthprio.scenario.schema import VERSION
from healthprio.scenario.validation import review
from tests.core.scenario.drafts import full_draft
from tests.support.scenarios import scenario, segments

ROOT = Path(__file__).resolve().parents[3]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def section(name, title):
    return re.search(rf"\n#+ {title}\n(.*?)(\n#|\Z)", page(name), re.DOTALL)[1]


def rows(text):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| `")]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(page("scenario.schema.json"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_is_current():
    made = runpy.run_path(str(ROOT / "packaging" / "make_schema.py"))["schema_text"]()
    assert json.loads(page("scenario.schema.json")) == json.loads(made), "Run packaging/make_schema.py."


def test_the_examples_satisfy_the_schema(validator):
    for draft in [full_draft(), *(json.loads(example_text(name)) for name in EXAMPLES)]:
        validator.validate(draft)


@pytest.mark.parametrize(
    "keys",
    [
        {"segments": segments((1.2, 1))},
        {"stages": [0]},
        {"stage_cost": -1},
        {"version": VERSION + 1},
        {"treatments": []},
    ],
)
def test_the_schema_holds_the_bounds(validator, keys):
    assert not validator.is_valid(scenario(**keys))


def test_every_key_is_described(validator):
    parts = [validator.schema, *validator.schema["$defs"].values()]
    described = set(re.findall(r'`"?(\w+)', page("file-format.md")))
    assert {key for part in parts for key in part["properties"]} <= described


def test_every_limit_is_listed():
    listed = {
        row[0].strip("`"): int(row[1].replace(",", "")) for row in rows(section("file-format.md", "Limits"))
    }
    assert listed == {name: value for name, value in vars(limits).items() if name.isupper()}


def test_the_sample_has_no_problems():
    sample = re.search(r"```json(.*?)```", page("file-format.md"), re.DOTALL)[1]
    assert review(json.loads(sample)).problems == ()


@pytest.mark.parametrize("kind", COLUMNS)
def test_the_listed_headings_are_understood(kind):
    listed = {
        field.strip("`"): text
        for field, text in rows(section("import-rules.md", kind.replace("-", " ").capitalize()))
    }
    assert listed.keys() == COLUMNS[kind].keys()
    for field, headings in listed.items():
        for heading in headings.split(", "):
            assert (named_field(heading, kind) or hinted_field(heading, kind)) == field


def test_the_listed_spellings_are_read():
    for spellings, value in rows(section("import-rules.md", "Numbers")):
        assert {parse_number(text) for text in re.findall("`(.*?)`", spellings)} == {float(value)}
