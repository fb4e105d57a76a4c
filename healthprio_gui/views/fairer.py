"""The tick box that sets the plans for the worst-off beside those for the most total health."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox

from healthprio.presentation.view import View
from healthprio.scenario.objectives import EGALITARIAN, UTILITARIAN
from healthprio_gui.kit.widgets import tip


class FairerBox(QCheckBox):
    def __init__(self, on_change: Callable[[bool], object]) -> None:
        super().__init__(f"Compare with “{EGALITARIAN.title}”")
        self.setAccessibleName(self.text())
        self.setToolTip(tip("Also show the plans that help the patients with the least health first."))
        self.clicked.connect(lambda: on_change(self.isChecked()))

    def is_asked(self, view: View) -> bool:
        """It hides where it has no say: with one risk group, or where the question has a fairer objective."""
        has_say = view.objective == UTILITARIAN and not view.is_simple
        self.setVisible(has_say)
        return has_say and self.isChecked()
