"""A step's results in words."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from healthprio.arrays import Flags
from healthprio.formatting import listed, significant
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Diagnostic, Panel
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.search.result_partitions import MOST_CATEGORIES
from healthprio.presentation.score_ranges import has_cut_offs, is_measured, run_text

# Runs of results that a sentence names before it leaves the rest to the table.
_BRIEF = 3
NO_RESULT = "no result"


def results_text(panel: Panel, branches: Flags, most: int | None = _BRIEF) -> str:
    """The results that take these branches, such as “positive”, “0 to 41” or “80 or higher”."""
    if not branches.any():
        return NO_RESULT
    # With more than two states, no one likelihood ratio says what the results mean.
    has_one_ratio = len(panel.chances) == 2
    if has_one_ratio and len(panel.tests) > 1 and len(panel.branch_of) > 40 and panel.parts[0].merged:
        ratios = np.exp(np.clip(np.sort(panel.log_ratio[branches]), -700, 700))
        low, high = significant(ratios[0], 2), significant(ratios[-1], 2)
        span = f"up to {high}" if branches[0] else f"from {low}" if branches[-1] else f"{low} to {high}"
        return f"combined likelihood ratio {span}"
    taken = branches.tolist()
    possible = ((k, taken[branch]) for k, branch in enumerate(panel.branch_of.tolist()) if branch >= 0)
    test = panel.diagnostics[0]
    parts: list[str] = []
    if len(panel.tests) > 1 and any(has_cut_offs(test.lowest) for test in panel.diagnostics):
        parts = _joint_ranges(panel, [k for k, chosen in possible if chosen])
        return "; or ".join(_shortened(parts, most))
    for chosen, run in groupby(possible, itemgetter(1)):
        if not chosen:
            continue
        results = [k for k, _ in run]
        if len(panel.tests) > 1:
            parts += [", ".join(map("{} {}".format, panel.names, panel.result_labels[k])) for k in results]
        elif has_one_ratio or len(test.labels) > MOST_CATEGORIES or is_measured(test.labels, test.lowest):
            parts += run_text(test.labels, test.lowest, results)
        else:
            # Results that tell kinds of the disease apart have no order, so none is higher than another.
            parts += [test.labels[k] for k in results]
    parts = _shortened(parts, most)
    return "; or ".join(parts) if len(panel.tests) > 1 else listed(parts, "or")


def _shortened(parts: list[str], most: int | None) -> list[str]:
    return parts if most is None or len(parts) <= most + 1 else [*parts[:most], "others"]


def _joint_ranges(panel: Panel, results: list[int]) -> list[str]:
    """Results of tests that are done together, such as “FIT 80 or higher, Symptoms positive”.

    Combinations that differ only in neighbouring results of a test with cut-offs are joined into one.
    """
    places = np.column_stack(np.unravel_index(results, panel.shape)).tolist()
    boxes = [tuple(range(k, k + 1) for k in place) for place in places]
    for axis, test in enumerate(panel.diagnostics):
        if not has_cut_offs(test.lowest):
            continue
        runs_by_others: dict[tuple[range, ...], list[range]] = {}
        for box in sorted(boxes, key=lambda box: box[axis].start):
            runs = runs_by_others.setdefault(box[:axis] + box[axis + 1 :], [])
            if runs and runs[-1].stop == box[axis].start:
                runs[-1] = range(runs[-1].start, box[axis].stop)
            else:
                runs.append(box[axis])
        boxes = [
            (*others[:axis], run, *others[axis:]) for others, runs in runs_by_others.items() for run in runs
        ]

    def words(name: str, test: Diagnostic, run: range) -> str:
        if len(run) == len(test.labels):
            return f"{name} any result"
        return f"{name} {listed(run_text(test.labels, test.lowest, run), 'or')}"

    boxes.sort(key=lambda box: [run.start for run in box])
    return [", ".join(map(words, panel.names, panel.diagnostics, box)) for box in boxes]


def test_name(panel: Panel) -> str:
    """What goes before `results_text`, which names the tests itself if there are several."""
    return f"{panel.names[0]} " if len(panel.tests) == 1 else ""


def protocol_name(model: Model, protocol: Protocol) -> str:
    """In a line: “Drug if A+ and B+, or A− and C+”."""

    def paths(step: Protocol) -> Iterator[tuple[str, tuple[str, ...]]]:
        panel = step.panel
        if panel is None:
            yield str(step.treatment), ()
            return
        for branches, then in step.merged()[::-1]:
            taken = np.isin(np.arange(len(panel)), branches)
            said = listed(panel.names) if taken.all() else test_name(panel) + results_text(panel, taken)
            for name in panel.names:
                said = said.replace(f"{name} positive", f"{name}+").replace(f"{name} negative", f"{name}−")
            yield from ((treatment, (said, *later)) for treatment, later in paths(then))

    given: dict[str, list[str]] = {}
    for treatment, results in paths(protocol):
        if results and treatment != model.treatments[model.baseline]:
            given.setdefault(treatment, []).append(" and ".join(results))
    if not given:
        return protocol.treatment or f"{listed(protocol.tests)}, then {model.treatments[model.baseline]}"
    return "; ".join(f"{treatment} if {', or '.join(ways)}" for treatment, ways in given.items())
