"""Who is treated, missed and treated needlessly under a plan and under its comparator, as a few counts."""

from typing import NamedTuple

from healthprio.presentation.names import plan_phrase, plan_subject
from healthprio.presentation.today_and_proposed import (
    TodayAndProposed,
    compared_cells,
    count_scale,
    difference,
    missed_cases_sentence,
)

MOST_COUNTS = 4


class CaseCount(NamedTuple):
    """Expected numbers of patients: in all, or per 1,000 in a model of only a few."""

    title: str
    today: float
    proposed: float


def case_counts(compared: TodayAndProposed) -> list[CaseCount]:
    today = compared.today
    proposed = compared.proposed
    all_are_found = not any(difference(each.found, each.treated) for each in (today, proposed))
    counts = {
        "Cases found and treated" if all_are_found else "Cases rightly treated": (
            today.treated,
            proposed.treated,
        )
    }
    if today.wrong_treatment or proposed.wrong_treatment:
        counts["Cases on the wrong treatment"] = (today.wrong_treatment, proposed.wrong_treatment)
    counts["Cases missed"] = (today.missed, proposed.missed)
    counts["Treated needlessly"] = (today.treated_needlessly, proposed.treated_needlessly)
    scale = count_scale(proposed.plan)
    per = "" if scale == 1 else ", per 1,000"
    return [
        CaseCount(title + per, scale * before, scale * after) for title, (before, after) in counts.items()
    ]


def count_words(count: CaseCount, compared: TodayAndProposed) -> tuple[str, str]:
    """“1,204”, and “12 fewer than current practice (1,216)”."""
    today, proposed, change = map(str, compared_cells(count.today, count.proposed))
    if compared.is_one_plan:
        return proposed, f"under {plan_phrase(compared.proposed.plan)}"
    other = plan_phrase(compared.today.plan)
    if not difference(count.today, count.proposed):
        return proposed, f"the same as {other}"
    return proposed, f"{change} than {other} ({today})"


def cases_answer(compared: TodayAndProposed) -> str:
    missed = missed_cases_sentence(compared) or "Nobody in this population needs care."
    needless = case_counts(compared)[-1]
    today, proposed, _ = compared_cells(needless.today, needless.proposed)
    per = "" if count_scale(compared.proposed.plan) == 1 else " per 1,000"
    whom = (
        f"{proposed} {'patient' if proposed == '1' else 'patients'}{per}" if needless.proposed else "nobody"
    )
    sentence = f"{plan_subject(compared.proposed.plan)} treats {whom} needlessly"
    if difference(needless.today, needless.proposed):
        sentence += f", where {plan_phrase(compared.today.plan)} treats {today if needless.today else 'none'}"
    return f"{missed} {sentence}."
