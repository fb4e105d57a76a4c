"""A model that is still being filled in: which cells are empty, and how each is asked for.

An empty cell is an error, since nothing can be solved without it. But it is no mistake, so the window asks
for it in calm words.
"""

from healthprio.errors import KeyPath
from healthprio.numerals.typed import is_blank
from healthprio.scenario.draft import (
    BLANK,
    Draft,
    counts_burden,
    get,
    items,
    new_segment,
    new_test,
    new_treatment,
    put,
)
from healthprio.scenario.places import describe

THRESHOLDS = ("analysis", "thresholds")
BUDGET = ("analysis", "budget")
_BLANK_ROWS = {"segments": new_segment(), "tests": new_test(), "treatments": new_treatment()}
_NOUNS = {"segments": "risk group", "tests": "test", "treatments": "treatment", "events": "event"}
_FIGURES = {
    "cost": "the cost of {}",
    "sensitivity": "the sensitivity of {}",
    "specificity": "the specificity of {}",
    "risk": "the prior risk of {}",
    "patients": "the number of patients in {}",
    "health_loss": "the health lost by {}",
}
_PATIENTS = {"diseased": "a patient with the disease", "healthy": "a patient without the disease"}


def request_for(draft: Draft, path: KeyPath) -> str:
    """Such as "Enter the sensitivity of D-dimer." Empty unless the draft has nothing at this place."""
    if path in (("segments",), ("treatments",)) and get(draft, path) == []:
        return f"Enter at least one {_NOUNS[str(path[0])]}."
    if not path or not is_blank(get(draft, path)):
        return ""
    # A fault of a whole column, such as its total, has a path that names no row.
    if isinstance(path[-1], str) and isinstance(get(draft, path[:-1]), list):
        return ""
    if path == ("name",):
        return "Enter a name for the model."
    if path[0] == "parameters" and path[2:] == ("value",):
        return f"Enter the value of {get(draft, (*path[:2], 'name')) or 'the parameter'}."
    if path[0] == "courses" and (wanted := _in_a_markov_model(draft, path)):
        return f"Enter {wanted}."
    if path == (*THRESHOLDS, 0):
        return "Enter the cost-effectiveness threshold, or a budget."
    wanted = _in_a_row(draft, path) if path[0] in _NOUNS and len(path) > 2 else ""
    return f"Enter {wanted}." if wanted else f"Still to be filled in: {describe(draft, path)}."


def _in_a_row(draft: Draft, path: KeyPath) -> str:
    """The words for a cell of one of the main tables, or none for any other."""
    kind = str(path[0])
    noun = _NOUNS[kind]
    unnamed = f"the {noun}" if len(items(draft, kind)) == 1 else f"{noun} {int(path[1]) + 1}"
    if path[2:] == ("name",):
        return f"a name for {unnamed}"
    name = get(draft, (*path[:2], "name"))
    subject = unnamed if is_blank(name) else f"{name!s:.60}"
    if len(path) == 3 and path[2] in _FIGURES:
        return _FIGURES[str(path[2])].format(subject)
    if len(path) != 4 or path[2] not in _PATIENTS:
        return ""
    patient = _PATIENTS[str(path[2])]
    health = "DALYs lost by" if counts_burden(draft) else "health of"
    return {
        "treatment_cost": f"the price of {subject}",
        "health": f"the {health} {patient} who gets {subject}",
        "post_cost": f"the later cost of {patient} who gets {subject}, or 0",
    }.get(str(path[3]), "")


def _in_a_markov_model(draft: Draft, path: KeyPath) -> str:
    """The words for a cell that a new Markov model leaves empty, or none for any other."""
    state = get(draft, (*path[:4], "name"))
    health = "DALYs lost in" if counts_burden(draft) else "health of"
    match path[2:]:
        case ("years",):
            return "the number of years for which patients are followed"
        case ("discount", "cost"):
            return "the yearly discount rate for costs, or 0"
        case ("discount", "health"):
            return "the yearly discount rate for health, or 0"
        case ("with", "effect"):
            return "the treatment's relative risk as “effect”. With 1 it changes nothing"
        case ("states", _, "health"):
            return f"the {health} a year in the state “{state}”"
        case ("states", _, "cost"):
            return f"the cost of a year in the state “{state}”, or 0"
        case ("states", _, "to", target):
            return f"the chance of moving from “{state}” to “{target}” in one cycle"
    return ""


def without_blank_rows(draft: Draft, kind: str) -> Draft:
    """The draft without the rows of this table in which nothing has been typed."""
    rows = items(draft, kind)
    kept = [row for row in rows if row != _BLANK_ROWS.get(kind)]
    return draft if len(kept) == len(rows) else put(draft, (kind,), kept)


def with_threshold_or_budget(draft: Draft) -> Draft:
    """After an edit of either: a budget needs no threshold, but without one a threshold is asked for.

    A file that states neither gets an assumed threshold. A model made in the window must not.
    """
    stated = [each for each in items(draft, *THRESHOLDS) if not is_blank(each)]
    has_budget = get(draft, BUDGET) is not None
    return put(draft, THRESHOLDS, stated or (None if has_budget else [BLANK]))
