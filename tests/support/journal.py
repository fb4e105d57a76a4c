"""Writes tables whose contents are known, in the many styles in which papers and registers print them."""

import csv
import io
import random


class Style:
    """One table's way with numbers."""

    def __init__(self, rng):
        self.rng, self.delimiter = rng, rng.choice(",,;\t")
        self.mark = rng.choice(".,·" if self.delimiter != "," else "..·")
        self.thousands = rng.choice(["", "", "\u202f", "." if self.mark == "," else ","])
        self.unit = rng.choice(["fraction", "sign", "heading", "title"])

    def decimal(self, value, places):
        return f"{value:.{places}f}".replace(".", self.mark)

    def count(self, value):
        return f"{value:,}".replace(",", self.thousands)

    def share(self, value, sign=True):
        if self.unit == "fraction":
            return self.decimal(value, 3)
        return self.decimal(100 * value, 1) + ("%" if self.unit == "sign" and sign else "")

    def heading(self, words):
        return words + (self.rng.choice([" (%)", ", %", " [%]"]) if self.unit == "heading" else "")

    def marked(self, text):
        return text + self.rng.choice(["", "", "", "", "*", "†", "ᵃ", " [b]", "‡§"])

    def text(self, rows, title="", in_order=False):
        title += " (%)" if self.unit == "title" else ""
        order = list(range(len(rows[0])))
        if self.rng.random() < 0.3 and not in_order:
            order = [0, *order[:0:-1]] if "95% CI" not in rows[0] else order
        lines = [[row[k] for k in order] for row in rows]
        above = [[f"Table 2. Results{title}"], []] if title or self.rng.random() < 0.3 else []
        below = [["* Adjusted for age."]] if self.rng.random() < 0.3 else []
        output = io.StringIO()
        padded = ([*line, *[""] * (len(order) - len(line))] for line in [*above, *lines, *below])
        csv.writer(output, delimiter=self.delimiter).writerows(padded)
        return output.getvalue()


def population(seed):
    """The table, and its (risk, patients) pairs."""
    rng = random.Random(seed)
    style, size = Style(rng), rng.randint(2, 6)
    scale, scaled = rng.choice(
        [(1, "")] * 5 + [(1000, " (thousands)"), (1000, " ('000)"), (1000, " in thousands")]
    )
    rounded = rng.choice([1, 100])
    counts = [rng.randint(1, 9 if rounded > 1 else 9000) * rounded for _ in range(size)]
    edges = sorted(rng.sample(range(2, 300, 2), size + 1))
    spans = [(edges[k] / 1000, edges[k + 1] / 1000) for k in range(size)]
    risks, form = (
        [round((low + high) / 2, 6) for low, high in spans],
        rng.choice(["point", "interval", "band", "named"]),
    )
    with_share = rng.choice(["{n}", "{n}", "{n} ({p}%)", "{p}% ({n})", "{n} ({p})"])

    def risk_cell(k):
        (low, high), risk = spans[k], risks[k]
        band = f"{style.share(low, False)}{rng.choice(['–', '-', ' to ', ' to <'])}{style.share(high)}"
        cells = {"point": style.share(risk), "band": band, "named": f"Level {'ABCDEF'[k]} ({band})"}
        return (
            cells.get(form) or f"{style.share(risk)} ({style.share(low, False)}–{style.share(high, False)})"
        )

    def count_cell(count):
        return style.marked(
            with_share.format(n=style.count(count), p=style.decimal(100 * count / sum(counts), 1))
        )

    names = rng.sample(["North", "Average risk", "Total hip", "Men", "40–54", "Rural", "Clinic B"], size)
    rows = [[name, risk_cell(k), count_cell(counts[k])] for k, name in enumerate(names)]
    if rng.random() < 0.6:
        mean = sum(r * n for r, n in zip(risks, counts, strict=True)) / sum(counts)
        label = rng.choice(["Total", "All ages", "Overall", "Kaikki", "Whole cohort", "Pooled", ""])
        total = [label, rng.choice(["", "–", style.share(mean), style.share(mean)]), count_cell(sum(counts))]
        rows.insert(rng.choice([0, size, size]), total)
    in_title = scaled == " in thousands"
    header = [
        rng.choice(["Group", "Stratum", "Setting", ""]),
        style.heading(
            rng.choice(["Risk", "10-year CVD risk", "Prevalence of disease", "Pre-test probability"])
        ),
        rng.choice(["Patients", "N", "No. of participants", "n (%)", "Number screened"])
        + ("" if in_title else scaled),
    ]
    expected = [(risk, count * scale) for risk, count in zip(risks, counts, strict=True)]
    return style.text([header, *rows], scaled if in_title else ""), expected


def accuracies(seed):
    """The table, and each test's (sensitivity, specificity, whether intervals are printed)."""
    rng = random.Random(seed)
    style = Style(rng)
    form = rng.choice(
        [
            "{v}",
            "{v} ({l}–{h})",
            "{v} [{l}; {h}]",
            "{v} (95% CI {l} to {h})",
            "{v}, 95% CI: {l}-{h}",
            "beside",
            "fraction",
        ]
    )
    tests = [(rng.randint(100, 940) / 1000, rng.randint(500, 940) / 1000) for _ in range(rng.randint(1, 4))]
    if style.unit == "heading" and rng.random() < 0.3:
        style.heading = lambda words: words

    def cells(value):
        parts = {
            "v": style.share(value),
            "l": style.share(value - 0.05, False),
            "h": style.share(value + 0.05),
        }
        if form == "beside":
            return [parts["v"], f"{parts['l']}–{parts['h']}"]
        if form == "fraction":
            return [f"{round(1000 * value)}/1000 ({style.decimal(100 * value, 1)}%)"]
        return [style.marked(form.format(**parts))]

    def titles(word):
        word = rng.choice([word, f"Pooled {word.lower()}", word[:4] + "."])
        return (
            [style.heading(word), "95% CI"]
            if form == "beside"
            else [style.heading(word) + rng.choice(["", " (95% CI)"])]
        )

    header = [
        rng.choice(["Test", "Index test", "Assay", ""]),
        "Studies",
        *titles("Sensitivity"),
        *titles("Specificity"),
    ]
    rows = [
        [f"Assay {'WXYZ'[k]}", rng.randint(2, 30), *cells(a), *cells(b)] for k, (a, b) in enumerate(tests)
    ]
    return style.text([header, *rows]), [(a, b, form not in ("{v}", "fraction")) for a, b in tests]
