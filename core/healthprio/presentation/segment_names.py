"""What segments are called: by the names that the user gave them, or else by their risks."""

from collections.abc import Sequence
from itertools import pairwise

from healthprio.formatting import exact, listed, percent, risk_range
from healthprio.frontiers.population import Population
from healthprio.guidelines.named_bands import given_name

# More names than this are given as a range, from the lowest risk to the highest.
MOST_NAMES = 6


def _own_label(population: Population, segment: int) -> str:
    """Its name, with its risk if another segment of its group has the same name. Empty if it has none."""
    name = given_name(population, segment)
    others = population.by_group[population.groups[segment]]
    if name and any(k != segment and given_name(population, k) == name for k in others):
        return f"{name} ({percent(population.risks[segment])})"
    return name


def _named_group(population: Population, segment: int) -> str | None:
    """None also where the segment's risk or score says which group it is in."""
    group = population.groups[segment]
    records = population.scenario.patient_records
    names = (group or "", given_name(population, segment))
    is_by_score = records and records.risk and all(name.startswith(f"{records.risk} ") for name in names)
    return None if population.group_ranges or is_by_score else group


def segment_name(population: Population, segment: int) -> str:
    """For lists and axes: "20%", "Town, 20%", "Wells low" or "Town, Wells low"."""
    group = _named_group(population, segment)
    label = _own_label(population, segment) or percent(population.risks[segment])
    return f"{group}, {label}" if group else label


def at_risk(population: Population, segment: int) -> str:
    """A segment as part of a sentence: "at risk 20% in Town", or "in “Wells low” (risk 5%)"."""
    name = given_name(population, segment)
    group = _named_group(population, segment)
    risk = f"risk {percent(population.risks[segment])}"
    if name:
        return f"in “{name}” ({f'{group}, ' if group else ''}{risk})"
    return f"at {risk}{f' in {group}' if group else ''}"


def names_text(names: Sequence[str], quoted: bool = True) -> str:
    """Names by rising risk, as a list or a range. They are quoted anyway where they would run together."""
    if len(names) > MOST_NAMES:
        return f"the {len(names)} risk groups from “{names[0]}” to “{names[-1]}”"
    run_together = len(names) > 1 and any("," in name or " and " in name for name in names)
    return listed([f"“{name}”" for name in names] if quoted or run_together else names)


def score_range(population: Population, segments: Sequence[int]) -> str:
    """“Wells 2 to under 6”, for segments that a fit named after neighbouring ranges of a risk score.

    Empty for any other segments. A single one keeps its name.
    """
    scenario = population.scenario
    column = scenario.patient_records.risk if scenario.patient_records else None
    names = [given_name(population, k) for k in segments]
    if not column or not names or not all(name.startswith(f"{column} ") for name in names):
        return ""
    scores = [segment.from_score for segment in scenario.segments if segment.from_score is not None]
    first = min(segments)
    end = max(segments) + 1
    is_one_scale = len(scores) == len(scenario.segments) and all(a < b for a, b in pairwise(scores))
    if not is_one_scale or end - first != len(segments) or len(segments) == len(scores):
        return ""
    if len(segments) == 1:
        return names[0]
    if end == len(scores):
        return f"{column} {exact(scores[first])} or more"
    lowest = f"{exact(scores[first])} to " if first else ""
    return f"{column} {lowest}under {exact(scores[end])}"


def risk_spans(population: Population, segments: Sequence[int]) -> str:
    """“5–20% (Town) and 8% (Remote)”: from the lowest to the highest of these segments in each group.

    Where all of them have names, those follow: "17–53% (“Wells moderate” and “Wells high”)".
    """
    wanted = set(segments)
    spans = []
    for group, members in population.by_group.items():
        some = [k for k in members if k in wanted]
        if not some:
            continue
        names = list(dict.fromkeys(given_name(population, k) for k in some))
        aside = ": ".join(filter(None, [group, names_text(names) if all(names) else ""]))
        span = risk_range(population.risks[some[0]], population.risks[some[-1]])
        spans.append(f"{span} ({aside})" if aside else span)
    return listed(spans)
