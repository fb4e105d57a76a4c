"""What stands in for an analysis that needs something from the user first."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.icons import IconLabel
from healthprio_gui.kit.widgets import STRETCH, Label, row, shares

_ICON_SCALE = 3


class Invitation(Card):
    """An icon, a heading, an explanation and the buttons that lead on, in the middle of a card."""

    def __init__(self, icon: str, heading: str, text: str, *buttons: QWidget) -> None:
        self.heading = Label(heading, scale=metrics.HEADING, bold=True)
        self.text = Label(text, "muted")
        for label in (self.heading, self.text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        super().__init__(
            STRETCH,
            row(STRETCH, IconLabel(icon, "accent", _ICON_SCALE), STRETCH),
            self.heading,
            shares(row(STRETCH, self.text, STRETCH), 1, 4, 1),
            row(STRETCH, *buttons, STRETCH),
            STRETCH,
        )
        self.body.setSpacing(metrics.space(metrics.PAD))
        self.setAccessibleName(heading)
