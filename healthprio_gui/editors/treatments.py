"""The page for treatments, and the risks at which each pays off."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QCheckBox

from healthprio.arrays import Floats
from healthprio.errors import KeyPath
from healthprio.formatting import listed
from healthprio.frontiers.compile import compile_model
from healthprio.frontiers.model import Model
from healthprio.policy.payoff import advantage
from healthprio.presentation.added_value import pays_off
from healthprio.presentation.table import Column, Table
from healthprio.scenario import schema
from healthprio.scenario.draft import Draft, everywhere, get, new_treatment
from healthprio.scenario.field_spec import FieldSection
from healthprio.scenario.fields import figures_in
from healthprio.scenario.schema import Analysis
from healthprio.scenario.states import disease_shares
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.base import SOURCE, EditorPage, Scope
from healthprio_gui.editors.by_state import (
    ANY_KIND,
    ItemInState,
    events_of,
    figure_rows,
    has_kinds,
    keys_at,
    named_states,
    state_columns,
)
from healthprio_gui.editors.care import CareSections
from healthprio_gui.editors.described import described
from healthprio_gui.editors.events import EventsDialog, is_about_events
from healthprio_gui.editors.grid import GridModel
from healthprio_gui.editors.kinds import kinds_button
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import ListModel
from healthprio_gui.editors.state_sheets import place_figure
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row, scrolled, shares

_GUIDE = "Figures are per patient, and “no treatment” needs a row too. Start a formula with =."
_ON_TOP = "Events come on top of the health and later care typed here. Work It Out… lists them."
_KINDS = "Each kind follows “With disease” until you type over its grey figure."


def _has_events(draft: Draft) -> bool:
    """Whether any treatment has some. Those of a test change nothing on this page."""
    return any(events_of(draft, path) for path, _ in everywhere(draft, "treatments"))


def _with_kinds_pooled(model: Model, scenario: schema.Scenario, group: str | None) -> Model:
    """A model of two states for judging treatments without a test: its diseased have the patients' mix of
    kinds."""
    if model.has_two_states:
        return model
    cases = np.array(
        [each.risk * each.patients * (group in (None, each.group)) for each in scenario.segments]
    )
    mix = np.average(disease_shares(scenario), axis=0, weights=cases if cases.any() else None)

    def pooled(outcomes: Floats) -> Floats:
        return np.array([mix @ outcomes[:-1], outcomes[-1]])

    return replace(
        model,
        health=pooled(model.health),
        treatment_cost=pooled(model.treatment_cost),
        post_cost=pooled(model.post_cost),
    )


def _where_it_pays_off(model: Model, treatment: int, price: float) -> str:
    """Such as "“Tenofovir” pays off in “HBeAg positive”"."""
    gains = advantage(model, treatment, price) > 0
    states = [f"“{state}”" for state, gain in zip(model.states, gains, strict=True) if gain]
    if not states:
        where = "no state"
    elif gains[:-1].all():
        where = "every state" if gains[-1] else "every kind of the disease"
    else:
        where = listed(states) if len(states) < 3 else f"{len(states)} of the {len(gains)} states"
    return f"“{model.treatments[treatment]}” pays off in {where}"


class TreatmentsPage(EditorPage):
    name = "Outcomes"
    question = "What can be done, and what comes of it?"

    def build(self) -> None:
        self.scope = Scope(self, "treatments")
        self._list = ListModel(
            self.document,
            ("treatments",),
            lambda d: self.scope.next_override(d) or new_treatment(self._list.fresh_name(d, "Treatment")),
        )
        self.with_ranges = QCheckBox("Show ranges")
        self.with_ranges.toggled.connect(self.outdated)
        importer = button("Import…", lambda: self.import_requested.emit("treatments"))
        worker = button(
            "Work It Out…",
            self.work_out,
            "Work out health and later care from events, such as clots and bleeds, or from a Markov model.",
        )
        kinds = kinds_button(self, self.document)
        self.treatments = Sheet(
            self._list, "Treatments", importer, worker, kinds, self.scope, self.with_ranges, most_rows=5
        )
        self.payoffs = TableView(most_rows=3)
        self.figure = Figure()
        self.care = CareSections(self.document)
        self._chosen = Label(bold=True)
        self.treatments.view.selectionModel().currentRowChanged.connect(self._show_care)
        self._guide = Label(tone="muted")
        self._outcomes = GridModel(self.document)
        self.by_state = Sheet(self._outcomes, "Outcome in each state", most_rows=8)
        self._outcome_title = Label(bold=True)
        self._by_state = boxed(column(self._outcome_title, self.by_state))
        for widget in (self._guide, self.treatments):
            self.body.addWidget(widget)
        self._below = shares(row(column(self.payoffs, self._chosen, self.care, STRETCH)), 2)
        left = scrolled(shares(column(self._by_state, self._below), 0, 1))
        self._beside = shares(row(left, self.figure), 2, 2)
        self.body.addLayout(self._beside, 1)

    @property
    def chosen(self) -> KeyPath:
        return (*self._list.path, self.treatments.view.chosen_row)

    def work_out(self) -> EventsDialog | None:
        if not isinstance(get(self.document.draft, self.chosen), dict):
            return None
        index = self.treatments.view.currentIndex()
        field = self._list.field(index.row(), index.column())
        usual = "healthy" if field and "healthy" in field.path else "diseased"
        states = state_columns(self.document.draft)
        state = next((each for each in states if each.usual == usual and not each.is_kind), ANY_KIND)
        dialog = EventsDialog(self, self.document, self.chosen, state)
        dialog.open()
        return dialog

    def _show_care(self) -> None:
        path = self.chosen
        draft = self.document.draft
        name = str(get(draft, (*path, "name"), ""))
        has_events = _has_events(draft)
        is_shown = isinstance(get(draft, path), dict) and (
            has_kinds(draft) or has_events or bool(keys_at(draft, (*path, "by_state")))
        )
        states = state_columns(draft, path)
        rows = figure_rows(
            [ItemInState(path, state) for state in states],
            self.document.numbers,
            self.document.units,
            with_ranges=self.with_ranges.isChecked(),
            with_events=has_events,
        )
        self._outcomes.configure([state.title for state in states], rows if is_shown else [])
        self._by_state.setVisible(is_shown)
        self._outcome_title.say(f"{name}: what one patient can expect")
        self._chosen.say(name)
        self.care.show_item(path)

    def refresh(self) -> None:
        units = self.document.units
        draft = self.document.draft
        self.scope.refresh()
        place_figure(self.figure, draft, self._beside, self._below)
        notes = [_ON_TOP] * _has_events(draft) + [_KINDS] * (len(named_states(draft)) > 2)
        self._guide.say(" ".join(notes) or _GUIDE)
        self._list.path = self.scope.path
        self.treatments.duplicate_button.setVisible(self.scope.group is None)
        headings = [
            described(spec, units, characters=11) for spec in figures_in(schema.Treatment, FieldSection.MAIN)
        ]
        self._list.configure([self.scope.name_heading(), *headings, SOURCE], self.with_ranges.isChecked())
        self._show_care()

        scenario = self.document.review.scenario
        self.payoffs.setVisible(scenario is not None)
        if scenario is None:
            self.answer.say("Correct the problems listed below to see when each treatment pays off.")
            self.figure.explain("This appears once the model has no problems.")
            return
        group = None if self.scope.group is None else scenario.groups[self.scope.group].name
        by_state = compile_model(scenario, group)
        model = _with_kinds_pooled(by_state, scenario, group)
        price = (scenario.analysis.thresholds or Analysis().thresholds)[0]
        others = [k for k in range(len(model.treatments)) if k != model.baseline]
        rows = [
            [model.treatments[k], *(pays_off(model, k, at) for at in (math.inf, price, 0))] for k in others
        ]
        titles = ("Given without a test", "Healthier", "Worth it", "Cheaper")
        self.payoffs.show_table(Table("When each pays off", [*map(Column, titles)], rows, units))
        self.figure.draw(figures.payoff(model, price, max(each.risk for each in scenario.segments), units))
        verdicts = [
            f"“{name}” {'never pays off' if at == 'never' else f'pays off {at}'}"
            for name, _, at, _ in rows[:3]
        ]
        baseline = model.treatments[model.baseline]
        note = ""
        if not by_state.has_two_states:
            verdicts = [_where_it_pays_off(by_state, k, price) for k in others[:3]]
            note = " The risks below are for the patients' mix of kinds."
        self.answer.say(
            f"Against “{baseline}”, at {units.per_health(price)}, {listed(verdicts)}.{note}"
            if rows
            else "Add a second treatment, so that there is a choice."
        )

    def reveal(self, path: KeyPath) -> None:
        self.scope.follow(path)
        if "ranges" in path:
            self.with_ranges.setChecked(True)
        self.refresh()
        self.treatments.reveal(path)
        if is_about_events(path):
            if dialog := self.work_out():
                dialog.reveal(path)
        elif "by_state" in path:
            self.by_state.reveal(path)
        else:
            self.care.reveal(path)
