"""What a results page shows while there are no results: why, and the one thing to do about it."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from healthprio_gui.kit import metrics
from healthprio_gui.kit.icons import IconLabel
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, no_mnemonic, row, shares
from healthprio_gui.state.needs import first_need, still_needed
from healthprio_gui.state.results import Results


class NoResults(QWidget):
    pressed = Signal()  # to solve, or to go to what keeps the model from being solved

    def __init__(self) -> None:
        super().__init__()
        self._icon = IconLabel("chart-line-up", "accent", scale=3)
        self.heading = Label(scale=metrics.HEADING, bold=True)
        self.reason = Label(tone="muted", scale=metrics.LEAD)
        for label in (self.heading, self.reason):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.button = button("Solve", self.pressed.emit, primary=True)
        middle = column(
            STRETCH,
            row(STRETCH, self._icon, STRETCH),
            self.heading,
            self.reason,
            row(STRETCH, self.button, STRETCH),
            STRETCH,
            STRETCH,
            spacing=space(PAD),
        )
        self.setLayout(shares(row(STRETCH, middle, STRETCH), 1, 3, 1))

    def text(self) -> str:
        return self.reason.text()

    def describe(self, results: Results) -> None:
        review = results.document.review
        if review.scenario is None and (need := first_need(review)):
            if need.problem.request:
                self._show("note-pencil", "The model is not finished yet", still_needed(review))
            else:
                self._show("wrench", "The model has a problem to correct", need.problem.on_screen)
            self._offer(f"Go to {need.step}")
        elif results.obstacle is not None:
            self._show("wrench", "The model cannot be solved", str(results.obstacle))
            self._offer("")
        elif results.is_working:
            self._show("hourglass", "Solving…", "The results appear here as soon as they are ready.")
            self._offer("")
        else:
            self._show("chart-line-up", "The model is ready", "Press Solve to see the results.")
            self._offer("Solve")

    def _show(self, icon: str, heading: str, reason: str) -> None:
        self._icon.show_icon(icon, "accent")
        self.heading.setText(heading)
        self.reason.setText(reason)

    def _offer(self, action: str) -> None:
        self.button.setText(no_mnemonic(action))
        self.button.setVisible(bool(action))
