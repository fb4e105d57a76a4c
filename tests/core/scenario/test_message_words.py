"""Whatever is broken in a model, its message has the window's words and names a step."""

import re

import pytest

from healthprio.cli import main
from healthprio.scenario.draft import put
from healthprio.scenario.field_paths import ROUTES
from healthprio.scenario.field_spec import declared_fields
from healthprio.scenario.files import write_draft
from healthprio.scenario.validation import review
from tests.support.fields import FIGURES, with_figure
from tests.support.scenarios import scenario

KEYS = {key for part, _ in ROUTES for key in declared_fields(part) if "_" in key}
NOT_ON_SCREEN = re.compile(
    rf"\b({'|'.join(KEYS)}|[Ss]egments?|[Cc]ourses?|[Pp]athways|draws?|diseased|Overview|Population)\b|\w\[\d"
)


def leaves(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, dict | list):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def broken_models():
    """Each figure, range and text of the rich models, made wrong in the ways that typing can."""
    seen = set()
    for spec in FIGURES:
        draft, path, _ = with_figure(spec)
        for wrong in (-1e30, "=nothing", None):
            yield put(draft, path, wrong)
        if spec.ranged and isinstance(path[-1], str) and not spec.is_by_name:
            yield put(draft, (*path[:-1], "ranges", path[-1]), {"low": 2, "high": "x"})
        for place, value in leaves(draft):
            keys = tuple(key for key in place if isinstance(key, str))
            if isinstance(value, str) and keys not in seen and keys != ("format",):
                seen.add(keys)
                yield put(draft, place, "Other")
                yield put(draft, place, "")
    yield put(scenario(), ("tests", 0, "lr_positive"), 4)


def test_no_message_uses_a_key_of_the_file():
    messages = {problem.on_screen for draft in broken_models() for problem in review(draft).problems}
    assert len(messages) > 250
    assert sorted(message for message in messages if NOT_ON_SCREEN.search(message)) == []


@pytest.mark.parametrize(
    ("path", "start"),
    [
        (
            ("treatments", 1, "diseased", "post_cost"),
            "Outcomes › Treatment “Statin”, later cost with the disease: ",
        ),
        (("segments", 1, "risk"), "Patients › Risk group 2, risk: "),
        (("stage_cost",), "Question › Cost of a stage of testing: "),
    ],
)
def test_a_problem_names_its_step_and_its_cell(path, start):
    assert review(put(scenario(), path, "much")).problems[0].on_screen.startswith(start)


def test_the_command_line_adds_the_files_key(tmp_path, capsys):
    file = tmp_path / "model.healthprio"
    write_draft(put(scenario(), ("treatments", 1, "healthy", "post_cost"), "much"), file)
    assert main(["solve", str(file)]) == 2
    assert "“Statin”, later cost without the disease (post_cost): " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("low", "high", "said"),
    [
        (-2, -4, "with the disease: Its low end, 4 DALYs lost, is above its high end."),
        (-2, -1, "It does not include the value, 3 DALYs lost."),
        (-4, "x", "range of health with the disease, low end: "),
    ],
)
def test_a_range_of_dalys_is_spoken_of_as_its_cell_shows_it(low, high, said):
    outcome = {
        "health": -3,
        "treatment_cost": 0,
        "post_cost": 0,
        "ranges": {"health": {"low": low, "high": high}},
    }
    draft = put(scenario(health_unit="DALY"), ("treatments", 1, "diseased"), outcome)
    assert any(said in str(problem) for problem in review(draft).problems)
