"""Asks which form the report takes, and what its appendix holds."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QWidget

from healthprio.presentation.report_contents import Section
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.metrics import MARGIN, PAD, TIGHT, space
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row

FORMS = {".pdf": "PDF document", ".docx": "Word document"}


class ReportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        offered: Sequence[Section],
        sections: frozenset[Section],
        then: Callable[[frozenset[Section], str], object],
    ) -> None:
        super().__init__(parent)
        self._then = then
        self.setWindowTitle("Export Report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.form = Segmented([(title, suffix) for suffix, title in FORMS.items()], name="Form")
        self.boxes = {section: QCheckBox(section.heading) for section in offered}
        for section, box in self.boxes.items():
            box.setChecked(section in sections)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(QDialogButtonBox.StandardButton.Save).setText("Export…")
        appendix = row(
            Label("Appendix", bold=True, wrap=False),
            STRETCH,
            button("All", lambda: self.tick(True), link=True),
            button("None", lambda: self.tick(False), link=True),
        )
        self.setLayout(
            column(
                Label("Export a report", scale=metrics.TITLE, bold=True),
                Label(
                    "It opens with a brief that stands alone. Choose what follows it.", "muted", wrap=False
                ),
                Card(appendix, column(*self.boxes.values(), spacing=space(TIGHT) // 2)),
                row("Save it as a", self.form, STRETCH),
                buttons,
                margin=space(MARGIN),
                spacing=space(PAD),
            )
        )

    def tick(self, is_wanted: bool) -> None:
        for box in self.boxes.values():
            box.setChecked(is_wanted)

    def accept(self) -> None:
        declined = {section for section, box in self.boxes.items() if not box.isChecked()}
        # A section that was not offered stays chosen for other models, unless no appendix is wanted.
        sections = frozenset(() if declined == set(self.boxes) else set(Section) - declined)
        suffix = str(self.form.value)
        super().accept()
        self._then(sections, suffix)
