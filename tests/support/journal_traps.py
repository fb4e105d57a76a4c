"""Writes tables whose contents are known, in styles in which a figure is not what it first seems.

Each function gives a table, and what it truly holds.
"""

import random
from itertools import accumulate, pairwise

from tests.support.journal import Style

COMPLEMENTS = {
    "Sensitivity": ["1 − sensitivity", "1-Sens", "False-negative rate", "FNR", "Miss rate"],
    "Specificity": [
        "1 - Specificity",
        "1–Sp",
        "One minus specificity",
        "False positive rate",
        "FPR",
        "one_minus_spec",
    ],
}
HARMLESS_COLUMNS = [
    ("Source", "Ward audit"),
    ("Notes", "adults only"),
    ("Year of study", "2019"),
    ("Study period", "2010–2015"),
    ("Country", "Kenya"),
]


def with_harmless_column(rng, rows):
    title, text = rng.choice(HARMLESS_COLUMNS)
    return [[*rows[0], title], *([*row, text] for row in rows[1:])]


def error_rates(seed):
    """Each test's sensitivity and specificity, each as (value, low, high)."""
    rng = random.Random(seed)
    style = Style(rng)
    turned = rng.choice([["Sensitivity"], ["Specificity"], list(COMPLEMENTS)])
    tests = [[rng.randint(600, 993) / 1000 for _ in COMPLEMENTS] for _ in range(rng.randint(1, 3))]
    header = ["Test"]
    for word, others in COMPLEMENTS.items():
        others = others + [f"100 − {word.lower()}"] * (style.unit != "fraction")
        header.append(style.heading(rng.choice(others) if word in turned else word))

    def cell(word, value):
        figures = [value, value - 0.05, value + 0.005]
        if word in turned:
            figures = [1 - figures[k] for k in (0, 2, 1)]
        return "{} ({} to {})".format(*map(style.share, figures))

    rows = [[f"Assay {'XYZ'[k]}", *map(cell, COMPLEMENTS, test)] for k, test in enumerate(tests)]
    expected = [(value, value - 0.05, value + 0.005) for test in tests for value in test]
    return style.text(with_harmless_column(rng, [header, *rows])), expected


def intervals(seed):
    """A treatment's cost, and the low end of its 95% interval or its Min column, if it has either."""
    rng = random.Random(seed)
    style = Style(rng)
    style.unit = "fraction"
    label = rng.choice(
        ["95% CI", "95% CrI", "IQR", "interquartile range", "90% CI", "80% CrI", "min–max", "Q1–Q3"]
    )
    place = rng.choice(["heading", "beside", "title", "two columns"])
    cost = rng.randint(100, 800)
    ends = [cost - 40, cost + 90]
    header = ["Treatment", "QALYs if diseased", "QALYs if healthy", "Cost"]
    row = ["Drug", 7, 9, f"{cost} ({ends[0]}–{ends[1]})"]
    if place == "heading":
        header[-1] += f" ({label})"
    elif place == "beside":
        header.append(label)
        row[-1:] = [cost, f"{ends[0]}–{ends[1]}"]
    elif place == "two columns":
        pairs = {"%": [f"Lower {label}", f"Upper {label}"], "min": ["Min", "Max"], "Q1": ["Q1", "Q3"]}
        header += next((pairs[key] for key in pairs if key in label), ["Lower quartile", "Upper quartile"])
        row[-1:] = [cost, *ends]
    title = f", with {label}" if place == "title" else ""
    is_range = "95" in label or header[-1] == "Max"
    return style.text([header, row], title, in_order=True), (cost, ends[0] if is_range else None)


def unit_columns(seed):
    """The kind of table too. The figures are each test's cost, or each segment's risk."""
    rng = random.Random(seed)
    style = Style(rng)
    style.unit = "fraction"
    printed = [rng.randint(1, 9) / 10 for _ in range(rng.randint(2, 3))]
    if rng.random() < 0.5:
        kind = "tests"
        choices = [("EUR", 1), ("€ thousands", 1000), ("k€", 1000), ("€ per test", 1)]
        header = ["Test", "Sensitivity", "Specificity", "Cost", rng.choice(["Unit", "Cost unit", "Currency"])]
        starts = [[f"Assay {name}", "85%", "90%"] for name in "XYZ"]
    else:
        kind = "population"
        choices = [("%", 0.01), ("percent", 0.01), ("proportion", 1), ("per 1000", 0.001)]
        header = ["Group", "Patients", "Risk", rng.choice(["Unit", "Units", "Scale", "Risk unit"])]
        starts = [["North", 700], ["South", 410], ["East", 95]]
    units = [rng.choice(choices) for _ in printed]
    if rng.random() < 0.25:
        header[-1] = "Multiplier" if kind == "tests" else "Denominator"
        units = [("1000", 1000 if kind == "tests" else 0.001)] * len(printed)
    rows = [[*starts[k], style.decimal(value, 1), units[k][0]] for k, value in enumerate(printed)]
    expected = [value * factor for value, (_, factor) in zip(printed, units, strict=True)]
    return style.text(with_harmless_column(rng, [header, *rows]), in_order=True), kind, expected


def nested_bands(seed):
    """The (risk, patients) of each closed band, and all the patients."""
    rng = random.Random(seed)
    style = Style(rng)
    size = rng.randint(3, 5)
    edges = [edge / 100 for edge in sorted(rng.sample(range(2, 60), size))]
    own = [rng.randint(1, 9) * 100 for _ in edges]
    form = rng.choice(["above", "below", "threshold", "running", "both columns"])
    said = rng.random() < 0.5
    if form in ("above", "threshold"):
        sign = rng.choice(["≥{}", ">{}", "{} or more", "{}+"]) if form == "above" else "{}"
        bands = [sign.format(style.share(edge)) for edge in edges]
        counts = list(accumulate(own[::-1]))[::-1]
        title = (
            rng.choice(["Patients above", "N at or above threshold", "Cumulative n"]) if said else "Patients"
        )
        spans = list(pairwise(edges))
    else:
        spans = list(pairwise([0, *edges]))
        bands = [
            f"<{style.share(high)}" if form == "below" else f"{style.share(low)}–{style.share(high)}"
            for low, high in spans
        ]
        counts = list(accumulate(own))
        title = (
            rng.choice(["Cumulative patients", "Patients (cumulative)"]) if said or form != "below" else "N"
        )
    header = [style.heading("Risk threshold" if form == "threshold" else "Risk"), title]
    rows = [[band, style.count(count)] for band, count in zip(bands, counts, strict=True)]
    if form == "both columns":
        header.append("Patients")
        rows = [[*row, count] for row, count in zip(rows, own, strict=True)]
    expected = [((low + high) / 2, count) for (low, high), count in zip(spans, own, strict=False)]
    return style.text(with_harmless_column(rng, [header, *rows])), expected, sum(own)


def patient_lists(seed):
    """The mean risk of a list that also has an outcome, and a risk group in words."""
    rng = random.Random(seed)
    risks = [rng.randint(1, 99) / 100 for _ in range(rng.randint(4, 9))]
    columns = {
        "id": range(1, len(risks) + 1),
        rng.choice(["event", "died", "high_risk", "Risk flag", "outcome"]): [int(r > 0.5) for r in risks],
        rng.choice(["risk_group", "Risk category", "Risk"]): ["high" if r > 0.2 else "low" for r in risks],
        "age": [rng.randint(40, 80) for _ in risks],
        rng.choice(["pred", "p_hat", "Predicted risk", "probability"]): risks,
    }
    titles = rng.sample(list(columns), len(columns))
    rows = [titles, *zip(*(columns[title] for title in titles), strict=True)]
    return "\n".join(",".join(map(str, row)) for row in rows), sum(risks) / len(risks)
