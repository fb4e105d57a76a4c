"""Small models that between them use every kind of figure, for the proof of the live workbook.

A recommendation may leave a test or treatment out, so each has written strategies that use them all.
"""

import json

from tests.support.fields import states_draft
from tests.support.scenarios import binary, scenario, segments, tabled, treatment

_WAIT = {"treat": "Wait"}
_DRUG = {"treat": "Drug"}
_TREATMENTS = [
    treatment("Wait", (6, 0, 3000), (10, 0, 0)),
    treatment("Drug", (7.6, 4000, 1000), (9.8, 4000, 0)),
]
_NORMAL = {"diseased": {"mean": 1.4, "sd": 1.2}, "healthy": {"mean": 0.1, "sd": 1}}


def _step(tests, results, then=_DRUG, otherwise=_WAIT):
    return {"tests": tests, "branches": [{"results": results, "then": then}, {"then": otherwise}]}


def _one(test, result="positive", then=_DRUG, otherwise=_WAIT):
    return _step([test], [[result]], then, otherwise)


def _strategies(*protocols):
    return [
        {"name": f"Strategy {number}", "bands": [{"from_risk": 0, "protocol": protocol}]}
        for number, protocol in enumerate(protocols, 1)
    ]


def _model(**keys):
    usual = {
        "version": 3,
        "baseline": "Wait",
        "treatments": _TREATMENTS,
        "segments": segments((0.05, 900), (0.3, 100)),
        "analysis": {"thresholds": [10_000]},
    }
    return scenario(**usual | keys)


def _counts(*rows):
    return [dict(zip(("label", "diseased", "healthy"), row, strict=True)) for row in rows]


def forms_of_accuracy():
    """Each form of accuracy, a test done twice, and two done together."""
    return _model(
        tests=[
            binary("Twice", 10, 0.8, 0.9, repeatable=True),
            {"name": "Ratios", "cost": 20, "lr_positive": 4, "lr_negative": 0.2},
            {"name": "Area", "cost": 30, "auc": 0.8, "levels": 4},
            {"name": "Normal", "cost": 40, "normal": _NORMAL, "levels": 4},
            tabled("Table", 50, [0.1, 0.3, 0.6], [0.7, 0.2, 0.1]),
            {"name": "Counted", "cost": 60, "counts": _counts(("low", 4, 70), ("high", 36, 12))},
        ],
        stages=[2, 1],
        stage_cost=5,
        segments=segments((0.2, 1000)),
        pathways=_strategies(
            _one("Twice", then=_one("Twice"), otherwise=_one("Ratios")),
            _step(["Table", "Counted"], [["r2", "low"], ["r0", "high"]], _one("Area", "level 4")),
            _step(["Area"], [["level 3"], ["level 4"]], _one("Counted", "high")),
            _one("Normal", "2.1 or more"),
        ),
    )


def dependence():
    """A chain of three tests, done in order, backwards, together, and without the middle one."""
    after_first = {"when": ["positive"], "sensitivity": 0.85, "specificity": 0.8}
    after_second = [
        {"when": ["positive"], "counts": _counts(("low", 5, 30), ("high", 45, 10))},
        {"when": ["negative"], "counts": _counts(("low", 4, 90), ("high", 6, 10))},
    ]
    third = {"name": "Third", "cost": 90, "counts": _counts(("low", 9, 120), ("high", 51, 20))}
    return _model(
        tests=[
            binary("First", 10, 0.8, 0.7),
            binary("Second", 40, 0.8, 0.88, given={"test": "First", "cases": [after_first]}),
            third | {"given": {"test": "Second", "cases": after_second}},
        ],
        stages=[2, 1, 1],
        pathways=_strategies(
            _one("First", then=_one("Second", otherwise=_one("Third", "high"))),
            _one("Third", "high", then=_one("Second", otherwise=_one("First"))),
            _step(["First", "Second"], [["positive", "positive"]]),
            _one("First", "negative", then=_one("Third", "high"), otherwise=_one("Second")),
        ),
    )


def certainties():
    """Figures of 0 and 1, which hide paths and terms until somebody changes them."""
    certain = {"uptake": 1, "return_rate": 1, "mortality": 0, "health_loss": 0, "fixed_cost": 0}
    wait, drug = _TREATMENTS
    return _model(
        treatments=[wait, drug | {"uptake": 1, "fixed_cost": 0}],
        tests=[
            binary("Perfect", 0, 1, 1, **certain),
            binary("Rules out", 15, 1, 0.6),
            tabled("Gaps", 5, [0, 0.4, 0.6], [0.7, 0.3, 0]),
        ],
        death_health=0,
        segments=segments((0, 400), (0.2, 500), (0.5, 0), (1, 30)),
        pathways=_strategies(
            _one("Perfect"),
            _one("Rules out", then=_one("Perfect"), otherwise=_one("Gaps", "r2")),
            _one("Gaps", "r2", otherwise=_one("Rules out")),
        ),
    )


def states_and_events():
    """Every figure that can differ by state, with harm, loss and set-up costs, and a group's own test."""
    draft = states_draft()
    first, table, counted = draft["tests"]
    none, drug = draft["treatments"]
    nothing = {"treat": "No treatment"}
    lossy = {"uptake": 0.9, "return_rate": 0.8, "mortality": 0.002, "health_loss": 0.003}
    return draft | {
        "baseline": "No treatment",
        "death_health": 0.5,
        "treatments": [none, drug | {"uptake": 0.85, "fixed_cost": 7000}],
        "tests": [first | lossy | {"fixed_cost": 2000}, table | {"uptake": 0.7, "mortality": 0.001}, counted],
        "stages": [2, 1],
        "stage_cost": 4,
        "groups": [{"name": "Remote", "tests": [first | {"cost": 25, "uptake": 0.6}]}],
        "segments": [*draft["segments"], *segments((0.2, 300, "Remote"))],
        "pathways": _strategies(
            _step(["A", "Table"], [["positive", "high"]], otherwise=_one("Counted", "+", otherwise=nothing)),
            _one("Table", "high", then=_one("A", otherwise=nothing), otherwise=nothing),
        ),
    }


def _parameters(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def markov():
    """Each way to count, short cycles, a life table, one-off costs, and every function of a formula."""
    states = [
        {"name": "Well", "start": "=1 - ill", "health": 0.95, "to": {"Ill": 0.02, "Dead": "=dying"}},
        {
            "name": "Ill",
            "start": "=ill",
            "health": 0.7,
            "cost": 900,
            "on_entry": {"cost": 2500, "health_loss": 0.05},
            "to": {"Dead": "=min(dying + 0.1 * effect, 1)"},
        },
        {"name": "Dead", "health": 0},
    ]
    mortality = [{"age": age, "mortality": chance} for age, chance in ((50, 0.01), (62, 0.02), (66, 0.05))]

    def outcome(course, cost=0):
        return {"health": f"={course}.health", "treatment_cost": cost, "post_cost": f"={course}.cost"}

    return _model(
        discount={"cost": 0.035, "health": 0},
        parameters=_parameters(
            ill=0.9,
            effect=1,
            rr=0.5,
            age=60,
            dying="=life(age + year - 1)",
            price=120,
            course_price="=price * annuity(4, 3%) + max(-2^2, ln(price))",
            prevalence=0.1,
            rate=1.9,
        ),
        life_tables=[{"name": "life", "rows": mortality}],
        courses=[
            {"name": "untreated", "years": 9.5, "states": states},
            {"name": "treated", "like": "untreated", "with": {"effect": "=if(year <= 3, rr, effect)"}},
            {"name": "well", "like": "untreated", "counting": "end", "with": {"ill": 0}},
            {
                "name": "well_treated",
                "like": "well",
                "counting": "start",
                "years": 6,
                "cycles_per_year": 4,
                "discount": {"cost": 0.05, "health": 0.015},
                "with": {"ill": 0.01, "effect": "=(cycle > 2) * rr"},
            },
        ],
        treatments=[
            {"name": "Wait", "diseased": outcome("untreated"), "healthy": outcome("well")},
            {
                "name": "Drug",
                "diseased": outcome("treated", "=course_price"),
                "healthy": outcome("well_treated", "=course_price"),
            },
        ],
        tests=[binary("Screen", "=price / 10", "=1 - exp(-rate)", 0.9)],
        stages=[1],
        segments=segments(("=prevalence", "=1000 * (1 - prevalence)"), ("=3 * prevalence", 100)),
        pathways=_strategies(_one("Screen"), _DRUG),
    )


LONG = "A name that goes on and on, " * 4
# What each name of `states_and_events` becomes.
ODD_NAMES = {
    "A": "=1+1",
    "Table": 'The "best" test',
    "Counted": 'the "BEST" test',
    "Drug": "St John's wort'!A1",
    "No treatment": "#REF!",
    "Mild": "+SUM(A1:A9)",
    "Severe": "@x*?~",
    "Bleed": "<r>Bleed & co</r>",
    "Remote": "TRUE",
    "low": "1e3",
    "high": "{=A1}",
    "Strategy 1": f"{LONG}[a]",
    "Strategy 2": f"{LONG}[b]",
    "Test": "=HYPERLINK(1)",
}
ODD_STRATEGIES = ["Inputs", "results", "'=1+1'", "=2+2", "a/b: c?", "A/B: C?"]


def odd_names():
    """Names that look like formulas, errors, sheets or each other."""
    text = json.dumps(states_and_events())
    for plain, odd in ODD_NAMES.items():
        text = text.replace(json.dumps(plain), json.dumps(odd))
    draft = json.loads(text)
    more = [draft["pathways"][1] | {"name": name} for name in ODD_STRATEGIES]
    return draft | {"pathways": draft["pathways"] + more, "notes": "=3+3", "currency": '"$'}


INTRICATE = {
    make.__name__: make
    for make in (forms_of_accuracy, dependence, certainties, states_and_events, markov, odd_names)
}
