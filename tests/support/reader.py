"""Follows a guideline from its printed text alone, as a clinician with a calculator would."""

import itertools
import math
import re
from fractions import Fraction

from tests.support.brute import prior, results
from tests.support.histories import Care


def _parsed(text):
    """(condition, aside, action, children) for each band."""
    roots, above = [], []
    for line in text.splitlines():
        depth = (len(line) - len(line.lstrip())) // 4
        # A group's name may end in brackets, before its comma.
        parts = re.fullmatch(r"(.+?)(?: \((?![^()]*\), )(.*)\))?: (.+)\.", line.strip())
        condition, aside, action = parts.groups()
        if condition.startswith("If they "):
            continue  # what befalls those who leave is no instruction
        del above[depth:]
        above.append((condition, aside or "", action, []))
        (above[-2][3] if depth else roots).append(above[-1])
    return roots


def _span(words):
    """From “under 5%”, “5% to under 9%” or “9% or more”."""
    cuts = [Fraction(each) / 100 for each in re.findall(r"([\d.]+)%", words)]
    if not cuts:
        return 0, math.inf
    if len(cuts) == 2:
        return tuple(cuts)
    return (cuts[0], math.inf) if "or more" in words else (0, cuts[0])


def _with_labels(words, listed):
    """“40 to under 120” becomes “40–79 to 80–119”, for labels that start with their lowest value."""
    starts = {re.split("[– ]", label)[0]: k for k, label in enumerate(listed)}

    def span(match):
        low, above, top = match.groups()
        if match[0] in listed or (above or top) not in starts:
            return match[0]
        if top:
            return f"{listed[starts[top]]} to {listed[-1]}"
        return f"{listed[starts[low] if low else 0]} to {listed[starts[above] - 1]}"

    return re.sub(r"(?:([\d.]+) to )?under ([\d.]+)|(?<![\w–])([\d.]+) or higher", span, words)


def _is_named(words, names, labels, listed):
    if len(names) > 1:
        return ", ".join(f"{name} {label}" for name, label in zip(names, labels, strict=True)) in words.split(
            "; or "
        )
    words = _with_labels(words, listed)
    words = re.sub(r"([^,]+?) or lower", rf"{listed[0]} to \1", words).replace(
        " or higher", f" to {listed[-1]}"
    )
    for part in re.split(r", | or (?!more)", words):
        first, _, last = part.replace("“", "").replace("”", "").partition(" to ")
        if labels[0] in listed[listed.index(first) : listed.index(last or first) + 1]:
            return True
    return False


class Reader:
    def __init__(self, draft, text):
        self.draft, self.bands = {"baseline": draft["treatments"][0]["name"]} | draft, {}
        for band in _parsed(text):
            title = re.sub("^Everybody else$", "All patients", band[0].removeprefix("Everybody else, "))
            group, words = re.fullmatch(r"(?:(.+), )?(?:[Rr]isk (.+)|[Aa]ll patients)", title).groups()
            self.bands.setdefault(group, []).append((_span(words or ""), band))

    def covers_every_risk_once(self):
        return all(
            [low for (low, _), _ in bands] + [math.inf] == [0] + [high for (_, high), _ in bands]
            and all(low < high for (low, high), _ in bands)
            for bands in self.bands.values()
        )

    def protocol(self, risk, group=None):
        """In the node format."""
        care = Care(self.draft, group)
        # The rules of a fitted model name no group, since the risk decides it.
        bands = self.bands[group if len(self.bands) > 1 or group in self.bands else None]
        (band,) = (b for (low, high), b in bands if low <= Fraction(str(risk)) < high)
        if len(care.states) > 2:
            # Such rules go by results, so any prior serves under which every result can occur.
            return self._node(care, band, (1,) * len(care.states), ())
        anchor = re.search(r"update from ([\d.]+)%", band[1])
        return self._node(care, band, float(anchor[1]) / 100 if anchor else risk, ())

    def _node(self, care, line, risk, past):
        _, _, action, children = line
        if not children:
            return {"treat": action}
        names = re.split(r", | and ", action.removeprefix("Do ").removesuffix(" together"))
        branches = []
        for more in care.outcomes(risk, past, names):
            labels = [label for _, label in more]
            masses = care.masses(risk, past + more)
            updated = 1 - masses[-1] / sum(masses)
            listed = list(results(care.tests[names[0]]))
            (child,) = (c for c in children if self._holds(c[0], names, labels, listed, updated))
            branches.append({"results": [labels], "then": self._node(care, child, risk, past + more)})
        return {"tests": names, "branches": branches}

    @staticmethod
    def _holds(condition, names, labels, listed, updated):
        results, _, risks = re.sub("^Updated", "If , with an updated", condition).partition(
            ", with an updated risk"
        )
        low, high = _span(risks)
        results = "" if condition == "Whatever the result" else results.removeprefix("If ")
        return low <= updated + 1e-12 < high and (not results or _is_named(results, names, labels, listed))

    def totals(self):
        cost = health = 0
        for segment in self.draft["segments"]:
            risk, group = segment["risk"], segment.get("group")
            each = Care(self.draft, group).replay(
                prior(self.draft, segment), self.protocol(risk, group), strict=False
            )
            cost += segment["patients"] * float(each["cost"])
            health += segment["patients"] * float(each["health"])
        return cost, health

    def has_hole_between_bands(self):
        """Within a group. The rules of a fitted model run on through the risks at which its groups start."""
        baseline = self.draft["baseline"]
        group_starts = {
            Fraction(str(above["from_score"]))
            for below, above in itertools.pairwise(self.draft["segments"])
            if "from_score" in above and above.get("group") != below.get("group")
        }
        return any(
            low[2] != baseline == high[2] and start not in group_starts
            for bands in self.bands.values()
            for (_, low), ((start, _), high) in itertools.pairwise(bands)
        )
