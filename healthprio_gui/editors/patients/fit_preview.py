"""What a fit to patient records would give, for the user to judge before accepting it."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabWidget

from healthprio.formatting import Units, plural
from healthprio.patients.cross_validation import ValidatedFit
from healthprio.patients.fitted import FittedModel, FittedTest
from healthprio.presentation.fitted import calibration_table, prior_sentence, ranges_table, test_sentence
from healthprio.presentation.patient_rows import rows_sentences
from healthprio.presentation.table import Column
from healthprio.presentation.validation import validation_answer, validation_table, validation_warnings
from healthprio.scenario.validation import validate
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import fitted as figures
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.metrics import GAP, HEADING, LEAD, MARGIN, space
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, column, row, scrolled

_MOST_RESULTS = 7
_WAITING = "Cross-validating: the model is being tried on patients who were left out of its fit…"
_SCOPE = (
    "The records give the risks and the tests' accuracy. The treatments, the costs, and the threshold or "
    "budget are taken from the model."
)
_RATIOS = "LR: likelihood ratio. The model's is smoothed, and allows for the prior risk and the other tests."
_UNCHECKED = "Without it, the model's own cost and gain may be too good to be true."


def readable(tone: str = "", scale: float = 1, *, bold: bool = False) -> Label:
    """A label that can be copied from, and that a long word does not widen."""
    return _make_readable(Label(tone=tone, scale=scale, bold=bold))


def _make_readable(label: Label) -> Label:
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = label.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    label.setSizePolicy(policy)
    return label


def bullets(texts: Sequence[str]) -> str:
    return "\n".join(f"•  {text}" for text in dict.fromkeys(texts))


class FitPreview(QStackedWidget):
    def __init__(self, units: Units) -> None:
        super().__init__()
        self._units = units
        self._fitted: FittedModel | None = None
        self._fit_warnings: list[str] = []
        self.message = readable(scale=LEAD)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(2 * space(MARGIN))

        self.answer = readable(scale=LEAD)
        self.doubts = Notice()
        self.figures = TableView(most_rows=4)
        self.rows = readable()
        self._warnings_title = Label(scale=HEADING, bold=True)
        self.warnings = Notice()
        for notice in (self.doubts, self.warnings):
            _make_readable(notice.label)
        overview = column(
            self.answer,
            self.doubts,
            self.figures,
            Label(_SCOPE, "muted"),
            Label("Patients used", scale=HEADING, bold=True),
            self.rows,
            self._warnings_title,
            self.warnings,
            STRETCH,
        )
        overview.setSpacing(space(GAP))

        self.test = DropDown(on_change=self._show_test)
        self.test.setAccessibleName("Test")
        self.about_test = readable()
        self.roc = Figure(self.test)
        self.ranges = TableView(most_rows=_MOST_RESULTS)
        self._about_ratios = Label(_RATIOS, "muted")
        tests = column(self.about_test, self.roc, self.ranges, self._about_ratios, grow=self.roc)

        self.about_prior = readable()
        self.calibration = Figure()
        prior = column(self.about_prior, self.calibration, grow=self.calibration)

        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Preview")
        for title, layout in (
            ("Cost and &Gain", row(scrolled(overview))),
            ("T&ests", tests),
            ("&Risk Before Testing", prior),
        ):
            layout.setContentsMargins(0, space(GAP), 0, 0)
            self.tabs.addTab(boxed(layout), title)
        self.addWidget(self.message)
        self.addWidget(self.tabs)

    def explain(self, text: str, tone: str = "") -> None:
        """Show why there is no preview."""
        self._fitted = None
        self.message.say(text, tone)
        self.setCurrentWidget(self.message)

    def await_fit(self) -> None:
        """What was shown is of other marks, so it goes."""
        self.explain("Fitting the model…", "muted")

    def show_fit(self, fitted: FittedModel, warnings: Sequence[str], notes: Sequence[str]) -> None:
        """`notes` say how the file was read."""
        self._fitted = fitted
        self._fit_warnings = list(warnings)
        self._show_answer(_WAITING, "muted", [])
        self.rows.say(" ".join([*rows_sentences(fitted.rows), *notes]))
        self._show_warnings([])
        self.test.offer([(test.name, test.name) for test in fitted.tests])
        self._show_test()
        self.about_prior.say(prior_sentence(fitted))
        if len(fitted.prior.calibration) > 1:
            table = calibration_table(fitted, self._units)
            self.calibration.draw(figures.calibration_plot(fitted.prior, table))
        else:
            self.calibration.explain(
                "All patients have the same risk before testing, so there is no calibration to show. To tell "
                "them apart, mark a risk score or the columns that are known beforehand."
            )
        self.setCurrentWidget(self.tabs)

    def show_validation(self, validated: ValidatedFit) -> None:
        scenario = validate(validated.draft)
        self._show_answer(validation_answer(scenario), "", validation_warnings(scenario))
        table = validation_table(scenario)
        # The sentence above names the comparator, and a heading that did too would not leave the figures
        # room.
        self.figures.show_table(table and replace(table, columns=[Column("Estimate"), *table.columns[1:]]))
        self.figures.show()
        self._show_warnings(validated.warnings)

    def show_no_validation(self, why: str) -> None:
        self._show_answer(why, "error", [_UNCHECKED])

    def explain_no_validation(self, why: str) -> None:
        """For a model that is not ready for it, which is no fault."""
        self._show_answer(why, "", [])

    def _show_answer(self, answer: str, tone: str, doubts: Sequence[str]) -> None:
        self.answer.say(answer, tone)
        self.doubts.say(" ".join(doubts))
        self.figures.hide()

    def _show_warnings(self, on_validation: Sequence[str]) -> None:
        warnings = list(dict.fromkeys([*on_validation, *self._fit_warnings]))
        self._warnings_title.say(plural(len(warnings), "warning") if warnings else "")
        self.warnings.say(bullets(warnings) if len(warnings) > 1 else "".join(warnings))

    def _show_test(self) -> None:
        tests = self._fitted.tests if self._fitted else ()
        test: FittedTest | None = next((each for each in tests if each.name == self.test.value), None)
        self.test.setVisible(test is not None)
        self.ranges.setVisible(test is not None)
        self._about_ratios.setVisible(test is not None)
        if test is None:
            self.about_test.say("")
            self.roc.explain("No column is marked as a test, so every test keeps its accuracy as entered.")
            return
        self.about_test.say(test_sentence(test))
        self.roc.draw(figures.study_roc(test, self._units))
        self.ranges.show_table(ranges_table(test, self._units))
