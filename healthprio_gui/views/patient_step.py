"""One step of a patient's way through the guideline, with a place to enter its results."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QWidget

from healthprio.formatting import percent
from healthprio.frontiers.population import Population
from healthprio.guidelines.patient import Visit
from healthprio.presentation.names import tests_action
from healthprio.presentation.patient import chances_text
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, column, row, scaled

Options = list[tuple[str, object]]
# Results that are more, or have longer names, would not fit side by side, and go in a list.
_MOST_BUTTONS = 3
_MOST_LETTERS = 30


class StepCard(Card):
    """The next step is set in large type. One that is done shrinks, and its results can still be changed."""

    entered = Signal()

    def __init__(self) -> None:
        self.caption = Label(tone="muted")
        self.action = Label()
        self.chances = Label(tone="muted")
        self.choices: list[DropDown | Segmented] = []
        self.tests: tuple[str, ...] = ()
        self._offered: list[tuple[str, Options]] = []
        self._rows: list[QWidget] = []
        self._results = column()
        self._words = column(self.caption, self.action, self.chances, spacing=metrics.space(metrics.TIGHT))
        self._both = row(self._words, self._results)
        self._is_next: bool | None = None
        super().__init__(STRETCH, self._both, STRETCH)

    @property
    def results(self) -> list[int | None]:
        return [box.value if isinstance(box.value, int) else None for box in self.choices]

    def show_visit(
        self, population: Population, visit: Visit, stage: int, results: list[int | None], is_next: bool
    ) -> None:
        """`results` are those entered so far, or empty."""
        step = visit.step
        lead = f"Step {stage + 1}"
        if is_next:
            lead = "Next step" if step.tests else "No further test" if stage else "No test"
        self.caption.say(f"{lead} · {'updated' if stage else 'prior'} risk {percent(visit.risk)}")
        self.action.say(tests_action(step.tests) if step.tests else str(step.treatment))
        self.chances.say(chances_text(population, visit))
        self.setAccessibleName(f"{self.caption.text()}: {self.action.text()}")
        self.tests = step.tests
        self._offer(
            [
                (test.name, [(label, k) for k, label in enumerate(test.labels) if test.chances[:, k].any()])
                for test in (step.panel.diagnostics if step.panel else ())
            ]
        )
        for place, box in enumerate(self.choices):
            box.choose(results[place] if results else None)
        if is_next != self._is_next:
            self._arrange(is_next)

    def _arrange(self, is_next: bool) -> None:
        self._is_next = is_next
        self.action.setFont(scaled(self.font(), metrics.DISPLAY if is_next else metrics.HEADING, bold=True))
        self.caption.setFont(scaled(self.font(), metrics.HEADING if is_next else metrics.BODY))
        for label in (self.caption, self.action, self.chances):
            label.setAlignment(Qt.AlignmentFlag.AlignHCenter if is_next else Qt.AlignmentFlag.AlignLeft)
        directions = QBoxLayout.Direction
        self._both.setDirection(directions.TopToBottom if is_next else directions.LeftToRight)
        self._both.setStretch(0, int(not is_next))
        self._both.setSpacing(metrics.space(metrics.PAD))

    def _offer(self, tests: list[tuple[str, Options]]) -> None:
        """The boxes stay while the tests do, so that they keep the focus."""
        if tests == self._offered:
            return
        self._offered = tests
        for old in self._rows:
            old.hide()
            old.deleteLater()
        self.choices = []
        self._rows = []
        for name, options in tests:
            is_short = len(options) <= _MOST_BUTTONS and sum(len(t) for t, _ in options) <= _MOST_LETTERS
            box = (Segmented if is_short else DropDown)([("Not known", None), *options], self.entered.emit)
            line = boxed(row(STRETCH, name if len(tests) > 1 else "Result", box, STRETCH))
            box.setAccessibleName(f"Result of {name}")
            self.choices.append(box)
            self._rows.append(line)
            self._results.addWidget(line)
