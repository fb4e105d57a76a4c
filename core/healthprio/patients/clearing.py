"""Takes out of a model what a fit replaces, and afterwards what no longer holds. The user is told of each."""

from collections.abc import Collection

from healthprio.errors import Extra, InputError, KeyPath
from healthprio.formatting import plural, suggestion
from healthprio.patients.result_references import quoted
from healthprio.scenario.accuracy import ACCURACY_KEYS
from healthprio.scenario.draft import Draft, get, items, names, put, put_all, records
from healthprio.scenario.formulas.cells import formulas_in
from healthprio.scenario.validation import Review, review
from healthprio.scenario.versions import active_part, dormant_keys

_REPLACED_KEYS = (*ACCURACY_KEYS, "correlation", "given")
_NOUNS = {Extra.PATHWAYS: "strategy", Extra.VARIANTS: "variant"}


def require_fittable(draft: Draft, tests: Collection[str]) -> None:
    states = names(active_part(draft), "states")
    if len(states) > 2:
        raise InputError(
            f"The model has {len(states)} states, but a fit only separates patients with the disease from "
            "those without it. It would lose what sets the kinds of disease apart. Fit a model of two "
            "states."
        )
    known = names(draft, "tests")
    for name in tests:
        if name not in known:
            raise InputError(
                f"The model has no test “{name}”.{suggestion(name, known)} Add a test of that name, with "
                "its cost."
            )


def cleared(draft: Draft, tests: Collection[str]) -> tuple[Draft, list[str]]:
    """The draft without its groups and these tests' accuracy, and without its dormant keys."""
    warnings = []
    if dormant := {str(path[-1]) for path, value in dormant_keys(draft).items() if value is not None}:
        warnings.append(
            f"The file's format version was too old for {quoted(sorted(dormant))}, so the model did not use "
            "that. It is left out, since it would count in the fitted model's version."
        )
    draft = active_part(draft)
    paths = [path for path, test in records(draft, "tests") if test.get("name") in tests]
    replaced: list[KeyPath] = [("segments",), *((*path, key) for path in paths for key in _REPLACED_KEYS)]
    formulas = [path for path, _ in formulas_in(draft) if path[:1] in replaced or path[:3] in replaced]
    if formulas:
        warnings.append(
            f"Fitted figures replace {plural(len(formulas), 'formula')} in the risk groups or the tests' "
            "accuracy, so parameters no longer move those."
        )
    for path in paths:
        test, lost = _without_accuracy(get(draft, path), tests)
        draft = put(draft, path, test)
        warnings += lost
    draft, lost = _without_groups(draft)
    return draft, warnings + lost


def _without_accuracy(test: Draft, fitted: Collection[str]) -> tuple[Draft, list[str]]:
    warnings = []
    parent = get(test, ("given", "test"))
    if parent is not None and parent not in fitted:
        warnings.append(
            f"“{test['name']}” no longer depends on “{parent}”, which was given no column. To keep them "
            "dependent, fit both."
        )
    if test.get("repeatable"):
        warnings.append(
            f"“{test['name']}” is repeatable, but the table holds one result for each patient. The model "
            "takes a repeat to be independent of the first result, which the study cannot confirm."
        )
    places: list[KeyPath] = [(key,) for key in _REPLACED_KEYS] + [("ranges", key) for key in ACCURACY_KEYS]
    by_state = test.get("by_state")
    if isinstance(by_state, dict):
        for state in by_state:
            places += [
                ("by_state", state, *keys) for keys in (("positive",), ("chances",), ("ranges", "positive"))
            ]
    return put_all(test, dict.fromkeys(places)), warnings


def _is_from_a_fit(group: Draft) -> bool:
    tests = items(group, "tests")
    return bool(tests) and all(get(test, ("column",)) for test in tests) and not group.get("treatments")


def _without_groups(draft: Draft) -> tuple[Draft, list[str]]:
    """Bands that were written for a group go with it."""
    entered = [str(group.get("name")) for _, group in records(draft, "groups") if not _is_from_a_fit(group)]
    warnings = []
    if entered:
        warnings.append(
            f"The fitted risk groups go by risk alone, so the model loses {quoted(entered)}, with any tests "
            f"and treatments of {'that subgroup' if len(entered) == 1 else 'those subgroups'}. To keep "
            "subgroups "
            "apart, fit a model to each subgroup's rows."
        )
    for path, pathway in list(records(draft, "pathways")):
        common = [band for band in items(pathway, "bands") if not get(band, ("group",))]
        if common and len(common) < len(items(pathway, "bands")):
            draft = put(draft, (*path, "bands"), common)
            warnings.append(
                f"The strategy “{pathway.get('name')}” loses the bands that it had for subgroups."
            )
    return put(draft, ("groups",), None), warnings


def _faulty(draft: Draft, reviewed: Review) -> dict[tuple[Extra, str], str]:
    """The strategies and variants that cannot be used, by kind and name, each with its first fault."""
    faults: dict[tuple[Extra, str], str] = {}
    for problem in reviewed.problems:
        if problem.blocks in (*_NOUNS, Extra.CURRENT_PRACTICE) and problem.blocks is not None:
            faults.setdefault((problem.blocks, get(draft, (*problem.path[:2], "name"), "")), problem.message)
    return faults


def without_broken_parts(before: Draft, reviewed: Review, draft: Draft) -> tuple[Draft, list[str]]:
    """The fitted draft without what the fit has made unusable. Any other error raises `ScenarioError`.

    `reviewed` is the review of `before`, the draft before the fit.
    """
    warnings = []
    now = review(draft)
    while broken := [p.path[:3] for p in now.problems if p.is_error and p.path[:3:2] == ("tests", "given")]:
        test = get(draft, broken[0][:2])
        warnings.append(
            f"“{test['name']}” no longer depends on “{get(test, ('given', 'test'))}”, since that dependence "
            "does not suit the fitted results. Enter it again, or fit both tests."
        )
        draft = put(draft, broken[0], None)
        now = review(draft)
    now.require()
    already = _faulty(before, reviewed)
    for (kind, name), fault in _faulty(draft, now).items():
        if (kind, name) in already:
            continue
        kept = [each for each in items(draft, kind) if each.get("name") != name] if name else []
        draft = put(draft, (kind.value,), kept or None)
        what = f"The {_NOUNS[kind]} “{name}”" if name else "Current practice"
        warnings.append(
            f"{what} is left out, since it does not suit the fitted model. It would cause this problem: "
            f"{fault}"
        )
    return draft, warnings
