"""The dialog in which an outcome is worked out from a Markov model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QCheckBox, QWidget

from healthprio import limits
from healthprio.errors import KeyPath, Problem
from healthprio.formatting import STATES, listed, percent, significant
from healthprio.presentation.parameters import counting_titles, per_cycle
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, Draft, get, is_number, items, names, put, records
from healthprio.scenario.field_spec import FieldSection, FieldSpec, capitalised
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.editing import (
    markov_model_of,
    outcome_owner,
    with_markov_model,
    with_outcome_from,
)
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import EditDialog
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.life_table import LifeTableDialog
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.markov_fields import MarkovField, in_markov_model
from healthprio_gui.editors.parameter_sheet import ParameterSheet, name_field
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.cards import KeyFigure
from healthprio_gui.kit.metrics import HEADING, MARGIN, PAD, TITLE, space
from healthprio_gui.kit.widgets import (
    STRETCH,
    DropDown,
    Label,
    boxed,
    button,
    column,
    row,
    scrolled,
    shares,
    size_to_screen,
    tip,
)
from healthprio_gui.state.document import Document

_NEW = "A new Markov model: Well, Ill and Dead"
_QUESTION = "What happens to these patients over the years?"
_GUIDE = "Patients start in a state, and may move to another in each cycle. Those who do not move stay."
_EACH = "per patient"
_STILL_TYPED = (
    "These totals will be compared with the figures typed for {}. Check that those cover the same years, or "
    "use a Markov model there too."
)
_NOT_CONVERTED = (
    "The chances of moving were not converted: check that each is for one cycle of the new length."
)


class MarkovDialog(EditDialog):
    """It edits a copy, so that Cancel undoes it all. `path` is a treatment's outcome, or a Markov model."""

    def __init__(self, parent: QWidget, document: Document, path: KeyPath) -> None:
        super().__init__(parent, document, "Markov Model")
        self.copy = Document(self)
        self._outcome = None if path[0] == "courses" else path
        self._number = int(path[1]) if self._outcome is None else 0
        self.source = DropDown(on_change=self._follow)
        self._form = FormModel(self.copy)
        self._changes = FormModel(self.copy)
        self._states = ListModel(
            self.copy,
            (),
            lambda d: {"name": self._states.fresh_name(d, "State"), "health": BLANK, "cost": BLANK},
        )
        self.settings = Sheet(self._form, "Settings", most_rows=7)
        self.changes = Sheet(self._changes, "Changes", most_rows=5)
        life = button(
            "Paste a Life Table…",
            self.paste_life_table,
            "Copy ages and their chances of dying first.",
            icon="clipboard-text",
            link=True,
        )
        self.shorter_cycles = self._option("Shorter cycles", "Follow the patients by month or by week.")
        self.on_entry = self._option(
            "One-off cost or loss on entry", "For an acute event, such as a stroke or an operation."
        )
        self.states = Sheet(self._states, "States", life, most_rows=10)
        self.parameters = ParameterSheet(self.copy, most_rows=5, brief=True)
        self._shared = _section_title("States")
        self._guide = Label(tone="muted")
        self.health = KeyFigure()
        self.cost = KeyFigure("Later cost")
        self.figure = Figure()
        self._changes_part = boxed(column(_section_title("Parameters that differ here"), self.changes))
        self._parameters_part = boxed(
            column(_section_title("Parameters of the whole model"), self.parameters)
        )
        left = self._left = column(
            row(self._shared, self.shorter_cycles, self.on_entry, grow=self._shared),
            self._guide,
            self.states,
            self._parameters_part,
            self._changes_part,
            STRETCH,
        )
        right = column(
            self.settings, shares(row(self.health, self.cost), 1, 1), self.figure, grow=self.figure
        )
        middle = self._halves = shares(row(scrolled(left), right, spacing=space(PAD)), 2, 1)
        foot = row(self.outcome, self.buttons, grow=self.outcome)
        title = Label(_QUESTION, scale=TITLE, bold=True)
        layout = column(title, middle, foot, grow=middle, margin=space(MARGIN))
        if self._outcome is not None:
            treatment, kind = outcome_owner(document.draft, path)
            who = (
                f"Patients {f'with “{kind}”' if kind else STATES[str(path[-1])]} who get “{treatment}” follow"
            )
            layout.insertLayout(1, row(who, self.source, STRETCH))
        self.setLayout(layout)
        for keys, action in (
            (QKeySequence.StandardKey.Undo, self.copy.history.undo),
            (QKeySequence.StandardKey.Redo, self.copy.history.redo),
        ):
            entry = QAction(self)
            entry.setShortcuts(keys)
            entry.triggered.connect(action)
            self.addAction(entry)
        size_to_screen(self, 1200, 640)
        self._start()
        self._cycles_at_first: dict[KeyPath, int] = {}  # by the path of a list of states
        self.copy.changed.connect(self._refresh)
        self._refresh()

    @property
    def path(self) -> KeyPath:
        return "courses", self._number

    def _option(self, title: str, hint: str) -> QCheckBox:
        box = QCheckBox(title)
        box.setToolTip(tip(hint))
        box.clicked.connect(self._refresh)
        return box

    def _start(self) -> None:
        draft = self.document.draft
        self.copy.replace(draft, None)
        if self._outcome is None:
            return
        known = names(draft, "courses")
        own = markov_model_of(draft, self._outcome)
        bases = [str(markov.get("name")) for _, markov in records(draft, "courses") if not markov.get("like")]
        self.source.offer(
            [
                *((name, ("use", name)) for name in known),
                *((f"A new Markov model based on “{name}”", ("like", name)) for name in bases),
                (_NEW, ("like", None)),
            ]
        )
        self.source.choose(("use", own) if own else ("like", next(iter(bases), None)))
        if own:
            self._number = known.index(own)
        else:
            self._follow()

    def _follow(self) -> None:
        choice = self.source.value
        draft = self.document.draft
        assert isinstance(choice, tuple)
        assert self._outcome is not None
        how, name = choice
        draft, name = (
            (with_outcome_from(draft, self._outcome, name), name)
            if how == "use"
            else with_markov_model(draft, self._outcome, name)
        )
        self._number = names(draft, "courses").index(name)
        self.copy.edit("Choose a Markov Model", draft)

    def paste_life_table(self) -> None:
        LifeTableDialog(self, self.copy, self._states.path).open()

    def _refresh(self) -> None:
        draft = self.copy.draft
        units = self.copy.units
        calculation = self.copy.review.worked.calculation
        self._number = min(self._number, max(len(items(draft, "courses")) - 1, 0))
        line = self._lineage(draft)
        owner = next((path for path in line if get(draft, (*path, "states")) is not None), line[-1])
        self._states.path = (*owner, "states")
        name = str(get(draft, (*self.path, "name"), ""))
        cycles = self._cycles_per_year(draft, line)
        states = records(draft, *self._states.path)
        _offer(
            self.shorter_cycles, is_used=get(draft, _inherited(draft, line, "cycles_per_year")) is not None
        )
        _offer(self.on_entry, is_used=any(state.get("on_entry") for _, state in states))
        self._states.configure([in_markov_model(each) for each in self._state_columns(draft, cycles)])
        self._halves.setStretch(0, 3 if self.on_entry.isChecked() else 2)
        cycles_at_first = self._cycles_at_first.setdefault(self._states.path, cycles)
        self._put_first(self._parameters_part if owner == self.path else self._changes_part)
        self._guide.say(
            _GUIDE
            if owner == self.path
            else f"These are the states of “{get(draft, (*owner, 'name'))}”. Editing them changes both."
        )
        self._form.configure([in_markov_model(each) for each in self._settings(draft, line, cycles)])
        self._changes.configure(
            [
                SheetHeading(
                    each,
                    MarkovField((*self.path, "with", each), "number", optional=True, placeholder="the same"),
                    "Its value in this Markov model. It can be a formula, with “year” in it.",
                )
                for each in self._changeable(draft)
            ]
        )
        self.parameters.refresh()
        totals = calculation.totals(name) if calculation else None
        faults = [
            p
            for p in self.copy.review.problems
            if p.is_error and p.path[:1] in (("courses",), ("parameters",), ("life_tables",))
        ]
        if calculation is None or totals is None:
            self.figure.explain("The patients appear here once the states are filled in.")
            self._show_totals(None)
            wrong = [fault for fault in faults if not fault.request]
            asked = next((_request(draft, fault) for fault in faults), "")
            self.propose(draft, str(wrong[0]) if wrong else asked, "error" if wrong else "")
            return
        self.figure.draw(
            figures.cohort(names(draft, *self._states.path), calculation.entered.cohorts[name], units)
        )
        self._show_totals(totals)
        remark = self._about_typed_outcomes(draft) if cycles == cycles_at_first else _NOT_CONVERTED
        self.propose(draft, remark, "warning")

    def _about_typed_outcomes(self, draft: Draft) -> str:
        """Totals over many years can differ so much from a typed figure that they turn the advice round."""
        if self._outcome is None or self._outcome[-1] not in STATES or "by_state" in self._outcome:
            return ""
        typed = [
            f"“{treatment.get('name')}”"
            for path, treatment in records(draft, *self._outcome[:-2])
            if is_number(get(draft, (*path, self._outcome[-1], "health")))
        ]
        return _STILL_TYPED.format(listed(typed)) if typed else ""

    def _put_first(self, part: QWidget) -> None:
        """A small screen has room for one table under the states, so the one to fill in comes first."""
        place = self._left.indexOf(self.states) + 1
        if self._left.indexOf(part) != place:
            self._left.insertWidget(place, part)

    def _show_totals(self, totals: Sequence[float] | None) -> None:
        """The discounted health and cost of one patient."""
        units = self.copy.units
        title = f"{units.health_plural} lost" if units.as_burden else capitalised(units.health_plural)
        if totals is None:
            self.health.say("–", _EACH, label=title)
            self.cost.say("–", _EACH)
        else:
            self.health.say(
                significant(0 - totals[0] if units.as_burden else totals[0], 4), _EACH, label=title
            )
            self.cost.say(units.money(totals[1]), _EACH)

    def _cycles_per_year(self, draft: Draft, line: list[KeyPath]) -> int:
        """A value that cannot be used counts as 1, and has its message at its cell."""
        cycles = get(draft, _inherited(draft, line, "cycles_per_year"))
        return int(cycles) if is_number(cycles) and cycles in range(1, limits.CYCLES_PER_YEAR + 1) else 1

    def _state_columns(self, draft: Draft, cycles: int) -> list[SheetHeading]:
        units = self.copy.units
        fields = FIELDS[schema.MarkovState]
        specs = figures_in(schema.MarkovState, FieldSection.MAIN)
        if self.on_entry.isChecked():
            specs += [fields["on_entry.health_loss"], fields["on_entry.cost"]]
        return [
            described(fields["name"], units, characters=12),
            *(described(spec, units, characters=8 if spec.kind == "money" else 7) for spec in specs),
            *(
                SheetHeading(
                    "\n".join(per_cycle("chance", cycles).rsplit(" ", 1)) + f" to\n{state}",
                    Field(("to", state), "risk", optional=True),
                    f"The chance of moving from this row's state to “{state}” in one cycle.",
                    characters=12 if self._changes_with_time(state) else 8,
                    adapt=_stays,
                )
                for state in names(draft, *self._states.path)
            ),
        ]

    def _changes_with_time(self, state: str) -> bool:
        """Whether some chance of moving to this state does, so that its cell reads “78% at first”."""
        calculation = self.copy.review.worked.calculation
        rows = records(self.copy.draft, *self._states.path)
        return calculation is not None and any(calculation.is_yearly((*at, "to", state)) for at, _ in rows)

    def _lineage(self, draft: Draft) -> list[KeyPath]:
        line = [self.path]
        known = names(draft, "courses")
        while (like := get(draft, (*line[-1], "like"))) in known and (
            "courses",
            known.index(like),
        ) not in line:
            line.append(("courses", known.index(like)))
        return line

    def _changeable(self, draft: Draft) -> list[str]:
        """The parameters that this Markov model can replace. Those that any already replaces come first."""
        changed = {
            key
            for _, markov in records(draft, "courses")
            if isinstance(markov.get("with"), dict)
            for key in markov["with"]
        }
        own = get(draft, (*self.path, "with"))
        return sorted(
            dict.fromkeys([*names(draft, "parameters"), *(own if isinstance(own, dict) else ())]),
            key=lambda name: name not in changed,
        )

    def _settings(self, draft: Draft, line: list[KeyPath], cycles: int) -> list[SheetHeading]:
        countings = counting_titles(cycles)

        def figure(spec: FieldSpec) -> SheetHeading:
            heading = described(spec, self.copy.units, path=_inherited(draft, line, *spec.path))
            # A model with no discount rate of its own uses the scenario's.
            if spec.path[0] == "discount":
                usual = get(draft, spec.path, 0)
                shown = percent(usual) if is_number(usual) else ""
                return replace(heading, field=replace(heading.field, placeholder=shown))
            return heading

        def count(before: Draft, title: Any) -> Draft:
            return put(
                before, counting, next((key for key, text in countings.items() if text == title), None)
            )

        spec = FIELDS[schema.MarkovModel]["counting"]
        counting = _inherited(draft, line, *spec.path)
        shown = Field(
            counting,
            "choice",
            choices=list(countings.values()),
            getter=lambda d: countings.get(str(get(d, counting, "half"))),
            setter=count,
        )
        specs = figures_in(schema.MarkovModel, FieldSection.MAIN)
        if self.shorter_cycles.isChecked():
            specs.insert(1, FIELDS[schema.MarkovModel]["cycles_per_year"])
        return [
            SheetHeading("Name", name_field((*self.path, "name"))),
            *map(figure, specs),
            SheetHeading(spec.title, shown, spec.hint),
        ]


def _request(draft: Draft, blank: Problem) -> str:
    """A parameter's name is short, and its source may say what it stands for."""
    source = get(draft, (*blank.path[:2], "source")) if blank.path[0] == "parameters" else None
    return f"{blank.request} {source!s:.120}" if source else blank.request


def _section_title(text: str) -> Label:
    return Label(text, scale=HEADING, bold=True)


def _inherited(draft: Draft, line: list[KeyPath], *keys: str) -> KeyPath:
    """Where a setting is entered: in the first Markov model of the lineage that has it, or else the last."""
    places = [(*path, *keys) for path in line]
    return next((place for place in places if get(draft, place) is not None), places[-1])


def _offer(option: QCheckBox, is_used: bool) -> None:
    """Figures that the model uses cannot be hidden."""
    option.setEnabled(not is_used)
    option.setChecked(is_used or option.isChecked())


def _stays(draft: Draft, state: KeyPath, field: Field) -> Field:
    is_own = get(draft, (*state, "name")) == field.path[-1] and get(draft, field.path) is None
    return replace(field, read_only=True, placeholder="the rest") if is_own else field
