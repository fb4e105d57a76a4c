"""A draft's Markov models, each with the states and settings that it inherits through `like`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats
from healthprio.errors import KeyPath, Problem
from healthprio.formatting import percent, significant, suggestion
from healthprio.scenario.draft import Draft, get, is_number, items, names, records
from healthprio.scenario.formulas.markov import COUNTINGS, MarkovCohort, Payoff, Timeline
from healthprio.scenario.formulas.syntax import TOTALS
from healthprio.tolerances import AGREEMENT

# The shares at the start may miss 100% by this much, as thirds that were typed to seven digits do.
START_ROUNDING = 1e-6
# A place, the draws in which it is impossible, and why it is in the first of those.
Fault = tuple[KeyPath, Flags, str]


@dataclass(frozen=True, eq=False)
class MarkovDefinition:
    """The paths at which the figures of one Markov model are entered, in it or in one that it is like."""

    name: str
    path: KeyPath
    years: KeyPath
    cycles_per_year: int
    counting: str
    discounts: tuple[KeyPath, ...]  # for health and for cost
    states: list[KeyPath]
    moves: dict[KeyPath, tuple[int, int]]  # from which state to which
    entries: list[KeyPath]  # the costs and losses of health on entering a state, where there are any
    changes: dict[str, list[KeyPath]]  # by parameter, the model's own last

    @property
    def cells(self) -> list[KeyPath]:
        of_states = ((*state, key) for state in self.states for key in ("start", *TOTALS))
        return [self.years, *self.discounts, *of_states, *self.moves, *self.entries]

    def timeline(self, years: Floats, names_cycle: bool) -> Timeline:
        """An impossible horizon is reported among the faults, and counts as 1 year here."""
        years = np.ravel(years)
        possible = np.where((years > 0) & (years <= limits.COURSE_YEARS), years, 1.0)
        return Timeline(possible, self.cycles_per_year, 1 if names_cycle else self.cycles_per_year)

    def cohort(self, values: Mapping[KeyPath, Floats], timeline: Timeline) -> MarkovCohort:
        """Each of `values` is `[period, draw]`, or broadcasts to that."""

        def stacked(paths: list[KeyPath]) -> Floats:
            columns = np.broadcast_arrays(np.zeros((1, 1)), *(values.get(path, 0.0) for path in paths))
            return np.stack(columns, axis=1)[:, 1:]

        def of_states(*keys: str) -> Floats:
            return stacked([(*state, *keys) for state in self.states])

        source, target = np.array(list(self.moves.values()), dtype=np.int64).reshape(-1, 2).T
        health_rate, cost_rate = (np.atleast_2d(values[path]) for path in self.discounts)
        return MarkovCohort(
            timeline,
            self.counting,
            of_states("start")[0],
            source,
            target,
            stacked(list(self.moves)),
            health=Payoff(of_states("health"), -of_states("on_entry", "health_loss"), health_rate),
            cost=Payoff(of_states("cost"), of_states("on_entry", "cost"), cost_rate),
        )

    def faults(self, values: Mapping[KeyPath, Floats], cohort: MarkovCohort) -> Iterator[Fault]:
        years = np.ravel(values[self.years])
        if (wrong := (years <= 0) | (years > limits.COURSE_YEARS)).any():
            shown = significant(years[wrong][0])
            yield (
                self.years,
                wrong,
                f"It is {shown}. Enter more than 0 and at most {limits.COURSE_YEARS} years.",
            )
        for path, rate in zip(self.discounts, (cohort.health.discount, cohort.cost.discount), strict=True):
            yield from _outside(path, rate, cohort, "It is {}{}. Enter a rate from 0% to 100%, such as 3%.")
        for state, start in zip(self.states, cohort.start, strict=True):
            yield from _outside(
                (*state, "start"), start[None], cohort, "It is {}{}. Enter a share from 0% to 100%."
            )
        total = cohort.start.sum(axis=0)
        if (wrong := np.abs(total - 1) > START_ROUNDING).any():
            shown = percent(total[wrong][0], 7)
            yield (
                (*self.states[0], "start"),
                wrong,
                f"The shares at the start add up to {shown}. Make them 100%.",
            )
        for number, path in enumerate(self.moves):
            yield from _outside(
                path, cohort.chances[:, number], cohort, "It is {}{}. A chance must be from 0% to 100%."
            )
        for source, path in {source: path for path, (source, _) in self.moves.items()}.items():
            text = "The chances of leaving this state add up to {}{}. They can be 100% at most."
            yield from _outside(path, np.maximum(cohort.leaving[:, source], 0), cohort, text)


def _outside(path: KeyPath, shares: Floats, cohort: MarkovCohort, text: str) -> Iterator[Fault]:
    wrong = (shares < -AGREEMENT) | (shares > 1 + AGREEMENT)
    if wrong.any() and (wrong := wrong & cohort.timeline.is_reached).any():
        period, draw = np.argwhere(wrong)[0].tolist()
        value = float(np.broadcast_to(shares, wrong.shape)[period, draw])
        yield (
            path,
            np.asarray(wrong.any(axis=0)),
            text.format(
                percent(value, 6), f" in {cohort.timeline.period_name(period)}" if len(shares) > 1 else ""
            ),
        )


def markov_definitions(draft: Draft) -> tuple[dict[str, MarkovDefinition | None], list[Problem]]:
    """Each Markov model by name, with None for one that cannot be run; and the reasons for those."""
    places = {
        markov["name"]: path
        for path, markov in records(draft, "courses")
        if isinstance(markov.get("name"), str)
    }
    problems: list[Problem] = []
    return {name: _definition(draft, name, places, problems) for name in places}, problems


def _lineage(draft: Draft, name: str, places: dict[str, KeyPath], problems: list[Problem]) -> list[KeyPath]:
    """The paths of the Markov model, of the one that it is like, and so on. Empty if that chain is broken."""
    line = [places[name]]
    while (like := get(draft, (*line[-1], "like"))) not in (None, ""):
        if not isinstance(like, str) or like not in places:
            message = (
                f"Unknown Markov model “{like}”.{suggestion(str(like), list(places))} Choose one that exists."
            )
        elif places[like] in line:
            message = (
                f"The Markov models go in a circle: “{like}” ends up being based on itself. Give one Markov "
                "model its own states."
            )
        else:
            line.append(places[like])
            continue
        problems.append(Problem((*line[-1], "like"), message))
        return []
    return line


def _definition(
    draft: Draft, name: str, places: dict[str, KeyPath], problems: list[Problem]
) -> MarkovDefinition | None:
    line = _lineage(draft, name, places, problems)
    faults = []
    if not line:
        return None

    def entered(*keys: str) -> KeyPath:
        return next(
            ((*path, *keys) for path in line if get(draft, (*path, *keys)) is not None), (*line[-1], *keys)
        )

    table = entered("states")
    years = entered("years")
    states = [path for path, _ in records(draft, *table)]
    known = names(draft, *table)
    moves = {}
    if get(draft, years) is None:
        faults.append(Problem(years, "It is missing. Enter for how many years the patients are followed."))
    if not items(draft, *table):
        faults.append(Problem(table, "It has no states. Add some, or base it on another Markov model."))
    for source, state in enumerate(states if len(known) == len(states) else ()):
        for target in _keys(draft, (*state, "to")):
            if target not in known:
                faults.append(
                    Problem((*state, "to", target), f"Unknown state “{target}”.{suggestion(target, known)}")
                )
            elif known.index(target) == source:
                faults.append(
                    Problem(
                        (*state, "to", target),
                        "Patients who do not move stay in their state, so it needs no chance of its own. "
                        "Clear this cell.",
                    )
                )
            else:
                moves[(*state, "to", target)] = source, known.index(target)
    changes: dict[str, list[KeyPath]] = {}
    parameters = names(draft, "parameters")
    for path in reversed(line):
        for key in _keys(draft, (*path, "with")):
            changes.setdefault(key, []).append((*path, "with", key))
            if key not in parameters:
                faults.append(
                    Problem((*path, "with", key), f"Unknown parameter “{key}”.{suggestion(key, parameters)}")
                )
    problems += faults
    counting = get(draft, entered("counting"), "half")
    if faults or not 0 < len(known) == len(states) <= limits.STATES or counting not in list(COUNTINGS):
        return None
    cycles = get(draft, entered("cycles_per_year"), 1)
    if not is_number(cycles) or cycles not in range(1, limits.CYCLES_PER_YEAR + 1):
        return None
    on_entry = ((*state, "on_entry", key) for state in states for key in ("cost", "health_loss"))
    entries = [path for path in on_entry if get(draft, path) is not None]
    own = [entered("discount", key) for key in TOTALS]
    discounts = tuple(path if get(draft, path) is not None else path[-2:] for path in own)
    return MarkovDefinition(
        name, places[name], years, int(cycles), counting, discounts, states, moves, entries, changes
    )


def _keys(draft: Draft, path: KeyPath) -> list[str]:
    holder = get(draft, path)
    return [key for key, value in holder.items() if value is not None] if isinstance(holder, dict) else []
