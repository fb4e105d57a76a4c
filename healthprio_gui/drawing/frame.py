"""A figure in its card: its picture, the table behind it, and the buttons to take either away."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFrame, QSizePolicy, QStackedWidget, QWidget

from healthprio.errors import InputError
from healthprio_gui.drawing import export
from healthprio_gui.drawing.flow_view import FlowView
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.drawing.tools import Tools
from healthprio_gui.figures.chart import Chart, Flow
from healthprio_gui.kit import widgets
from healthprio_gui.kit.exporting import ask_export_path, offer_export
from healthprio_gui.kit.metrics import GAP, MARGIN, TIGHT, space
from healthprio_gui.kit.page import may_export_from
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.kit.widgets import STRETCH, Label, column, row, set_look

if TYPE_CHECKING:
    from healthprio_gui.drawing.canvas import Canvas


class Figure(QFrame):
    clicked = Signal(object)  # a Hit

    def __init__(self, *controls: QWidget | str, hint: str = "") -> None:
        """The tools end the row of controls and hint. With no such row, they stand beside the picture."""
        super().__init__()
        set_look(self, "card")
        self.content: Chart | Flow | None = None
        self.canvas: Canvas | None = None
        self.flow_view: FlowView | None = None
        self.table_view = TableView()
        self._empty = Label(tone="muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setMargin(space(MARGIN))
        self._stack = QStackedWidget()
        self._stack.addWidget(self._empty)
        self.tools = Tools(self, upright=not (controls or hint))
        self._add_view(self.table_view)
        self.table_button = self.tools.add(
            "table", "Table", self._refresh, "Show the numbers behind this figure"
        )
        self.table_button.setCheckable(True)
        self.tools.add(
            "corners-out",
            "Reset zoom",
            self.reset_zoom,
            "Scroll to zoom and drag to pan; this shows the whole figure again",
        )
        self.tools.add("copy", "Copy", self.copy, "Copy the figure, or the table if it is showing")
        self.tools.add("download-simple", "Export…", self.export, "Save as PNG, SVG or CSV")
        self._hint = hint
        self._note = note = Label(hint, "muted")
        if controls or hint:
            note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            top = row(*controls, note, self.tools, grow=note, spacing=space(GAP))
            top.setContentsMargins(space(GAP), space(TIGHT), space(TIGHT), 0)
            self.setLayout(
                column(top, self._stack, grow=self._stack, margin=space(TIGHT), spacing=space(TIGHT))
            )
        else:
            beside = column(self.tools, STRETCH)
            self.setLayout(row(self._stack, beside, grow=self._stack, margin=space(TIGHT), spacing=0))

    def draw(self, content: Chart | Flow) -> None:
        if isinstance(content, Flow) and content == self.content:
            return
        self.content = content
        self._refresh()

    def explain(self, why: str) -> None:
        """Show why there is nothing to draw."""
        self.content = None
        self._empty.setText(why)
        self._refresh()

    def reset_zoom(self) -> None:
        if self.canvas is not None:
            self.canvas.reset_zoom()
        if self.flow_view is not None:
            self.flow_view.reset_zoom()

    def copy(self) -> None:
        if self.table_button.isChecked():
            self.table_view.copy_whole()
        elif self.content is not None and may_export_from(self):
            QGuiApplication.clipboard().setImage(export.image(self.content))

    def export(self) -> None:
        if not may_export_from(self):
            return
        content = self.content
        path = content and ask_export_path(
            self, "Export Figure", Preferences().folder / widgets.file_name(content.title), export.KINDS
        )
        if content and path:
            try:
                export.save(content, path)
                offer_export(self, path)
            except InputError as error:
                widgets.warn(self, "The figure was not saved", str(error))

    def _add_view(self, view: QWidget) -> None:
        self._stack.addWidget(view)
        self.tools.watch(view)

    def _refresh(self) -> None:
        content = self.content
        self._note.setText("" if content is None else self._hint)
        for each in self.tools.buttons:
            each.setEnabled(content is not None)
        if content is None:
            self._stack.setCurrentWidget(self._empty)
        elif self.table_button.isChecked():
            self.table_view.show_table(export.table_of(content))
            self._stack.setCurrentWidget(self.table_view)
        elif isinstance(content, Flow):
            if self.flow_view is None:
                self.flow_view = FlowView()
                self._add_view(self.flow_view)
            self._stack.setCurrentWidget(self.flow_view)
            self.flow_view.draw(content)
        else:
            if self.canvas is None:
                # The start page has no chart, and need not wait for pyqtgraph.
                from healthprio_gui.drawing.canvas import Canvas

                self.canvas = Canvas()
                self.canvas.setMinimumSize(220, 110)
                self.canvas.clicked.connect(self.clicked)
                self._add_view(self.canvas)
            self._stack.setCurrentWidget(self.canvas)
            self.canvas.draw(content)
