"""The Outcomes step: each treatment's price, what comes of it, and the risks at which it pays off."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox

from healthprio.errors import KeyPath
from healthprio.formatting import STATES, is_no_treatment
from healthprio.presentation.payoffs import payoffs
from healthprio.scenario.draft import Draft, everywhere, get, items, names, new_treatment, put, records
from healthprio.scenario.formulas.editing import markov_model_of
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.base import SOURCE, Scope
from healthprio_gui.editors.by_state import (
    ItemInState,
    events_of,
    figure_rows,
    keys_at,
    outcome_path,
    state_columns,
)
from healthprio_gui.editors.care import CareSections, only_after
from healthprio_gui.editors.events import EventsTable, is_about_events
from healthprio_gui.editors.grid import GridModel, GridRow
from healthprio_gui.editors.item_step import ItemStep, MenuButton
from healthprio_gui.editors.kinds import kinds_button
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.editors.outcome_columns import at_the_one_price, has_two_prices, outcome_headings
from healthprio_gui.editors.ranged_list import RangedList, ranges_switch
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column

_MOST_ROWS = 8
# A longer menu of Markov models is cut down to those of the chosen treatment.
_MOST_OFFERS = 12
_ASK = "Enter each treatment's price, and the health that a patient can expect with and without the disease."
_WAITING = "Finish the other steps to see at which risk each treatment is worth giving."
_SHARED = (
    "This subgroup uses the shared treatments. To give it its own version of one, choose that in the table."
)
_KINDS = "Grey figures follow the table above. Type over any that differ."
_BY_KIND = "Outcomes in each kind of the disease"
_WITH_EVENTS = "What one patient can expect, counting the events"
_EXAMPLE = "For example: Surgery, 3,000, then {}. Leave the later costs empty if there are none."
_AS_GAIN = "a health of 9.5 with the disease and 9.9 without it"
_AS_BURDEN = "2.5 DALYs lost with the disease and 0.1 without it"
_POOLED = "These risks are for the patients' mix of kinds of the disease."


def _has_events(draft: Draft) -> bool:
    """Whether any treatment has some. Those of a test change nothing on this page."""
    return any(events_of(draft, path) for path, _ in everywhere(draft, "treatments"))


def _without_the_tables_cells(figures_row: GridRow) -> GridRow:
    """A figure of the table of treatments is edited only there."""
    fields = [
        field if "by_state" in field.path else replace(field, read_only=True) for field in figures_row.fields
    ]
    return replace(figures_row, fields=fields)


class TreatmentsPage(ItemStep):
    name = "Outcomes"
    question = "Which treatments could be given, and what comes of them?"
    example = _EXAMPLE.format(_AS_GAIN)

    def build(self) -> None:
        self.scope = Scope(self, "treatments")
        self._list = RangedList(
            self.document, ("treatments",), lambda d: self.scope.next_override(d) or new_treatment()
        )
        self.with_ranges = ranges_switch(self.outdated)
        self.rule_button = MenuButton(
            "Add a Rule", "Such as a treatment that is given only after a positive test.", self._rule_offers
        )
        self.markov_button = MenuButton(
            "Markov Model",
            "Work out health and later costs by following patients through the years.",
            self._markov_offers,
        )
        self.treatments = Sheet(
            self._list,
            "Treatments",
            button("Import…", lambda: self.import_requested.emit("treatments")),
            self.rule_button,
            self.markov_button,
            kinds_button(self, self.document),
            self.scope,
            self.with_ranges,
            most_rows=_MOST_ROWS,
        )
        self.events = EventsTable(self.document)
        self.events_fold = Fold("Clinical events, such as a stroke or a bleed", self.events)
        self.events_fold.button.clicked.connect(self._start_on_events)
        self.events.sheet.model.rowsInserted.connect(self._follow_typing)
        self.payoffs = TableView(most_rows=_MOST_ROWS)
        self.figure = Figure()
        self._pooled = Label(tone="muted")
        self._payoffs = Card(self.payoffs, self._pooled, title="At which risks each treatment pays off")
        self.details = self._details()
        left = boxed(column(self.details, self._payoffs, spacing=space(PAD)))
        self.lay_out(self.treatments, self.events_fold, details=left, plot=self.figure)
        self.treatments.view.selectionModel().currentRowChanged.connect(self._show_details)

    def _details(self) -> Card:
        self._outcomes = GridModel(self.document)
        self.by_state = Sheet(self._outcomes, "Outcome in each state", most_rows=_MOST_ROWS)
        self._kinds_note = Label(tone="muted")
        self.states_fold = Fold(_BY_KIND, boxed(column(self._kinds_note, self.by_state)))
        self.care = CareSections(self.document)
        self.two_prices = QCheckBox("A treatment's price can differ for patients without the disease")
        self.two_prices.clicked.connect(self._ask_for_two_prices)
        self._two_prices_in: int | None = None  # the opened model for which both columns were asked for
        return Card(column(self.states_fold, self.care, spacing=0), self.two_prices, STRETCH)

    def refresh(self) -> None:
        draft = self.document.draft
        self.scope.refresh()
        self.arrange()
        self.example_line.setText(_EXAMPLE.format(_AS_BURDEN if self.document.units.as_burden else _AS_GAIN))
        self._list.path = self.scope.path
        self.treatments.duplicate_button.setVisible(self.scope.group is None)
        differ = has_two_prices(draft, self.scope.path)
        if differ:
            # The columns must not merge under the cursor when the prices happen to become equal.
            self._two_prices_in = self.document.opened
        self.two_prices.setChecked(self._two_prices_in == self.document.opened)
        self.two_prices.setEnabled(not differ)
        headings = outcome_headings(self.document.units, two_prices=self.two_prices.isChecked())
        self._list.configure([self.scope.name_heading(), *headings, SOURCE], self.with_ranges.isChecked())
        treatments = [path for path, _ in records(draft, *self.scope.path)]
        self.events.show_items(treatments)
        self.events_fold.follow(self.document.opened, _has_events(draft))
        self.rule_button.setEnabled(bool(treatments))
        self.markov_button.setEnabled(bool(treatments))
        self._show_details()
        self._show_payoffs()

    def _ask_for_two_prices(self, is_wanted: bool) -> None:
        self._two_prices_in = self.document.opened if is_wanted else None
        self.refresh()

    def _start_on_events(self, is_open: bool) -> None:
        if is_open and not items(self.document.draft, "events"):
            self.events.sheet.view.setFocus()
            self.events.sheet.view.go_to(0, 0)
            self.scroll_to(self.events)

    def _follow_typing(self) -> None:
        if (focused := self.focusWidget()) and self.events.sheet.isAncestorOf(focused):
            self.scroll_to(self.events.sheet.view)

    def _show_details(self) -> None:
        path = self.chosen
        draft = self.document.draft
        exists = isinstance(get(draft, path), dict)
        has_own = bool(keys_at(draft, (*path, "by_state")))
        states = state_columns(draft, path)
        has_own_cells = has_own or any(state.is_kind for state in states)
        rows = figure_rows(
            [ItemInState(path, state) for state in states],
            self.document.numbers,
            self.document.units,
            with_ranges=self.with_ranges.isChecked(),
            with_events=_has_events(draft),
        )
        if has_own_cells:
            rows = [_without_the_tables_cells(each) for each in rows]
        else:
            rows = [each for each in rows if each.fields[0].read_only]
        self._outcomes.configure([state.title for state in states], rows if exists else [])
        self.states_fold.button.setText(_BY_KIND if has_own_cells else _WITH_EVENTS)
        self._kinds_note.say(_KINDS if has_own_cells else "")
        self.states_fold.setVisible(exists and bool(rows))
        self.states_fold.follow((self.document.opened, path, bool(rows)), has_own or not has_own_cells)
        self.care.show_item(path, not self.is_asked_for("name", "diseased", "healthy"))
        self.details.title.say(f"More about “{self.chosen_name}”" if self.chosen_name else "")
        self.details.setVisible(exists and (has_own or not self.care.isHidden()))

    def _show_payoffs(self) -> None:
        scenario = self.document.review.scenario
        self._payoffs.setVisible(scenario is not None)
        self.figure.setVisible(scenario is not None)
        if scenario is None:
            if not self.is_unfinished:
                self.answer.say("Correct the model's problems to see when each treatment is worth giving.")
            else:
                self.answer.say(_WAITING if self.is_filled("treatments", "events") else _ASK)
            return
        units = self.document.units
        group = None if self.scope.group is None else scenario.groups[self.scope.group].name
        found = payoffs(scenario, group, units)
        highest_risk = max(each.risk for each in scenario.segments)
        self.payoffs.show_table(found.table)
        self.figure.draw(figures.payoff(found.model, found.threshold, highest_risk, units))
        self._pooled.say(_POOLED if len(scenario.states) > 2 else "")
        self.answer.say(found.sentence if self._list.item_count else _SHARED)

    def _rule_offers(self) -> list[tuple[str, Callable[[], object]]]:
        """The usual rule for each treatment and test, and a way to all other rules."""
        draft = self.document.draft
        offers: list[tuple[str, Callable[[], object]]] = []
        for path, treatment in records(draft, *self.scope.path):
            name = str(treatment.get("name", "")).strip()
            if not name or is_no_treatment(name):
                continue
            for test in filter(None, names(draft, "tests")):
                rule = only_after(self.document.numbers, test, path)
                if rule not in items(treatment, "only_after"):
                    title = f"{name} only after {'a positive ' if 'results' in rule else ''}{test}"
                    offers.append((title, partial(self._add_rule, path, rule)))
        return [*offers, (f"Another rule for {self.chosen_name or 'this treatment'}…", self._show_rules)]

    def _add_rule(self, treatment: KeyPath, rule: Draft) -> None:
        draft = self.document.draft
        path = (*treatment, "only_after")
        self.document.edit("Add a Rule", put(draft, path, [*items(draft, *path), rule]))
        self.treatments.view.go_to(int(treatment[-1]), 0)
        self._show_rules()

    def _show_rules(self) -> None:
        self.details.show()
        self.care.show()
        self.care.folds["rules"].open()
        self.scroll_to(self.care.folds["rules"])

    def _markov_offers(self) -> list[tuple[str, Callable[[], object]]]:
        """Each outcome of each treatment. A Markov model's totals become its health and later costs."""
        draft = self.document.draft
        kinds = [state for state in state_columns(draft) if state.is_kind]
        treatments = [path for path, _ in records(draft, *self._list.path)]
        if len(treatments) * (len(STATES) + len(kinds)) > _MOST_OFFERS:
            treatments = [self.chosen]
        offers: list[tuple[str, Callable[[], object]]] = []
        for treatment in treatments:
            name = get(draft, (*treatment, "name")) or f"treatment {int(treatment[-1]) + 1}"
            outcomes = {(*treatment, state): words for state, words in STATES.items()}
            outcomes |= {outcome_path(treatment, kind): f"with {kind.title}" for kind in kinds}
            for outcome, words in outcomes.items():
                verb = "Open the model" if markov_model_of(draft, outcome) else "Use a model"
                offers.append((f"{verb} for {name}, {words}…", partial(self.open_markov_model, outcome)))
        return offers

    def open_markov_model(self, outcome: KeyPath) -> None:
        MarkovDialog(self, self.document, outcome).open()

    def reveal(self, path: KeyPath) -> None:
        self.scope.follow(path)
        if "ranges" in path and not is_about_events(path):
            self.with_ranges.setChecked(True)
        self.refresh()
        self.treatments.reveal(path if self.two_prices.isChecked() else at_the_one_price(path))
        if is_about_events(path):
            self.events_fold.open()
            self.events.reveal(path)
        elif "by_state" in path:
            self.states_fold.open()
            self.by_state.reveal(path)
        else:
            self.care.reveal(path)
        self.scroll_to(self.focusWidget())
