"""What a test's accuracy means for patients, in sentences."""

from collections.abc import Sequence

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import listed, percent, significant
from healthprio.scenario.accuracy import YES_OR_NO, Accuracy

# The AUC as listed is mentioned if sorting the results adds more than this, which shows in two decimals.
_NOTICEABLE_AUC = 0.005
# With more distinct shares than this, a sentence gives only the lowest and the highest.
_MOST_SHARES = 3
# A test with more results than this is described as a score, and not result by result.
FEW_RESULTS = 6


def is_yes_or_no(labels: Sequence[str]) -> bool:
    return sorted(labels) == sorted(YES_OR_NO)


def risks_after(table: Accuracy, prior: float) -> dict[str, float]:
    """The risk after each result that can occur at this prior risk, by Bayes' rule."""
    diseased = prior * table.chances[0]
    total = diseased + (1 - prior) * table.chances[1]
    return {label: float(diseased[k] / total[k]) for k, label in enumerate(table.labels) if total[k] > 0}


def accuracy_sentence(name: object, table: Accuracy, mean_risk: float | None) -> str:
    """Whom the test finds, and how far its results move the patients' mean risk, if that is known."""
    after = risks_after(table, mean_risk) if mean_risk and 0 < mean_risk < 1 else {}
    if is_yes_or_no(table.labels):
        found, false_positives = table.chances[:, table.labels.index("positive")]
        first = (
            f"“{name}” finds {percent(found)} of people with the disease, and is falsely positive in "
            f"{percent(false_positives)} of those without it."
        )
    else:
        first = f"“{name}” has {len(table.possible_labels)} possible results."
    if mean_risk is None or len(after) < 2:
        return first
    start = f"Your patients' average risk of {percent(mean_risk, 2)} becomes"
    if is_yes_or_no(table.labels):
        return (
            f"{first} {start} {percent(after['positive'], 2)} after a positive result, and "
            f"{percent(after['negative'], 2)} after a negative one."
        )
    if len(after) <= FEW_RESULTS:
        lowest = percent(min(after.values()), 2)
        highest = percent(max(after.values()), 2)
        return f"{first} {start} anything from {lowest} to {highest}, depending on the result."
    # A score's most extreme results are so rare that they would flatter it.
    shares = mean_risk * table.chances[0] + (1 - mean_risk) * table.chances[1]
    ends = np.quantile(list(after.values()), [0.05, 0.95], weights=shares[shares > 0], method="inverted_cdf")
    return (
        f"{first} Of patients at the average risk of {percent(mean_risk, 2)}, nine in ten have a risk "
        "between "
        f"{percent(ends[0], 2)} and {percent(ends[1], 2)} after it."
    )


def accuracy_statistics(table: Accuracy) -> str:
    """The likelihood ratios and the AUC."""
    ratios = table.likelihood_ratios[table.chances.any(axis=0)]
    low = significant(ratios.min(), 3)
    high = significant(ratios.max(), 3)
    spread = f"are {high} and {low}" if len(ratios) == 2 else f"run from {low} to {high}"
    auc = significant(table.auc, 3)
    if table.auc - table.auc_as_listed > _NOTICEABLE_AUC:
        auc += (
            f" with the results sorted by likelihood ratio ({significant(table.auc_as_listed, 3)} as listed)"
        )
    return f"Its likelihood ratios {spread}, and its AUC is {auc}."


def states_sentence(name: object, states: Sequence[str], labels: Sequence[str], chances: Floats) -> str:
    """For a test whose `chances[state, result]` differ between the kinds of the disease."""
    if not is_yes_or_no(labels):
        return (
            f"“{name}” has {len(labels)} possible results. Their chances differ between the kinds of the "
            "disease, so the test helps to tell the kinds apart."
        )
    positive = chances[:, labels.index("positive")]
    by_share: dict[str, list[str]] = {}
    for k in np.argsort(-positive, kind="stable"):
        by_share.setdefault(percent(positive[k]), []).append(f"“{states[k]}”")
    parts = [
        f"{share} of {listed(each) if len(each) < 3 else f'{each[0]} and {len(each) - 1} other states'}"
        for share, each in by_share.items()
    ]
    if len(parts) > _MOST_SHARES:
        return f"“{name}” is positive in anything from {parts[-1]} to {parts[0]}."
    return f"“{name}” is positive in {listed(parts)}."
