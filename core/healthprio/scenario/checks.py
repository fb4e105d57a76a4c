"""Checks that span several values. They read the raw draft, so that they run beside other errors."""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from healthprio import limits
from healthprio.errors import Extra, InputError, KeyPath, Problem, Severity
from healthprio.formatting import exact, percent, significant, suggestion
from healthprio.scenario.accuracy import (
    ACCURACY_KEYS,
    FORM_TITLES,
    FORMS,
    Accuracy,
    accuracy,
    forms_in,
    ranged_keys,
)
from healthprio.scenario.draft import (
    Draft,
    counts_burden,
    everywhere,
    get,
    is_number,
    items,
    names,
    records,
    version_of,
)
from healthprio.scenario.field_paths import records_of
from healthprio.scenario.field_spec import FieldSpec
from healthprio.scenario.fields import FIELDS, SUPPLY, fields_in, figures_in
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.objectives import Objective
from healthprio.scenario.schema import (
    DependenceCase,
    DiseaseState,
    Event,
    Measured,
    OutcomeInState,
    Parameter,
    Scenario,
    Segment,
    Test,
    TestInState,
    Treatment,
)
from healthprio.tolerances import AGREEMENT, TIE

# Figures that can have a range, by their paths within a record.
_Ranged = dict[KeyPath, FieldSpec]
_MEAN_RISK: _Ranged = {("mean_risk",): FIELDS[Segment]["risk"]}

# A cost tolerance above 0 but below this would be lost in the rounding of costs.
_LEAST_COST_TOLERANCE = 1e-9
# Probabilities that sum to 1 within this are rescaled without a note.
_UNREMARKED_SUM = 1e-6
# How far printed probabilities may sum from 1: always by 0.001, and never by over 0.02. Each has a margin
# for the rounding of the sum itself.
_LEAST_PRINTED_ROUNDING = 0.00101
_MOST_PRINTED_ROUNDING = 0.0201


def problems(draft: Draft) -> Iterator[Problem]:
    as_burden = counts_burden(draft)
    for kind in (
        "tests",
        "treatments",
        "groups",
        "variants",
        "pathways",
        "parameters",
        "courses",
        "life_tables",
        "states",
        "events",
    ):
        yield from _duplicates(draft, (kind,), "name")
    for path, _ in records(draft, "courses"):
        yield from _duplicates(draft, (*path, "states"), "name")
    for record in (Parameter, DiseaseState, Event, OutcomeInState, TestInState):
        ranged = _ranged(draft, record)
        for path, item in records_of(draft, record, having={"ranges"}):
            # A variant is checked once it is applied.
            if path[0] != "variants":
                yield from _ranges(item, path, ranged, as_burden)
    of_tests = _ranged(draft, Test)
    for path, test in everywhere(draft, "tests"):
        for problem in _test(test, of_tests):
            yield replace(problem, path=path + problem.path)
    for path, treatment in everywhere(draft, "treatments"):
        yield from _ranges(treatment, path, _ranged(draft, Treatment), as_burden)
    # The mean risk is no key of the file, but it takes a range, within the bounds of a risk.
    yield from _ranges(
        draft | {"mean_risk": mean_risk(draft)}, (), _ranged(draft, Scenario) | _MEAN_RISK, as_burden
    )
    yield from _groups(draft)
    yield from _supplies(draft)
    yield from _objective(draft)
    tolerance = get(draft, ("analysis", "cost_tolerance"))
    if is_number(tolerance) and 0 < tolerance < _LEAST_COST_TOLERANCE:
        yield Problem(("analysis", "cost_tolerance"), "It is too small to apply. Enter 0 for exact answers.")
    sizes = [segment.get("patients") for _, segment in records(draft, "segments")]
    if sizes and all(size == 0 for size in sizes):
        yield Problem(
            ("segments", 0, "patients"), "No risk group has any patients. Enter the size of at least one."
        )


def _objective(draft: Draft) -> Iterator[Problem]:
    path = "analysis", "objective"
    if isinstance(text := get(draft, path), str):
        try:
            Objective.parse(text)
        except InputError as error:
            yield Problem(path, str(error))


def _supplies(draft: Draft) -> Iterator[Problem]:
    if draft.get("version") == 1:
        return
    everything = [*everywhere(draft, "tests"), *everywhere(draft, "treatments")]
    for path, item in everything:
        for key in SUPPLY:
            if path[0] == "groups" and item.get(key) is not None:
                yield Problem.warning(
                    (*path, key),
                    "It is not used. All subgroups share the one entered for the whole population.",
                )
    set_up = [path for path, item in everything if path[0] != "groups" and item.get("fixed_cost")]
    for path in set_up[limits.SET_UP_COSTS :]:
        yield Problem(
            (*path, "fixed_cost"),
            f"At most {limits.SET_UP_COSTS} tests and treatments can have a set-up cost. Remove the "
            "smallest.",
        )


def mean_risk(draft: Draft) -> float | None:
    pairs = [(segment.get("risk"), segment.get("patients")) for _, segment in records(draft, "segments")]
    usable: list[Any] = [pair for pair in pairs if all(map(is_number, pair))]
    total = sum(patients for _, patients in usable)
    return sum(risk * patients for risk, patients in usable) / total if total > 0 else None


def accuracy_of(test: Any) -> Accuracy | None:
    """A draft test's accuracy, if that much of it is valid."""
    if not isinstance(test, dict) or any(problem.is_error for problem in _form(test)):
        return None
    keys = (*FORMS[forms_in(test)[0]], "levels")
    try:
        return accuracy(Measured.model_validate({key: test[key] for key in keys if key in test}))
    except ValidationError:
        return None


def _test(test: Draft, ranged: _Ranged) -> Iterator[Problem]:
    yield from _form(test)
    for path, case in records(test, "given", "cases"):
        entered: _Ranged = {
            spec.path: spec for spec in figures_in(DependenceCase) if spec.ranged and spec.key in case
        }
        for problem in (*_form(case), *_ranges(case, (), entered)):
            yield replace(problem, path=path + (problem.path or ("when",)))
    forms = forms_in(test)
    if len(forms) != 1:
        return
    own = ranged_keys(forms[0])
    if "auc" in own and test.get("ranges") and test.get("auc") is None and (known := accuracy_of(test)):
        test = test | {"auc": known.auc}
    in_form = {
        path: spec for path, spec in ranged.items() if spec.key in own or spec.key not in ACCURACY_KEYS
    }
    yield from _ranges(test, (), in_form)


def _form(test: Draft) -> Iterator[Problem]:
    forms = forms_in(test)
    if not forms:
        yield Problem((), "It has no accuracy. Give its sensitivity and specificity, or a table of results.")
        return
    if len(forms) > 1:
        given = "; ".join(FORM_TITLES[form][0].lower() + FORM_TITLES[form][1:] for form in forms)
        yield Problem((), f"Its accuracy is given in more than one form ({given}). Keep one of them.")
        return
    for key in FORMS[forms[0]]:
        if test.get(key) is None:
            yield Problem((key,), "It is missing. Enter a value.")
    positive: Any = test.get("lr_positive")
    negative: Any = test.get("lr_negative")
    ratios = is_number(positive) and is_number(negative) and positive >= 0 <= negative
    if ratios and not (min(positive, negative) < 1 < max(positive, negative) or positive == negative == 1):
        yield Problem(
            ("lr_negative" if positive > 1 else "lr_positive",),
            "No test has these two likelihood ratios. Make the positive one above 1 and the negative below.",
        )
    for table, columns in (("results", ("if_diseased", "if_healthy")), ("counts", ("diseased", "healthy"))):
        yield from _duplicates(test, (table,), "label")
        for column in columns:
            values = [get(row, (column,)) for row in items(test, table)]
            if values and all(is_number(value) and value >= 0 for value in values):
                yield from _column_total((table, column), values)


def _column_total(path: tuple[str, str], values: list[float]) -> Iterator[Problem]:
    if path[0] != "counts":
        yield from sum_to_one(path, values, "probabilities", "Correct them, or add the missing result.")
    elif math.fsum(values) == 0:
        yield Problem(path, "Every count in this column is 0. Enter at least one person.")


def sum_to_one(path: KeyPath, values: list[float], noun: str, remedy: str) -> Iterator[Problem]:
    """An error if these probabilities do not sum to 1, or a note if they miss it by their printed
    rounding."""
    total = math.fsum(values)
    if max(values) > 1 or abs(total - 1) <= AGREEMENT:
        return
    decimals = next((d for d in range(2, 9) if all(round(v, d) == round(v, 12) for v in values)), 9)
    rounding = max(min(len(values) * 0.499 * 10**-decimals, _MOST_PRINTED_ROUNDING), _LEAST_PRINTED_ROUNDING)
    shown = significant(total, 10, 9)
    if abs(total - 1) > rounding:
        yield Problem(path, f"The {noun} sum to {shown}, not 1. {remedy}")
    elif abs(total - 1) > _UNREMARKED_SUM:
        yield Problem(path, f"The {noun} sum to {shown}, and are rescaled to sum to 1.", Severity.NOTE)


def _duplicates(data: Draft, path: KeyPath, key: str) -> Iterator[Problem]:
    seen = set()
    for where, item in records(data, *path):
        name = item.get(key)
        if isinstance(name, str) and name.strip():
            # Names that look the same could not be told apart in a protocol.
            look = " ".join(unicodedata.normalize("NFC", name).split())
            if look in seen:
                yield Problem((*where, key), f"“{name}” is used twice. Give each duplicate its own {key}.")
            seen.add(look)


def _ranged(draft: Draft, record: type[FilePart]) -> _Ranged:
    """The record's figures that can have a range in this draft's format version."""
    version = version_of(draft)
    return {spec.path: spec for spec in fields_in(record) if spec.ranged and spec.version <= version}


def _ranges(item: Draft, path: KeyPath, ranged: _Ranged, as_burden: bool = False) -> Iterator[Problem]:
    """Checks the `ranges` of one record, and of the objects in it that hold any of these figures."""
    for holder in dict.fromkeys([*(keys[:-1] for keys in ranged), ()]):
        ranges = get(item, (*holder, "ranges"))
        if not isinstance(ranges, dict):
            continue
        figures = dict(
            _figures(
                get(item, holder),
                {str(keys[-1]): spec for keys, spec in ranged.items() if keys[:-1] == holder},
            )
        )
        for key, interval in ranges.items():
            where = (*path, *holder, "ranges", key)
            if key in figures:
                spec, value = figures[key]
                yield from _range(where, interval, value, spec, as_burden and spec.kind == "health")
            else:
                hint = suggestion(key, list(figures))
                yield Problem.warning(
                    where, f"This range does not belong to any figure here, so it is ignored.{hint}"
                )


def _figures(holder: Draft, specs: dict[str, FieldSpec]) -> Iterator[tuple[str, tuple[FieldSpec, Any]]]:
    """The figures of one object that can carry a range: each one's key in `ranges`, its field and its
    value."""
    for key, spec in specs.items():
        value = get(holder, (key,), spec.default)
        if spec.is_by_name:
            if isinstance(value, dict):
                yield from ((f"{key}.{name}", (spec, figure)) for name, figure in value.items())
        # A state's figure that is left out is the usual one, or the rest, and varies with that.
        elif value is not None or spec.record not in (DiseaseState, OutcomeInState, TestInState):
            yield key, (spec, value)


def _range(where: KeyPath, interval: Any, value: Any, spec: FieldSpec, is_burden: bool) -> Iterator[Problem]:
    """A burden is quoted as its cell shows it: as DALYs lost, whose low end is the file's high one."""
    low, high = (get(interval, (end,)) for end in ("low", "high"))
    if not (is_number(low) and is_number(high)):
        return
    least, most = spec.bounds

    def quoted(figure: float) -> str:
        """A probability gets its sign: typed back into the window, a bare 0.05 could be 0.05%."""
        if is_burden:
            return f"{significant(0 - figure, 5)} DALYs lost"
        return percent(figure, 5) if spec.is_probability and 0 <= figure <= 1 else significant(figure, 5)

    if low > high:
        yield Problem(
            where,
            f"Its low end, {quoted(high if is_burden else low)}, is above its high end. Put the lower value "
            "first.",
        )
    elif (low < least or high > most) and math.isfinite(most):
        span = "0 to 1 (0% to 100%)" if (least, most) == (0, 1) else f"{exact(least)} to {exact(most)}"
        yield Problem(where, f"It reaches outside {span}. Keep both ends within that.")
    elif low < least:
        yield Problem(
            where, f"It reaches below {exact(least)}, which is the lowest possible value. Raise the low end."
        )
    elif is_number(value) and not low - TIE <= value <= high + TIE:
        yield Problem.warning(
            where,
            f"It does not include the value, {quoted(value)}. Widen it, or change the value.",
            Extra.RANGES,
        )
    elif is_number(value) and spec.key in FORMS["ratios"] and low < high and (low <= 1 <= high or low == 0):
        yield Problem(where, "A likelihood ratio's range must stay above 0 and on one side of 1. Narrow it.")


def unknown_name(kind: str, name: str, known: list[str]) -> str:
    one = f"an {kind}" if kind == "event" else f"a {kind}"
    return f"Unknown {kind} “{name}”.{suggestion(name, known)} Add {one} of that name, or correct the name."


def _groups(draft: Draft) -> Iterator[Problem]:
    known = names(draft, "groups")
    for path, segment in records(draft, "segments"):
        group = segment.get("group")
        if isinstance(group, str) and group and group not in known:
            yield Problem((*path, "group"), unknown_name("subgroup", group, known))
    for path, _ in records(draft, "groups"):
        for kind in ("tests", "treatments"):
            yield from _duplicates(draft, (*path, kind), "name")
            shared = names(draft, kind)
            for where, item in records(draft, *path, kind):
                name = item.get("name")
                if isinstance(name, str) and name.strip() and name not in shared:
                    yield Problem((*where, "name"), unknown_name(kind[:-1], name, shared))
