"""The cells that hold a test's, a treatment's or a risk group's figures in each disease state.

A state's cell shows the usual figure until one is typed over it. Clearing the cell brings the usual one back.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from healthprio.errors import KeyPath
from healthprio.formatting import Units
from healthprio.numerals.typed import Kind
from healthprio.scenario import schema
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, is_number, names, put, records, tidy, version_of
from healthprio.scenario.field_spec import FieldSpec, capitalised
from healthprio.scenario.fields import FIELDS, OUTCOME
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.grid import GridRow
from healthprio_gui.figures.inputs import ResultsByState

# Chances that are worked out, as 1 − 0.9 is, are stored with this many decimals, which drops the binary
# noise.
_DECIMALS = 12
_LONGEST_UNIT = 10
_OUTCOME_TITLES = {"treatment_cost": "Price", "post_cost": "Later costs"}


@dataclass(frozen=True)
class StateColumn:
    title: str
    name: str | None  # its key in `by_state`. None stands for all kinds of the disease together
    usual: str  # the outcome that holds where it has no figure of its own: "diseased" or "healthy"
    is_kind: bool = False  # it shares that outcome with other states, so what is typed becomes its own


ANY_KIND = StateColumn("Any kind of the disease", None, "diseased")


def named_states(draft: Draft) -> list[str]:
    """In the file's order. A file of a version that is too old for them keeps its states unused."""
    return names(draft, "states") if version_of(draft) >= FIELDS[schema.Scenario]["states"].version else []


def has_kinds(draft: Draft) -> bool:
    return bool(named_states(draft))


def keys_at(draft: Draft, path: KeyPath) -> list[str]:
    holder = get(draft, path)
    return list(holder) if isinstance(holder, dict) else []


def events_of(draft: Draft, item: KeyPath) -> list[str]:
    """The events for which this test or treatment has a chance in any state."""
    states = [("by_state", state) for state in keys_at(draft, (*item, "by_state"))]
    holders = [(), ("diseased",), ("healthy",), *states]
    return list(dict.fromkeys(name for each in holders for name in keys_at(draft, (*item, *each, "events"))))


def state_columns(draft: Draft, item: KeyPath | None = None) -> list[StateColumn]:
    """The model's states. Any unknown one that this item names follows, so that its figures can be
    cleared."""
    known = named_states(draft)
    if known:
        columns = [StateColumn(known[0], known[0], "healthy")]
        columns += [StateColumn(name, name, "diseased", is_kind=len(known) > 2) for name in known[1:]]
    else:
        columns = [
            StateColumn("With the disease", "diseased", "diseased"),
            StateColumn("Without it", "healthy", "healthy"),
        ]
    named = keys_at(draft, (*item, "by_state")) if item else []
    unknown = [name for name in named if all(name != column.name for column in columns)]
    return columns + [StateColumn(name, name, "diseased", is_kind=True) for name in unknown]


def _own(item: KeyPath, state: StateColumn, keys: KeyPath, usual: Field) -> Field:
    path = (*item, "by_state", str(state.name), *keys)
    return Field(path, usual.kind, optional=True, usual=usual)


def _in_outcome(draft: Draft, treatment: KeyPath, state: StateColumn, usual: Field) -> Field:
    """`usual` is the figure in the treatment's `diseased` or `healthy`."""
    if state.name is None:
        return usual
    own = _own(treatment, state, usual.path[len(treatment) + 1 :], usual)
    return own if state.is_kind or get(draft, own.path) is not None else usual


def outcome_path(treatment: KeyPath, state: StateColumn) -> KeyPath:
    """The object in which this state's outcome is entered."""
    return (*treatment, "by_state", str(state.name)) if state.is_kind else (*treatment, state.usual)


def event_field(draft: Draft, item: KeyPath, state: StateColumn, event: str) -> Field:
    """The expected number of this event for a patient in this state who has the test or treatment."""
    usual = Field((*item, "events", event), "risk", optional=True, placeholder="0")
    if item[-2] == "tests":
        return usual if state.name is None else _own(item, state, ("events", event), usual)
    return _in_outcome(draft, item, state, replace(usual, path=(*item, state.usual, "events", event)))


@dataclass(frozen=True)
class ItemInState:
    """One column of figures: a test or a treatment, for the patients in one state."""

    item: KeyPath
    state: StateColumn

    def figure(self, draft: Draft, units: Units, key: str) -> Field:
        if self.item[-2] == "tests":
            usual = described(FIELDS[schema.Test][key], units, self.item).field
            return usual if self.state.name is None else _own(self.item, self.state, (key,), usual)
        spec = FIELDS[schema.Treatment][f"{self.state.usual}.{key}"]
        return _in_outcome(draft, self.item, self.state, described(spec, units, self.item).field)

    def events_total(self, numbers: Draft, key: str) -> float | None:
        """What its events take in `health_loss` or add in `cost`. None while any figure is no number."""
        total = 0.0
        for _, event in records(numbers, "events"):
            field = event_field(numbers, self.item, self.state, str(event.get("name")))
            count = field.in_effect(numbers).stored(numbers) or 0
            each = event.get(key) or 0
            if not (is_number(count) and is_number(each)):
                return None
            total += count * each
        return total

    def with_events(self, numbers: Draft, units: Units, key: str) -> Field:
        """The figure once its events are counted in, to be read only."""
        typed = self.figure(numbers, units, key)
        value = typed.in_effect(numbers).stored(numbers) or 0
        events = self.events_total(numbers, "health_loss" if key.startswith("health") else "cost")
        total = None
        if is_number(value) and events is not None:
            total = value - events if key == "health" else value + events
        return Field(typed.path, typed.kind, read_only=True, placeholder="–", getter=lambda _: total)


def health_unit(units: Units) -> str:
    """Such as " (QALYs)", to end a heading with. A unit that would crowd out the figures is left out."""
    return f" ({units.health_plural})" if len(units.health_plural) <= _LONGEST_UNIT else ""


def _titled(spec: FieldSpec, units: Units) -> tuple[str, str]:
    """A figure's name and its unit, as in ("Later costs", " (€)")."""
    if spec.kind == "money":
        return _OUTCOME_TITLES.get(spec.key, capitalised(spec.label)), f" ({units.currency})"
    if spec.kind == "health" and units.as_burden:
        return f"{units.health_plural} lost", ""
    return "Health" if spec.kind == "health" else "Health lost", health_unit(units)


def figure_rows(
    columns: Sequence[ItemInState], numbers: Draft, units: Units, *, with_ranges: bool, with_events: bool
) -> list[GridRow]:
    """Treatments' outcomes, or a test's cost and harm. `with_events` adds what they come to with the
    events."""
    is_test = columns[0].item[-2] == "tests"
    specs = [FIELDS[schema.Test][key] for key in ("cost", "health_loss")] if is_test else OUTCOME.values()
    rows = []
    totals = []
    for spec in specs:
        name, unit = _titled(spec, units)
        gains_events = with_events and spec.key != "treatment_cost"
        title = f"{name} before events{unit}" if gains_events else f"{name}{unit}"
        rows.append(GridRow(title, [each.figure(numbers, units, spec.key) for each in columns], spec.hint))
        if with_ranges:
            rows.append(rows[-1].ranges)
        if gains_events:
            fields = [each.with_events(numbers, units, spec.key) for each in columns]
            hint = "The typed figure with the events on top. This is what the model uses."
            totals.append(GridRow(f"{name} with events{unit}", fields, hint))
    return rows + totals


def _rounded(shares: Iterable[tuple[str, float]]) -> dict[str, float]:
    return {name: tidy(round(share, _DECIMALS)) for name, share in shares}


def _constant(value: float | None) -> Field:
    shown = None if value is None else tidy(round(value, _DECIMALS))
    return Field((), "share", placeholder="–", getter=lambda _: shown)


def part_of_whole(holder: KeyPath, name: str, usual: Mapping[str, float], kind: Kind = "share") -> Field:
    """One of a set of shares that add up to 1, such as a result's chance or a kind's share in a segment.

    The file holds the whole set or none of it. So typing one share copies the others from `usual`, and the
    set is removed once all are as usual again.
    """

    def own(draft: Draft) -> Any:
        if not keys_at(draft, holder):
            return None
        value = get(draft, (*holder, name), 0 if name in usual else None)
        return None if value == usual.get(name) else value

    def enter(draft: Draft, value: Any) -> Draft:
        shares = dict.fromkeys(usual, 0) | get(draft, holder) if keys_at(draft, holder) else dict(usual)
        shares = put(shares, (name,), usual.get(name) if value is None else value)
        is_as_usual = shares == usual or (value is None and not any(shares.values()))
        return put(draft, holder, None if is_as_usual else shares)

    return Field(
        (*holder, name),
        kind,
        optional=True,
        usual=_constant(usual.get(name)),
        getter=own,
        setter=enter,
    )


def _positive_row(
    numbers: Draft, test: KeyPath, states: Sequence[StateColumn], usual: Accuracy | None
) -> GridRow:
    fields = []
    for state in states:
        if state.usual == "diseased" and get(numbers, (*test, "sensitivity")) is not None:
            inherited = Field((*test, "sensitivity"), "share")
        elif usual is not None and "positive" in usual.labels:
            chances = usual.chances[int(state.usual == "healthy")]
            inherited = _constant(float(chances[usual.labels.index("positive")]))
        else:
            inherited = _constant(None)
        fields.append(_own(test, state, ("positive",), inherited))
    return GridRow("Positive result", fields, "Of the patients in each state, the share who test positive.")


def accuracy_rows(numbers: Draft, test: KeyPath, states: Sequence[StateColumn]) -> list[GridRow]:
    """The chance of a positive result, or of each result. Figures left from another form get rows too."""
    usual = accuracy_of(get(numbers, test))
    labels = usual.labels if usual else ()
    places = [(*test, "by_state", str(state.name)) for state in states]
    listed = [label for place in places for label in keys_at(numbers, (*place, "chances"))]
    is_yes_or_no = sorted(labels) == ["negative", "positive"] or "sensitivity" in keys_at(numbers, test)
    rows = []
    if (is_yes_or_no and not listed) or any("positive" in keys_at(numbers, place) for place in places):
        rows.append(_positive_row(numbers, test, states, usual))
        rows.append(rows[-1].ranges)
    if listed or not is_yes_or_no:
        tables = [
            _rounded(zip(labels, usual.chances[int(state.usual == "healthy")].tolist(), strict=True))
            if usual
            else {}
            for state in states
        ]
        holders = [(*place, "chances") for place in places]
        for label in dict.fromkeys([*labels, *listed]):
            fields = [
                part_of_whole(holder, label, table) for holder, table in zip(holders, tables, strict=True)
            ]
            rows.append(GridRow(label, fields))
    return rows


def results_by_state(numbers: Draft, test: KeyPath, usual: Accuracy) -> ResultsByState | None:
    """The chances that `accuracy_rows` shows. None while any is no number."""
    states = state_columns(numbers)
    chances = usual.chances[[int(state.usual == "healthy") for state in states]]
    for row, state in enumerate(states):
        own = (*test, "by_state", str(state.name))
        listed = [get(numbers, (*own, "chances", label), 0) for label in usual.labels]
        positive = get(numbers, (*own, "positive"))
        if not all(map(is_number, [*listed, positive or 0])):
            return None
        if positive is not None:
            chances[row] = [positive if label == "positive" else 1 - positive for label in usual.labels]
        elif any(listed):
            chances[row] = listed
    healthy = [state.usual for state in states].index("healthy")
    return ResultsByState(tuple(state.title for state in states), usual.labels, chances, healthy)


def usual_shares(numbers: Draft) -> dict[str, float]:
    """Each kind's share of the disease. One that has none takes what the others leave."""
    if not has_kinds(numbers):
        return {}
    kinds = {str(kind.get("name")): kind.get("share") for _, kind in list(records(numbers, "states"))[1:]}
    rest = max(1 - sum(filter(is_number, kinds.values())), 0)
    return _rounded((name, share if is_number(share) else rest) for name, share in kinds.items())
