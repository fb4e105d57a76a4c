"""Asks which form the report takes, and what its appendix holds."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QWidget

from healthprio.presentation.report_contents import Section
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, button, column, row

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
        self.form = DropDown([(title, suffix) for suffix, title in FORMS.items()])
        self.boxes = {section: QCheckBox(section.heading) for section in offered}
        for section, box in self.boxes.items():
            box.setChecked(section in sections)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(
            column(
                row("Save it as a", self.form, STRETCH),
                Label("The report opens with a brief that stands alone. After it come:", wrap=False),
                *self.boxes.values(),
                row(
                    button("All", lambda: self.tick(True)), button("None", lambda: self.tick(False)), STRETCH
                ),
                buttons,
                margin=12,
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
