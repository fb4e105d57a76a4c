"""The bottom of the window: the list of problems, messages, and progress with Cancel."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QToolButton, QWidget

from healthprio.errors import Severity, TooManyResults
from healthprio.formatting import listed, plural
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import Label, button, column, row
from healthprio_gui.state.results import Results

_LISTED = 300
_MARKS = {Severity.ERROR: "✗", Severity.WARNING: "!", Severity.NOTE: "·"}


class StatusBar(QWidget):
    problem_chosen = Signal(object)  # a path in the draft
    merge_requested = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__()
        self._results, self._document = results, results.document
        self.problems = QListWidget()
        self.problems.setWordWrap(True)
        self.problems.setAccessibleName("Problems")
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.problems.itemClicked, self.problems.itemActivated):
            signal.connect(self._jump)
        self.toggle = QToolButton(autoRaise=True)
        self.toggle.setCheckable(True)
        self.toggle.setChecked(True)
        self.toggle.setToolTip("Show or hide the list")
        self.toggle.toggled.connect(self.list_problems)
        self.message = Label()
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setMaximumWidth(220)
        self.cancel_button = button("Cancel", results.jobs.cancel, "Stop the work in progress (Esc)")
        self.merge_button = button("Merge Results…", self.merge_requested.emit)
        self._fade = QTimer(self, singleShot=True, interval=12_000)
        self._fade.timeout.connect(lambda: self.tell(""))
        self._notice = ""
        line = row(
            self.toggle,
            self.message,
            self.merge_button,
            self.progress,
            self.cancel_button,
            grow=self.message,
        )
        line.addStrut(self.cancel_button.sizeHint().height())
        layout = column(self.problems, line)
        layout.setContentsMargins(8, 3, 10, 4)
        self.setLayout(layout)
        results.jobs.progressed.connect(self._progressed)
        results.jobs.busy_changed.connect(self._busy)
        results.state_changed.connect(self._show_state)
        self._document.changed.connect(self.list_problems)
        self._busy(False)
        self.list_problems()

    def tell(self, text: str) -> None:
        self._notice = text
        if text:
            self._fade.start()
        self._show_state()

    def list_problems(self) -> None:
        problems = self._document.review.problems
        counts = [
            plural(n, word)
            for kind, word in zip(Severity, ("problem", "warning", "note"), strict=True)
            if (n := sum(p.severity is kind for p in problems))
        ]
        self.toggle.setText(listed(counts) or "No problems")
        self.toggle.setCheckable(bool(problems))
        if problems and not self.problems.count():
            self.toggle.setChecked(True)
        self.problems.clear()
        for number, problem in enumerate(problems[:_LISTED]):
            item = QListWidgetItem(f"{_MARKS[problem.severity]}  {problem.on_screen}", self.problems)
            item.setData(Qt.ItemDataRole.UserRole, number)
            item.setForeground(
                theme.current()["muted" if problem.severity is Severity.NOTE else problem.severity]
            )
        self.problems.setFixedHeight((self.fontMetrics().height() + 3) * min(len(problems) + 1, 4) + 4)
        self.problems.setVisible(bool(problems) and self.toggle.isChecked())

    def _jump(self, item: QListWidgetItem) -> None:
        self.problem_chosen.emit(self._document.review.problems[item.data(Qt.ItemDataRole.UserRole)].path)

    def _busy(self, busy: bool) -> None:
        self.progress.setVisible(busy)
        self.cancel_button.setVisible(busy)
        self.progress.setValue(0)
        self._show_state()

    def _progressed(self, share: float, activity: str) -> None:
        self.progress.setValue(round(1000 * share))
        if not self._notice:
            self.message.setText(activity)

    def _show_state(self) -> None:
        results = self._results
        obstacle = results.obstacle
        self.message.setText(self._notice or (str(obstacle) if obstacle and results.view else ""))
        self.merge_button.setVisible(isinstance(obstacle, TooManyResults))
