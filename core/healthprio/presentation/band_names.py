"""Whom a guideline's bands are for: a group, and named segments or a span of prior risk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

from healthprio.formatting import listed, significant
from healthprio.guidelines.guideline import Band, Guideline
from healthprio.guidelines.named_bands import given_name, goes_by_name
from healthprio.presentation.names import capitalised
from healthprio.presentation.segment_names import names_text, score_range
from healthprio.tolerances import TIE

EVERYBODY_ELSE = "everybody else"


def cut_text(risk: float) -> str:
    """In full, since it is counted as printed."""
    return f"{significant(100 * risk, 12, 14)}%"


def span_text(low: float, high: float | None) -> str:
    """The risks from `low` up to `high`, which is None if there is no upper end."""
    if high is None:
        return f"{cut_text(low)} or more"
    return f"{cut_text(low)} to under {cut_text(high)}" if low else f"under {cut_text(high)}"


@dataclass(frozen=True)
class Span:
    """The patients of one or more neighbouring bands of a group."""

    low: float = 0.0
    high: float | None = None
    names: tuple[str, ...] = ()  # of the segments that lie here and nowhere else, by rising risk
    by_name: bool = False  # the names say it all, and the cut-offs are left out
    # Named segments of one risk can have different rules. A cut-off at that risk then misplaces some.
    added: tuple[str, ...] = ()  # belong here, though their risk lies outside
    excepted: tuple[str, ...] = ()  # belong elsewhere, though their risk lies inside

    @property
    def is_everybody(self) -> bool:
        return self == Span()

    @property
    def label(self) -> str:
        """As in a title: "risk under 9%", "Wells low", or "risk under 9%, including Wells low"."""
        names = names_text(self.names, quoted=False)
        if self.by_name:
            return names
        return ", ".join([f"risk {span_text(self.low, self.high)}", *self._asides(quoted=False)])

    @property
    def phrase(self) -> str:
        """As in a sentence: "below a risk of 9%", or "for “Wells low”"."""
        if self.is_everybody:
            return "at any risk"
        if self.by_name:
            return f"for {names_text(self.names)}"
        if self.high is None:
            risks = f"from a risk of {cut_text(self.low)}"
        elif self.low:
            risks = f"from {span_text(self.low, self.high)}"
        else:
            risks = f"below a risk of {cut_text(self.high)}"
        asides = ", ".join(self._asides(quoted=True))
        return f"{risks} ({asides})" if asides else risks

    def _asides(self, quoted: bool) -> list[str]:
        by_lead = {"including": self.names, "and also": self.added, "except": self.excepted}
        return [f"{lead} {names_text(names, quoted)}" for lead, names in by_lead.items() if names]


def span_of(guideline: Guideline, bands: Sequence[Band]) -> Span:
    """`bands` are neighbours in one group."""
    low = bands[0].from_risk
    high = guideline.end_of(bands[-1])
    population = guideline.population
    in_group = [band for band in guideline.bands if band.group == bands[0].group]
    if len(bands) == len(in_group):
        return Span()
    if low != high and not any(population.names):
        return Span(low, high)
    named = [[given_name(population, k) for k in band.segments] for band in in_group]
    inside: list[str] = []
    outside: set[str] = set()
    for band, names in zip(in_group, named, strict=True):
        if any(band is each for each in bands):
            inside += names
        else:
            outside.update(names)
    own = tuple(name for name in dict.fromkeys(inside) if name and name not in outside)
    # A span of no width holds only named segments of one risk.
    if goes_by_name(guideline, bands[0].group) or low == high:
        scores = score_range(population, [k for band in bands for k in band.segments])
        return Span(names=(scores,) if scores else own, by_name=True)
    added = []
    excepted = []
    for band, names in zip(in_group, named, strict=True):
        belongs = any(band is each for each in bands)
        for segment, name in zip(band.segments, names, strict=True):
            risk = population.risks[segment] * (1 + TIE)
            lies_inside = low <= risk and (high is None or risk < high)
            if name and belongs and not lies_inside:
                added.append(name)
            elif name and lies_inside and not belongs:
                excepted.append(name)
    included = tuple(name for name in own if name not in added)
    return Span(low, high, included, added=tuple(added), excepted=tuple(excepted))


def names_groups(guideline: Guideline) -> bool:
    """Whether a reader must know the patient's group, and not just their risk."""
    return len(guideline.population.by_group) > 1 and not guideline.population.group_ranges


def _across_groups(guideline: Guideline, bands: Sequence[Band]) -> Span:
    """The risks of neighbouring bands, where each group is a range of risk."""
    ranges = guideline.population.group_ranges
    low = max(bands[0].from_risk, ranges[bands[0].group][0])
    return Span(low, guideline.end_of(bands[-1]) or ranges[bands[-1].group][1])


def is_everybody_else(guideline: Guideline, band: Band) -> bool:
    """Whether the band is for the patients of no group, in a population that has groups."""
    return band.group is None and names_groups(guideline)


def band_title(guideline: Guideline, band: Band) -> str:
    if guideline.population.group_ranges:
        return _span_title(_across_groups(guideline, [band]))
    span = span_of(guideline, [band])
    if is_everybody_else(guideline, band):
        return capitalised(EVERYBODY_ELSE if span.is_everybody else f"{EVERYBODY_ELSE}, {span.label}")
    if band.group and _is_group_of_scores(guideline, band):
        return band.group if span.is_everybody else span.label
    if band.group:
        return f"{band.group}, {'all patients' if span.is_everybody else span.label}"
    return "All patients" if span.is_everybody else _span_title(span)


def _is_group_of_scores(guideline: Guideline, band: Band) -> bool:
    """Whether the band and its group are both named as ranges of the risk score, so that one name will do."""
    records = guideline.population.scenario.patient_records
    return bool(
        records
        and (band.group or "").startswith(f"{records.risk} ")
        and goes_by_name(guideline, band.group)
        and score_range(guideline.population, band.segments)
    )


def _span_title(span: Span) -> str:
    """The label at the start of a line. A name keeps its own case."""
    return span.label if span.names and span.label.startswith(span.names[0]) else capitalised(span.label)


Groups = list[str | None]


def groups_text(groups: Groups) -> str:
    return listed([group or EVERYBODY_ELSE for group in groups])


def spans_by_group(
    guideline: Guideline, advice: Callable[[Band], str]
) -> dict[str | None, tuple[tuple[Span, str], ...]]:
    """Each group's runs of bands with the same advice. The patients of no group come last.

    Groups that are ranges of risk are given as one, with no name.
    """
    if guideline.population.group_ranges:
        runs = groupby(guideline.bands, advice)
        return {None: tuple((_across_groups(guideline, list(run)), said) for said, run in runs)}
    spans = {}
    for group in sorted(guideline.population.by_group, key=lambda group: group is None):
        bands = [band for band in guideline.bands if band.group == group]
        spans[group] = tuple((span_of(guideline, list(run)), said) for said, run in groupby(bands, advice))
    return spans


def spans_by_advice(guideline: Guideline, advice: Callable[[Band], str]) -> dict[str, dict[Span, Groups]]:
    """For each piece of advice, the spans that get it, and the groups in which each span does."""
    found: dict[str, dict[Span, Groups]] = {}
    for group, spans in spans_by_group(guideline, advice).items():
        for span, said in spans:
            found.setdefault(said, {}).setdefault(span, []).append(group)
    return found


def whom_text(guideline: Guideline, spans: dict[Span, Groups]) -> str:
    """“in Town and Port at any risk; in Remote from a risk of 5%”"""
    parts = []
    for span, groups in spans.items():
        if not names_groups(guideline) or len(groups) == len(guideline.population.by_group):
            parts.append("for everybody" if span.is_everybody else span.phrase)
        else:
            named = groups_text([group or "no subgroup" for group in groups])
            parts.append(f"in {named} {span.phrase}")
    return "; ".join(parts)
