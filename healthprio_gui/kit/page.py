"""What every page has: a question as its title, and the answer in a sentence."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio_gui.kit.headline import Headline
from healthprio_gui.kit.widgets import Label, column, row

_HIDDEN_ON_PURPOSE = Qt.WidgetAttribute.WA_WState_ExplicitShowHide


class Page(QWidget):
    """A page is built when first shown, and refreshed only while it shows."""

    name = ""
    question = ""
    help_topic = "tutorial"
    answer_scale, answer_lines = 1.1, 2

    def __init__(self) -> None:
        super().__init__()
        self.answer = Headline(self.answer_scale, self.answer_lines)
        self.title = Label(self.question, scale=1.5, bold=True)
        self.header = row(self.title, grow=self.title)
        self.body = column(self.header, self.answer, margin=12)
        self.setLayout(self.body)
        self.built = False

    def build(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def reveal(self, path: KeyPath) -> None:
        """Put the cursor at this place of the draft."""

    def may_export(self) -> bool:
        """Whether what the page shows may be copied or saved. If not, it tells the user why."""
        return True

    def outdated(self) -> None:
        if self.isVisible() and self.built:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self.built:
            self.build()
            self.built = True
            for part in range(self.body.count()):
                item = self.body.itemAt(part)
                widget = item.widget() if item else None
                if widget is not None and not widget.testAttribute(_HIDDEN_ON_PURPOSE):
                    widget.show()
        self.refresh()


def may_export_from(widget: QWidget) -> bool:
    """Asks the page that holds this widget. What a dialog shows may always be copied."""
    part: QWidget | None = widget
    while part is not None and not part.isWindow():
        if isinstance(part, Page):
            return part.may_export()
        part = part.parentWidget()
    return True
