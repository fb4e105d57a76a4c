"""A guideline as formatted text, for the window and the report."""

from collections.abc import Sequence
from html import escape

from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTextBrowser

from healthprio.plans.paths import Loss
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.steps import all_lines
from healthprio_gui.figures.colours import step_colour
from healthprio_gui.kit import theme
from healthprio_gui.kit.metrics import GAP, LEAD, MARGIN, PAD, space
from healthprio_gui.kit.page import may_export_from
from healthprio_gui.kit.widgets import add_menu_entry, scaled


def step_html(depth: int, node: GuidelineNode, colours: theme.Colours, above: int = 0) -> str:
    detail = (
        f" <span style='color:{colours['muted'].name()}'>({escape(node.aside)})</span>" if node.aside else ""
    )
    shade = f"background-color:{colours.tint(step_colour(node.rank)).name()};" if depth == 0 else ""
    # What befalls those who leave is no instruction, so it does not stand out as one.
    tag = "i" if isinstance(node.kind, Loss) else "b"
    text = f"{escape(node.condition)}: <{tag}>{escape(node.action)}</{tag}>.{detail}"
    return f"<p style='margin:{above}px 0 0 {24 * depth}px; {shade}'>{text}</p>"


class Words(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("The guideline in words")
        self.setFont(scaled(self.font(), LEAD))
        self.document().setDocumentMargin(space(PAD))
        add_menu_entry(self, "&Copy", self.copy, QKeySequence.StandardKey.Copy)
        add_menu_entry(self, "Select &All", self.selectAll, QKeySequence.StandardKey.SelectAll)

    def copy(self) -> None:
        if may_export_from(self):
            super().copy()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Qt's own handling of these keys would not go through `copy`.
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def show_rules(self, roots: Sequence[GuidelineNode]) -> None:
        position = self.verticalScrollBar().value()
        lines = all_lines(roots)
        colours = theme.current()
        self.setHtml(
            "".join(step_html(depth, node, colours, space(GAP if depth else MARGIN)) for depth, node in lines)
        )
        self.verticalScrollBar().setValue(position)
