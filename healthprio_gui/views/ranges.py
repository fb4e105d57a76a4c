"""The Uncertainty page's Ranges tab, and the offer to enter ranges where a model has none."""

from functools import partial

from PySide6.QtWidgets import QPushButton, QStackedWidget, QWidget

from healthprio.errors import InputError
from healthprio.formatting import plural
from healthprio.presentation import uncertainty as words
from healthprio.presentation.view import View
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.kit import metrics
from healthprio_gui.kit.widgets import Label, boxed, button, column, row
from healthprio_gui.state.results import Results
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.invitation import Invitation
from healthprio_gui.views.shared_psa import inputs_of

_HOW = (
    "Type a 95% range after any figure of the model, such as 90% (85–94). Or assume about ±20% for every "
    "figure now, and replace those ranges with published ones later."
)


def why_no_ranges(view: View) -> str:
    """Empty if there is something to vary."""
    inputs = inputs_of(view)
    if isinstance(inputs, str):
        return inputs
    return "" if inputs.uncertain else words.NO_RANGES


def _fill(results: Results) -> None:
    try:
        draft, count = with_default_ranges(results.document.draft)
    except InputError as error:
        results.jobs.refused.emit(str(error))
        return
    results.document.edit("Fill the Empty Ranges", draft)
    results.told.emit(f"Filled {plural(count, 'range')}, marked as assumed.")


def _enter_button(page: ResultPage, *, primary: bool = False) -> QPushButton:
    return button(
        "Enter Ranges", lambda: page.page_requested.emit("Tests"), primary=primary, icon="pencil-simple"
    )


class NeedsRanges(QStackedWidget):
    """Shows its content, or else the ways to give the model the ranges that the content needs."""

    def __init__(self, page: ResultPage, content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.enter_button = _enter_button(page, primary=True)
        self.assume_button = button("Assume ±20%", partial(_fill, page.results))
        self.invitation = Invitation(
            "arrows-left-right",
            "Say how uncertain the inputs are",
            _HOW,
            self.enter_button,
            self.assume_button,
        )
        self.addWidget(content)
        self.addWidget(self.invitation)

    def lack(self, view: View) -> str:
        """Shows whichever applies, and returns why the content cannot be shown, or nothing."""
        why = why_no_ranges(view)
        self.setCurrentWidget(self.invitation if why else self._content)
        return why


class RangesTab:
    def __init__(self, page: ResultPage) -> None:
        self.table = TableView()
        self.fill_button = button("Fill the Empty Ranges", partial(_fill, page.results))
        self._rule = Label(tone="muted", scale=metrics.SMALL)
        foot = row(
            _enter_button(page),
            self.fill_button,
            self._rule,
            grow=self._rule,
            spacing=metrics.space(metrics.PAD),
        )
        self.whole = NeedsRanges(page, boxed(column(self.table, foot, grow=self.table)))
        page.add_tab("Ranges", self.whole, self._update, question="How uncertain is each input?")

    def _update(self, view: View) -> str:
        rule = f"{words.default_ranges_rule(view.study.scenario)} They are marked as assumed."
        self._rule.say(f"Ranges that are filled in follow this rule. {rule}")
        self.whole.invitation.text.say(f"{_HOW}\n\n{rule}")
        why = self.whole.lack(view)
        inputs = inputs_of(view)
        if why or isinstance(inputs, str):
            return why
        table = view.study.remember("ranges table", lambda: words.ranges_table(inputs, view.units))
        self.table.show_table(table)
        return words.ranges_answer(inputs)
