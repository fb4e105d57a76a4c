"""The check of a result by other means, and the program that it solves, on the Cases page."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from healthprio.allocation.optimum import Optimum
from healthprio.plans.plan import Plan
from healthprio.policy.check import Check, check_plan
from healthprio.presentation.method import check_lines
from healthprio.presentation.view import View
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.widgets import Label, button, column, row
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

_ABOUT = (
    "The check follows the plan's rules step by step, finds the exact optimum again with a separate solver, "
    "and measures how far it is from a ceiling that no plan can exceed."
)


class ResultCheck(QWidget):
    def __init__(self, page: ResultPage, save_program: Callable[[], object]) -> None:
        super().__init__()
        self._page = page
        self._checking: BackgroundAnalysis[Check] = BackgroundAnalysis(
            page, "check", "Press “Check This Result”"
        )
        self._asked: tuple[Optimum, Plan] | None = None
        self.button = button("Check This Result", self._ask, icon="check-circle")
        save = button(
            "Save as LP or MPS…", save_program, "The optimisation problem, for another solver", icon="export"
        )
        about = Label(_ABOUT, "muted", metrics.SMALL)
        self.verdict = Notice()
        self.setLayout(column(row(self.button, save, about, grow=about), self.verdict))

    def show_view(self, view: View) -> None:
        """A check is shown only beside the result that it was asked for."""
        if (view.optimum, view.plan) != self._asked:
            self.verdict.say("")
            return
        check = self._checking.get(
            self._asked, lambda monitor: check_plan(view.optimum, monitor, view.plan, view.cap)
        )
        if check is None:
            self.verdict.say(self._checking.why_not, "hint")
            return
        lead = "All checks are passed." if check.passed else "A check FAILS. Do not rely on this result."
        lines = [f"{'✓' if passed else '✗'}  {text}" for passed, text in check_lines(check)]
        self.verdict.say("\n".join([lead, *lines]), "success" if check.passed else "error")

    def _ask(self) -> None:
        view = self._page.results.view
        self._asked = (view.optimum, view.plan) if view else None
        self._checking.forget()
        self._page.refresh()
