"""The bar above the pages: the user's question, and more quietly the objective and the plan that is shown."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QFrame, QSlider

from healthprio import limits
from healthprio.allocation.allocate import allocator
from healthprio.errors import InputError
from healthprio.formatting import exact
from healthprio.policy import inequality
from healthprio.policy.budgets import round_budget
from healthprio.policy.question import Question
from healthprio.presentation.equity import objective_sentence
from healthprio.presentation.names import plan_phrase, setting_text
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import Role, View, Which, offered
from healthprio.scenario.draft import items, put
from healthprio.scenario.objectives import UTILITARIAN, Aim, Objective
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space
from healthprio_gui.kit.widgets import (
    STRETCH,
    Label,
    NumberBox,
    boxed,
    button,
    column,
    row,
    set_look,
    tip,
)
from healthprio_gui.shell.quiet_choice import QuietChoice
from healthprio_gui.state.results import Results

_STEPS = 480
_CONTROLS = {Aim.CAPPED: "Price", Aim.FLOOR: "Minimum", Aim.WEIGHTED: "Weight", Aim.ATKINSON: "Aversion"}


class SelectionBar(QFrame):
    def __init__(self, results: Results, solve: Callable[[], object]) -> None:
        super().__init__()
        self._results = results
        set_look(self, "bar")
        self.solve_button = button(
            "Solve", solve, "Bring the results up to date (F5)", primary=True, icon="play-fill"
        )
        self._offers_solve = True
        self.objective = QuietChoice([(aim.label, aim) for aim in Aim], self._objective_chosen, "Objective")
        self._control = Label(wrap=False)
        self.setting = NumberBox(self._setting_typed, 10)
        self.budget = NumberBox(self._budget_typed, 11)
        self.kind = QuietChoice(
            [("Best value at", False), ("Best use of a budget of", True)], self._kind_chosen
        )
        self.kind.setAccessibleName("The question")
        self.kind.setToolTip(tip("Ask what is cost-effective at a threshold, or how best to spend a budget"))
        self.threshold = NumberBox(self._threshold_typed, 10)
        self.threshold.setAccessibleName("Threshold")
        self._per = Label(wrap=False)
        self.setting.setAccessibleName("The objective's setting")
        self.budget.setAccessibleName("Budget")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        self.slider.setSingleStep(2)
        self.slider.setPageStep(40)
        self.slider.setMinimumWidth(space(30))
        self.slider.setMaximumWidth(space(120))
        # What the budget buys. Its size is fixed, or the slider would move under the pointer.
        self.health = Label(wrap=False)
        font = self.health.fontMetrics()
        self.health.setFixedSize(font.horizontalAdvance("0" * 25), 2 * font.lineSpacing() + 2)
        self.shown: QuietChoice = QuietChoice(
            [("The recommendation", Role.RECOMMENDED)],
            lambda: results.choose_plans(shown=cast(Which, self.shown.value)),
            "Plan",
        )
        self.shown.setAccessibleName("The plan that is shown")
        # Moves that arrive while a page is being drawn are answered once, at the latest position.
        self._moved = QTimer(self, singleShot=True, interval=0)
        self._moved.timeout.connect(self._slid)
        self.slider.valueChanged.connect(lambda _: self._moved.start())
        self.slider.sliderReleased.connect(self._released)
        for box in (self.setting, self.budget, self.threshold):
            box.refused.connect(self._refused)
        self._spending = [self.budget, self.slider, self.health]
        self._paying = [self.threshold, self._per]
        for widget, name in ((self.objective, "Objective"), (self.slider, "Budget slider")):
            widget.setAccessibleName(name)
        controls = row(
            self.kind,
            *self._paying,
            *self._spending,
            STRETCH,
            self.objective,
            self.shown,
            self.solve_button,
            spacing=space(GAP),
        )
        controls.setStretchFactor(self.slider, 1000)
        controls.addStrut(self.health.height())
        # The first line has no room for a setting, which also needs explaining.
        self._meaning = Label(tone="muted")
        self._settings = boxed(row(self._control, self.setting, self._meaning, grow=self._meaning))
        self._settings.setContentsMargins(space(GAP), 0, 0, space(TIGHT))
        layout = column(controls, self._settings, spacing=0)
        layout.setContentsMargins(space(GAP), space(TIGHT), space(PAD), space(TIGHT))
        self.setLayout(layout)
        results.changed.connect(self.refresh)
        results.state_changed.connect(self._show_gain)
        for signal in (results.changed, results.state_changed):
            signal.connect(self._show_solve)
        results.document.changed.connect(self._show_question)
        self.refresh()
        self._show_solve()

    def offer_solve(self, is_wanted: bool) -> None:
        """Where the results are missing or out of date, a results page has its own button."""
        self._offers_solve = is_wanted
        self._show_solve()

    def _show_solve(self) -> None:
        results = self._results
        page_has_one = not self._offers_solve and (results.view is None or results.stale)
        self.solve_button.setVisible(results.needs_solving and not page_has_one)

    def refresh(self) -> None:
        view = self._results.view
        self.shown.setEnabled(view is not None)
        self._show_question()
        self._show_gain()
        if view is None:
            return
        plans = offered(view.study)
        self.shown.offer([(title, which) for which, title in plans.items()])
        self.shown.choose(self._results.shown if self._results.shown in plans else Role.RECOMMENDED)
        self.shown.setToolTip(tip(f"The plan that every page shows: {self.shown.currentText()}"))

    def _show_question(self) -> None:
        """The question that was asked. Where the pages answer another, they say so."""
        view, asked = self._results.view, self._results.question
        for widget in (self.objective, self.setting, self.kind, self.threshold, self.slider, self.budget):
            widget.setEnabled(view is not None and asked is not None)
        question = asked or (view.question if view else None)
        units = self._results.document.units
        objective = question.objective if question else UTILITARIAN
        self.objective.choose(objective.aim)
        self._control.say(_CONTROLS.get(objective.aim, ""))
        self._settings.setVisible(objective.aim.has_setting)
        self.setting.show_value(setting_text(objective, units))
        sentence = objective_sentence(objective, units)
        self.objective.setToolTip(tip(f"How health is shared among the risk groups. {sentence}"))
        self._meaning.setText(sentence)
        self.objective.setVisible(view is None or not view.is_simple or objective != UTILITARIAN)
        budget = question.budget if question else None
        has_choice = view is None or view.solution.budget_span > 0 or budget is not None
        self._show_kind(budget is not None, has_choice)
        self.threshold.show_value(units.money(question.threshold) if question else "")
        assumed = " (assumed)" if question and question.threshold_is_assumed else ""
        self._per.setText(f"per {units.gain_unit}{assumed}")
        if view is None:
            self.budget.show_value("" if budget is None else units.big_money(budget))
        else:
            self._show_budget(view, view.budget if budget is None else budget)

    def _show_budget(self, view: View, budget: float) -> None:
        solution = view.solution
        self.budget.show_value(solution.money_text(budget))
        self.budget.setToolTip(
            tip(
                f"{solution.units.money(budget)}. Useful budgets run from "
                f"{solution.money_text(solution.min_budget)} to {solution.money_text(solution.max_budget)}."
            )
        )
        if solution.budget_span > 0 and not self.slider.isSliderDown() and not self._moved.isActive():
            share = (budget - solution.min_budget) / solution.budget_span
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(_STEPS * min(max(share, 0), 1)))

    def _show_gain(self) -> None:
        view = self._results.view
        self.health.setEnabled(not self._results.greyed_out)
        if view is None:
            self.health.setText("")
            return
        solution, plan = view.solution, view.plan
        gain = view.units.gains(plan.health - view.reference.health, solution.attainable_gain)
        lines = [gain[0].upper() + gain[1:], f"against {plan_phrase(view.reference)}"]
        metrics = self.health.fontMetrics()
        if abs(plan.health - view.reference.health) <= 10 * solution.health_rounding:
            lines = ["The same health", f"as {plan_phrase(view.reference)}"]
        if view.study.scenario.patient_records:
            # The Summary leads with the cross-validated gain, which is another figure.
            lines[0] = f"Model: {lines[0][0].lower()}{lines[0][1:]}"
        # The model's own pages have no banner, and grey alone does not say why.
        shown = [lines[0], "(out of date)"] if self._results.greyed_out else lines
        width = self.health.width()
        self.health.setText(
            "\n".join(metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in shown)
        )
        total = view.units.gives(plan.health, solution.attainable_gain)
        said = f"{' '.join(lines)}. In all, {plan_phrase(plan)} {total}. {shown_validation_answer(view)}"
        self.health.setToolTip(tip(said.strip()))

    def _show_kind(self, has_budget: bool, has_choice: bool) -> None:
        """Where the cheapest plan is also the healthiest, neither question has anything to decide."""
        self.kind.choose(has_budget)
        self.kind.setVisible(has_choice)
        wanted, unwanted = (self._spending, self._paying) if has_budget else (self._paying, self._spending)
        # If both showed for a moment, they would widen the window for good.
        for part in unwanted:
            part.hide()
        for part in wanted:
            part.setVisible(has_choice)

    def _kind_chosen(self) -> None:
        view, question = self._results.view, self._results.question
        if view is None or question is None:
            return
        if not self.kind.value:
            self._results.ask(replace(question, budget=None))
        elif question.budget is None:
            self._results.select(
                budget=round_budget(view.solution, max(view.budget, view.recommendation.plan.cost))
            )

    def _threshold_typed(self, text: str) -> None:
        threshold, document = typed_number(text, "money"), self._results.document
        if not 0 < threshold <= limits.MAGNITUDE:
            raise InputError(f"The threshold must be above 0, and at most {limits.MAGNITUDE:,.0f}.")
        others = [each for each in items(document.draft, "analysis", "thresholds")[1:] if each != threshold]
        document.edit(
            "Change the Threshold", put(document.draft, ("analysis", "thresholds"), [threshold, *others])
        )

    def _at_the_slider(self) -> Question | None:
        view, question = self._results.view, self._results.question
        if view is None or question is None:
            return None
        solution = view.solution
        budget = solution.min_budget + solution.budget_span * self.slider.value() / _STEPS
        return question.overridden(round_budget(solution, budget))

    def _slid(self) -> None:
        if (question := self._at_the_slider()) is None:
            return
        if self.slider.isSliderDown():
            self._results.try_question(question)
            self._show_question()
        else:
            self._results.ask(question, in_a_run=True)

    def _released(self) -> None:
        """A drag is saved once, at its end. A press that moves nothing keeps a typed budget as it is."""
        if self._moved.isActive():
            self._moved.stop()
            if (question := self._at_the_slider()) is not None:
                self._results.ask(question)
        self._results.keep_tried()

    def _budget_typed(self, text: str) -> None:
        view = self._results.view
        if view is None:
            return
        budget, solution = typed_number(text, "money"), view.solution
        if self._results.stale:
            # The range of budgets is that of a model that has since changed.
            self._results.select(budget=budget)
            return
        allocator(solution, view.objective).spare_budget(budget)
        self._results.select(budget=budget)
        if budget > solution.max_budget:
            self._results.told.emit(f"Nothing is gained above {solution.money_text(solution.max_budget)}.")

    def _objective_chosen(self) -> None:
        view, aim = self._results.view, Aim(str(self.objective.value))
        if view is not None:
            setting = inequality.default_setting(view.solution, aim, view.budget) if aim.has_setting else 0.0
            self._results.select(objective=Objective(aim, setting))

    def _setting_typed(self, text: str) -> None:
        aim = Aim(str(self.objective.value))
        value = typed_number(
            text, "money" if aim is Aim.CAPPED else "share" if aim is Aim.WEIGHTED else "number"
        )
        if aim is Aim.FLOOR and self._results.view and self._results.view.units.as_burden:
            value = -abs(value)
        self._results.select(objective=Objective.parse(f"{aim}:{exact(value)}"))

    def _refused(self, why: str) -> None:
        self.refresh()
        self._results.told.emit(why)
