"""The bottom of the window: the list of problems, messages, and progress with Cancel."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QSizePolicy, QWidget

from healthprio.errors import KeyPath, Problem, TooManyResults
from healthprio.formatting import listed, plural
from healthprio_gui.kit.icons import IconLabel, icon
from healthprio_gui.kit.metrics import GAP, MARGIN, PAD, TIGHT, icon_size, space
from healthprio_gui.kit.widgets import Label, boxed, button, column, row, tip
from healthprio_gui.state.needs import needs
from healthprio_gui.state.results import Results

_LISTED = 300
_MOST_ROWS = 3
# Each kind of entry, the gravest first: what it is counted as, its icon, and the icon's colour.
_KINDS = {
    "error": ("problem", "warning-circle-fill", "error"),
    "blank": ("empty cell", "pencil-simple", "accent"),
    "warning": ("warning", "warning-fill", "warning"),
    "note": ("note", "info", "muted"),
}


def _kind(problem: Problem) -> str:
    """A cell that is not filled in yet is no mistake."""
    return "blank" if problem.request else problem.severity.value


class _WarningLine(Label):
    """One line, cut to the room that there is. A click goes to the warning's place."""

    def __init__(self, go_to: Callable[[KeyPath], object]) -> None:
        super().__init__(tone="muted", wrap=False)
        self._go_to = go_to
        self._warning: Problem | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_warning(self, warning: Problem | None) -> None:
        self._warning = warning
        text = " ".join(warning.on_screen.split()) if warning else ""
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width()))
        self.setVisible(warning is not None)
        self.setToolTip(tip(text))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.show_warning(self._warning)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._warning is not None:
            self._go_to(self._warning.path)


class StatusBar(QWidget):
    problem_chosen = Signal(object)  # a path in the draft
    merge_requested = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__()
        self._results, self._document = results, results.document
        self.problems = QListWidget()
        self.problems.setWordWrap(True)
        self.problems.setIconSize(QSize(icon_size(), icon_size()))
        self.problems.setAccessibleName("Problems")
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.problems.itemClicked, self.problems.itemActivated):
            signal.connect(self._jump)
        self.toggle = button("", self._toggle, "Show or hide the list", link=True)
        clear = Label("No problems in the model", "muted", wrap=False)
        self.all_clear = boxed(row(IconLabel("check-circle", "success"), clear, spacing=space(TIGHT)))
        self.all_clear.setContentsMargins(0, 0, space(PAD), 0)
        self._is_open = False
        self._listed: list[Problem] = []
        self.message = Label()
        self.first_warning = _WarningLine(self.problem_chosen.emit)
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setMaximumWidth(space(50))
        self.progress.setAccessibleName("Progress")
        self.cancel_button = button(
            "Cancel", results.jobs.cancel, "Stop the work in progress (Esc)", link=True
        )
        self.merge_button = button("Merge Results…", self.merge_requested.emit, link=True)
        self._fade = QTimer(self, singleShot=True, interval=12_000)
        self._fade.timeout.connect(lambda: self.tell(""))
        self._notice = ""
        line = row(
            self.all_clear,
            self.toggle,
            self.message,
            self.first_warning,
            self.merge_button,
            self.progress,
            self.cancel_button,
            grow=self.message,
        )
        line.setStretchFactor(self.first_warning, 1)
        line.addStrut(self.cancel_button.sizeHint().height())
        layout = column(self.problems, line, spacing=space(TIGHT))
        layout.setContentsMargins(space(MARGIN), 0, space(MARGIN), space(TIGHT) // 2)
        self.setLayout(layout)
        results.jobs.progressed.connect(self._progressed)
        results.jobs.busy_changed.connect(self._busy)
        results.state_changed.connect(self._show_state)
        self._document.replaced.connect(self._forget)
        self._document.changed.connect(self.list_problems)
        self._busy(False)
        self.list_problems()

    def tell(self, text: str) -> None:
        self._notice = text
        if text:
            self._fade.start()
        self._show_state()

    def list_problems(self) -> None:
        """The list opens by itself only for a mistake. Otherwise the line gives its first warning."""
        had_error = self._has_error()
        order = list(_KINDS)
        errors = [need.problem for need in needs(self._document.review)]
        others = [problem for problem in self._document.review.problems if not problem.is_error]
        self._listed = sorted([*errors, *others], key=lambda each: order.index(_kind(each)))
        if self._has_error() != had_error or not self._listed:
            self._is_open = self._has_error()
        kinds = [_kind(problem) for problem in self._listed]
        counts = [plural(kinds.count(kind), noun) for kind, (noun, *_) in _KINDS.items() if kind in kinds]
        self.toggle.setText(listed(counts))
        if kinds:
            self.toggle.setIcon(icon(*_KINDS[kinds[0]][1:]))
        self.toggle.setVisible(bool(kinds))
        self.all_clear.setVisible(not kinds)
        self.problems.clear()
        for problem in self._listed[:_LISTED]:
            mark = icon(*_KINDS[_kind(problem)][1:])
            item = QListWidgetItem(mark, problem.request or problem.on_screen, self.problems)
            item.setToolTip("Click to go there")
        rows = range(min(self.problems.count(), _MOST_ROWS))
        self.problems.setVisible(self._is_open)
        self.problems.setFixedHeight(sum(map(self.problems.sizeHintForRow, rows)) + space(GAP))
        self._show_state()

    def _has_error(self) -> bool:
        return any(_kind(problem) == "error" for problem in self._listed)

    def _forget(self) -> None:
        self._listed = []
        self._is_open = False

    def _toggle(self) -> None:
        self._is_open = not self._is_open
        self.list_problems()

    def _jump(self, item: QListWidgetItem) -> None:
        self.problem_chosen.emit(self._listed[self.problems.row(item)].path)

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
        said = self._notice or (str(obstacle) if obstacle and results.view else "")
        self.message.setText(said)
        warning = next((each for each in self._listed if _kind(each) == "warning"), None)
        is_free = not (said or self._is_open or results.jobs.busy)
        self.first_warning.show_warning(warning if is_free else None)
        self.message.setVisible(self.first_warning.isHidden())
        self.merge_button.setVisible(isinstance(obstacle, TooManyResults))
