"""What the check found: the answer, the warnings, promised beside happened, and the decision curve."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QStackedWidget, QTabWidget

from healthprio.patients.replay import Replay
from healthprio.presentation import replay as wording
from healthprio.presentation.names import plan_title
from healthprio.presentation.patient_rows import rows_sentences
from healthprio.presentation.table import Table
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.patients.fit_preview import bullets, readable
from healthprio_gui.figures.replay import decision_curves
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, scrolled

# The page scrolls, so the table need not. Only a model with dozens of tests and events has more rows.
_MOST_ROWS = 60


class CheckFindings(QStackedWidget):
    """Shows either a check or why there is none, so nothing out of date can be read, copied or saved."""

    def __init__(self) -> None:
        super().__init__()
        self.replay: Replay | None = None
        self._sentences: list[str] = []
        self.message = readable(scale=metrics.LEAD)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(metrics.space(metrics.WIDE))

        self.answer = readable(scale=metrics.LEAD)
        self.details = readable()
        self.rows = readable("muted")
        self.warnings = Notice()
        self.plan = DropDown(on_change=self._show_table)
        self.plan.setAccessibleName("The plan in the table")
        plan_label = Label("&Figures of", wrap=False)
        plan_label.setBuddy(self.plan)
        self.table = TableView(most_rows=_MOST_ROWS)
        self.copy_table = button(
            "Cop&y the Table", self.table.copy_whole, "For a spreadsheet or a paper", icon="copy"
        )
        self.save_table = button("Save as CSV…", self.table.save, icon="export")
        figures = column(
            self.details,
            self.rows,
            self.warnings,
            row(plan_label, self.plan, STRETCH, self.copy_table, self.save_table),
            self.table,
            STRETCH,
        )

        self.others = readable()
        self.notes = readable()
        words = column(self.others, Label("How the check was made", bold=True), self.notes, STRETCH)

        self.about_curve = readable()
        self.curve = Figure()

        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setAccessibleName("What the check found")
        for title, layout in (("Promised and &Happened", figures), ("Other &Plans and Notes", words)):
            layout.setSpacing(metrics.space())
            area = scrolled(layout)
            area.setAccessibleName(title.replace("&", ""))
            self.tabs.addTab(boxed(column(area)), title)
        self.tabs.addTab(boxed(column(self.about_curve, self.curve, grow=self.curve)), "&Decision Curve")
        for place in range(self.tabs.count()):
            if page := self.tabs.widget(place):
                page.setContentsMargins(0, metrics.space(), 0, 0)
        self._found = boxed(column(self.answer, self.tabs, grow=self.tabs))
        self.addWidget(self.message)
        self.addWidget(self._found)

    def explain(self, text: str, tone: str = "") -> None:
        self.replay = None
        self.message.say(text, tone)
        self.setCurrentWidget(self.message)

    def show_check(self, replay: Replay, omissions: Sequence[str], file_notes: Sequence[str]) -> None:
        """`omissions` name the plans that were left out, and `file_notes` say how the file was read."""
        self.replay = replay
        answer, *details = wording.replay_answer(replay)
        warnings = [*wording.replay_warnings(replay), *omissions]
        notes = [*wording.replay_notes(replay), *file_notes]
        self._sentences = [answer, *details, *warnings, *notes]
        self.answer.say(answer)
        self.rows.say(" ".join([*rows_sentences(replay.rows), *file_notes]))
        self.warnings.say(bullets(warnings) if len(set(warnings)) > 1 else "".join(set(warnings)))
        # The first tab has room for what is said of the plan and its comparator, but not of every strategy.
        leading = wording.replay_answer(replace(replay, plans=replay.plans[:2]))
        self.details.say(bullets(leading[1:]))
        self.others.say("\n\n".join(each for each in details if each not in leading))
        self.notes.say(bullets(notes))
        # The answer is about the first plan, so the table starts with it too.
        self.plan.offer([(plan_title(each.plan), place) for place, each in enumerate(replay.plans)])
        self.plan.choose(0)
        self._show_table()
        self.about_curve.say(wording.decision_curve_sentence(replay))
        self.redraw()
        self.setCurrentWidget(self._found)

    def redraw(self) -> None:
        """In the theme's present colours."""
        if self.replay is not None:
            self.curve.draw(decision_curves(self.replay))

    def copy_text(self) -> None:
        if self.replay is not None:
            QGuiApplication.clipboard().setText("\n\n".join(self._sentences))

    def _show_table(self) -> None:
        if self.replay is not None:
            chosen = self.replay.plans[self.plan.currentIndex()]
            self.table.show_table(_without_limits(wording.replay_table(self.replay, chosen)))


def _without_limits(table: Table) -> Table:
    """The sentences say whether the budget and capacities hold, and their column is too wide to fit."""
    kept = [place for place, each in enumerate(table.columns) if place == 0 or each.kind != "text"]
    rows = [[cells[place] for place in kept] for cells in table.rows]
    return Table(table.title, [table.columns[place] for place in kept], rows, table.units)
