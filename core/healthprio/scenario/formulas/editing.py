"""Edits that make parameters and Markov models, and where those are used."""

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import is_no_treatment
from healthprio.scenario.draft import BLANK, Draft, counts_burden, get, is_number, items, names, put, records
from healthprio.scenario.field_paths import name_depths
from healthprio.scenario.formulas.cells import formulas_in, has_range, range_of
from healthprio.scenario.formulas.same_figures import places_of
from healthprio.scenario.formulas.syntax import FUNCTIONS, TOTALS, YEAR, Formula, as_name, is_formula, parsed

_WORDS = {"diseased": "with_disease", "healthy": "without_disease", "post_cost": "later_cost"}
# Keys that add nothing to the name of a parameter that is made from a figure within them.
_LISTS = {"tests", "treatments", "groups", "courses", "states", "results", "counts", "given", "cases", "with"}
_LISTS |= {"segments", "events", "by_state", "chances"}
_EFFECT = "effect"
_STARTS_ILL = "starts_ill"


def fresh_name(draft: Draft, kind: str, words: str) -> str:
    name = as_name(words)[:60] or "p"
    taken = names(draft, kind)
    return next(
        each for k in range(1, len(taken) + 2) if (each := name if k == 1 else f"{name}_{k}") not in taken
    )


def completions(draft: Draft) -> list[str]:
    """All that a formula can name."""
    totals = [f"{markov}.{key}" for markov in names(draft, "courses") for key in TOTALS]
    calls = [f"{name}(" for name in (*names(draft, "life_tables"), *FUNCTIONS)]
    return [*names(draft, "parameters"), *totals, YEAR, *calls]


def uses(draft: Draft) -> dict[str, list[KeyPath]]:
    """The places that name each parameter or life table, and each Markov model as `name.`."""
    places: dict[str, list[KeyPath]] = {}
    for path, text in formulas_in(draft):
        if isinstance(formula := parsed(text), Formula):
            for name in dict.fromkeys(
                "".join(each.partition(".")[:2]) for each in (*formula.names, *formula.tables)
            ):
                places.setdefault(name, []).append(path)
    for path, markov in records(draft, "courses"):
        if isinstance(changes := markov.get("with"), dict):
            for name in changes:
                places.setdefault(name, []).append((*path, "with", name))
        if markov.get("like"):
            places.setdefault(f"{markov['like']}.", []).append(path)
    return places


def with_parameter(draft: Draft, path: KeyPath) -> tuple[Draft, str]:
    """The draft with this figure, and its range and source, moved to a new parameter; and that one's name.

    A figure with a range is moved from every place that holds it, since those are drawn as one.
    """
    value = get(draft, path)
    if not (is_number(value) or is_formula(value)):
        raise InputError("Enter a value in the cell first.")
    named = name_depths(path)
    words = [
        str(get(draft, (*path[: depth + 1], "name"), get(draft, (*path[: depth + 1], "label"), "")))
        if isinstance(key, int)
        else key
        if depth in named
        else _WORDS.get(key, key)
        for depth, key in enumerate(path)
        if depth in named or key not in _LISTS
    ]
    name = fresh_name(draft, "parameters", " ".join(words).lower())
    parameter: Draft = {"name": name, "value": value}
    if has_range(draft, path):
        parameter["ranges"] = {"value": get(draft, range_of(path))}
        for place in places_of(draft, path):
            draft = put(put(draft, range_of(place), None), place, f"={name}")
    if source := next(
        filter(None, (get(draft, (*path[:k], "source")) for k in range(len(path) - 1, 0, -1))), None
    ):
        parameter["source"] = source
    return put(put(draft, path, f"={name}"), ("parameters",), [*items(draft, "parameters"), parameter]), name


def markov_model_of(draft: Draft, outcome: KeyPath) -> str | None:
    """The Markov model that a treatment's outcome is worked out from."""
    formulas = (
        parsed(text) for key in ("health", "post_cost") if is_formula(text := get(draft, (*outcome, key)))
    )
    named = (
        name.partition(".")[0] for f in formulas if isinstance(f, Formula) for name in f.names if "." in name
    )
    return next((name for name in named if name in names(draft, "courses")), None)


def outcome_owner(draft: Draft, outcome: KeyPath) -> tuple[str, str | None]:
    """The name of an outcome's treatment, and that of its kind of the disease if it lies in `by_state`."""
    if outcome[-2] == "by_state":
        return str(get(draft, (*outcome[:-2], "name"), "")), str(outcome[-1])
    return str(get(draft, (*outcome[:-1], "name"), "")), None


def with_outcome_from(draft: Draft, outcome: KeyPath, markov: str) -> Draft:
    """The draft with this outcome's health and later cost taken from the Markov model."""
    for key, total in (("health", "health"), ("post_cost", "cost")):
        draft = put(put(draft, (*outcome, key), f"={markov}.{total}"), (*outcome, "ranges", key), None)
    return draft


def with_markov_model(draft: Draft, outcome: KeyPath, like: str | None) -> tuple[Draft, str]:
    """The draft with a new Markov model for this outcome, and its name. With no `like` it is a template."""
    treatment, kind = outcome_owner(draft, outcome)
    is_ill = kind is not None or outcome[-1] == "diseased"
    name = fresh_name(draft, "courses", f"{treatment} {kind or ('ill' if is_ill else 'well')}".lower())
    if like is None:
        draft, markov = _template(draft)
    else:
        markov = {"like": like}
    changes = _own_values(draft, like, is_ill=is_ill, is_treated=not is_no_treatment(treatment))
    markov = {"name": name, **markov, **({"with": changes} if changes else {})}
    return with_outcome_from(
        put(draft, ("courses",), [*items(draft, "courses"), markov]), outcome, name
    ), name


def _own_values(draft: Draft, like: str | None, *, is_ill: bool, is_treated: bool) -> Draft:
    """The template's parameters, as a new Markov model must have them whatever it is based on."""
    base = next((markov for _, markov in records(draft, "courses") if markov.get("name") == like), {})
    values: Draft = {}
    if not is_ill or get(base, ("with", _STARTS_ILL)) is not None:
        values[_STARTS_ILL] = int(is_ill)
    if is_ill and is_treated:
        # Left at 1, the treatment would do nothing, which nobody has said.
        values[_EFFECT] = BLANK
    elif get(base, ("with", _EFFECT)) is not None:
        values[_EFFECT] = 1
    return {name: value for name, value in values.items() if name in names(draft, "parameters")}


def with_life_table(draft: Draft, life_table: Draft, age: int, move: KeyPath) -> tuple[Draft, str]:
    """The draft with this chance of moving taken from the table, and the parameter that holds it by year."""
    table = fresh_name(draft, "life_tables", "life_table")
    start, mortality = (fresh_name(draft, "parameters", words) for words in ("age", "mortality"))
    added = [{"name": start, "value": age}, {"name": mortality, "value": f"={table}({start} + {YEAR} - 1)"}]
    draft = put(draft, ("life_tables",), [*items(draft, "life_tables"), life_table | {"name": table}])
    return put(
        put(draft, ("parameters",), [*items(draft, "parameters"), *added]), move, f"={mortality}"
    ), mortality


def _template(draft: Draft) -> tuple[Draft, Draft]:
    """The draft with the template's parameters, and a Markov model of well, ill and dead.

    Every figure that does not hold by definition is blank, and is asked for.
    """
    for name, source in (
        (_EFFECT, "A treatment replaces this with its relative risk."),
        (_STARTS_ILL, "For patients without the disease this is 0."),
    ):
        if name not in names(draft, "parameters"):
            draft = put(
                draft,
                ("parameters",),
                [*items(draft, "parameters"), {"name": name, "value": 1, "source": source}],
            )
    dying = fresh_name(draft, "parameters", "death_if_ill")
    asked = {
        "name": dying,
        "value": BLANK,
        "source": "The chance that an ill, untreated patient dies in a cycle.",
    }
    draft = put(draft, ("parameters",), [*items(draft, "parameters"), asked])
    # In DALYs, full health is 0 and a year of life lost is −1.
    full = 0 if counts_burden(draft) else 1
    states = [
        {"name": "Well", "start": f"=1 - {_STARTS_ILL}", "health": full, "cost": 0, "to": {"Dead": BLANK}},
        {
            "name": "Ill",
            "start": f"={_STARTS_ILL}",
            "health": BLANK,
            "cost": BLANK,
            "to": {"Well": BLANK, "Dead": f"={dying} * {_EFFECT}"},
        },
        {"name": "Dead", "health": full - 1, "cost": 0},
    ]
    rates = {} if draft.get("discount") else {"discount": {"cost": BLANK, "health": BLANK}}
    return draft, {"years": BLANK, **rates, "states": states}
