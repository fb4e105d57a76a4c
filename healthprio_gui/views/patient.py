"""The Guideline page's One patient tab."""

from functools import partial

from PySide6.QtWidgets import QFormLayout, QLineEdit, QSizePolicy, QStackedWidget

from healthprio.errors import InputError
from healthprio.formatting import percent
from healthprio.frontiers.population import Population
from healthprio.guidelines.named_bands import given_name
from healthprio.guidelines.patient import Visit, assumed_mix, walk_through
from healthprio.presentation import steps
from healthprio.presentation.band_names import span_of, span_text
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.method import DISCLAIMER
from healthprio.presentation.names import plan_phrase, plan_subject, tests_action
from healthprio.presentation.patient import mix_sentence
from healthprio.presentation.recommendation import question_phrase, worded_warnings
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.view import View
from healthprio.recommendation.warnings import SentHomeAtRisk
from healthprio.scenario.risk_score import risk_equation
from healthprio.tolerances import TIE
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.words import Words
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.editors.percent_entry import PercentSign
from healthprio_gui.figures.chart import Flow
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, scrolled, shares
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.invitation import Invitation
from healthprio_gui.views.patient_step import StepCard
from healthprio_gui.views.risk_calculator import RiskCalculator

# A fitted risk is known no more closely than this.
_FITTED_DIGITS = 3
# A rule that takes more lines is shown in words, since its chart would be too small to read.
_MOST_LINES_CHARTED = 5


PATIENT_TAB = "One patient"


class PatientTab:
    def __init__(self, page: ResultPage) -> None:
        self._page = page
        self.risk = QLineEdit()
        PercentSign(self.risk, "percentage")
        self.risk.textEdited.connect(self._type_risk)
        self.calculator = RiskCalculator()
        self.calculator.changed.connect(self._calculate)
        self.segment = DropDown(on_change=self._choose_segment)
        self.group = DropDown(on_change=self._calculate)
        self._form = QFormLayout()
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        fields = {"Risk group": self.segment, "Subgroup": self.group, "Risk before testing": self.risk}
        for title, field in fields.items():
            field.setAccessibleName(title)
            field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            field.setMaximumWidth(page.maximumWidth())
            self._form.addRow(Label(title, wrap=False), field)
        # The results entered so far: for each stage, its tests and each one's result.
        self._entered: list[tuple[tuple[str, ...], list[int | None]]] = []
        self._segment: tuple[object, int] | None = None
        self._cards: list[StepCard] = []
        self._shown_steps = 0
        self._no_step = Invitation(
            "user", "The next step appears here", "Complete the patient's details first."
        )
        self._steps = column(self._no_step, grow=self._no_step)
        steps_area = scrolled(self._steps)
        steps_area.setAccessibleName("The patient's steps")
        self.words = Words()
        self.flow = Figure()
        self._rule = QStackedWidget()
        self._rule.addWidget(self.words)
        self._rule.addWidget(self.flow)
        self._basis = Label(tone="muted", scale=metrics.SMALL)
        heading = row(
            Label("The patient", scale=metrics.HEADING, bold=True, wrap=False),
            STRETCH,
            button("Start Again", self._restart, icon="arrow-counter-clockwise", link=True),
        )
        left = column(Card(heading, self.calculator, self._form), self._rule, grow=self._rule)
        both = shares(row(left, steps_area, spacing=metrics.space(metrics.PAD)), 1, 1)
        whole = boxed(column(both, self._basis, grow=both))
        page.add_tab(PATIENT_TAB, whole, self._update, question=self._question, caution=self._caution)

    @property
    def choices(self) -> list[list[DropDown | Segmented]]:
        """For each step that is shown, the box for each of its tests' results."""
        return [card.choices for card in self._cards[: self._shown_steps]]

    def _question(self, view: View) -> str:
        if view.shows_recommendation:
            return "What is the next step for this patient?"
        return f"What is this patient's next step under {plan_phrase(view.plan)}?"

    def _caution(self, view: View) -> str:
        if not view.shows_recommendation:
            return infeasible_warning(view.plan, view.cap)
        return " ".join(worded_warnings(view.recommendation, SentHomeAtRisk))

    def _restart(self) -> None:
        self._entered = []
        self._page.refresh()

    def _choose_segment(self) -> None:
        self.calculator.clear()
        self._restart()

    def _type_risk(self) -> None:
        self.calculator.clear()
        self._calculate()

    def _calculate(self) -> None:
        self.segment.choose(None)
        self._restart()

    def _show_no_steps(self, population: Population) -> None:
        self._show_steps(population, [])
        self.words.show_rules([])
        self._rule.setCurrentWidget(self.words)
        self._basis.say(DISCLAIMER)

    def _update(self, view: View) -> str:
        solution, guideline = view.solution, view.guideline
        groups = sorted(solution.by_group, key=lambda group: group is None)
        self.group.offer([(group or "Everybody else", group) for group in groups])
        self._form.setRowVisible(self.group, len(groups) > 1 and not solution.group_ranges)
        equation = risk_equation(solution.scenario)
        self.calculator.offer(equation)
        named = [k for group in groups for k in solution.by_group[group] if given_name(solution, k)]
        self.segment.offer(
            [("Another risk, as typed", None), *((segment_name(solution, k), k) for k in named)]
        )
        self._form.setRowVisible(self.segment, bool(named))
        if self._segment != (solution, view.segment):
            self._segment, self._entered = (solution, view.segment), []
            self.risk.setText(percent(solution.risks[view.segment], _FITTED_DIGITS if equation else 6))
            self.group.choose(solution.groups[view.segment])
            self.segment.choose(view.segment if view.segment in named else None)
        try:
            calculated = self.calculator.risk()
        except InputError as error:
            # The risk of the patient before must not stand for this one.
            self.risk.clear()
            self._show_no_steps(solution)
            return str(error)
        if calculated is not None:
            self.risk.setText(percent(calculated, _FITTED_DIGITS))
            self.segment.choose(None)
        picked = self.segment.value if isinstance(self.segment.value, int) else None
        if picked is not None:
            self.risk.setText(percent(solution.risks[picked], 6))
            self.group.choose(solution.groups[picked])
        group = None if self.group.value is None else str(self.group.value)
        visits: list[Visit] = []
        try:
            if picked is not None:
                risk = float(solution.risks[picked])
            elif calculated is not None:
                risk = calculated
            else:
                risk = typed_number(self.risk.text(), "percentage")
            for name, (low, _) in solution.group_ranges.items():
                if low <= risk * (1 + TIE):
                    group = name
            visits = walk_through(guideline, risk, group, [], picked)
            known: list[list[int]] = []
            for stage, (tests, results) in enumerate(self._entered):
                if tests != visits[-1].step.tests:
                    del self._entered[stage:]
                    break
                if None not in results:
                    known.append([result or 0 for result in results])
                    visits = walk_through(guideline, risk, group, known, picked)
        except InputError as error:
            if visits:
                self._show_steps(solution, visits)
                return str(error)
            self._show_no_steps(solution)
            return f"Prior risk: {error} Write it in percent, such as 12 or 0.5."
        self._show_steps(solution, visits)
        band = guideline.band_at(risk, group, picked)
        self._show_rule(view, steps.band_node(guideline, band))
        whose = plan_phrase(view.plan)
        role = (
            f"the recommendation {question_phrase(view)}".strip()
            if view.shows_recommendation
            else "not the recommendation"
        )
        basis = f"These steps follow {whose}, which is {role}."
        if picked is None and span_of(guideline, [band]).by_name:
            risks = span_text(band.from_risk, guideline.end_of(band))
            basis += f" It goes by named risk groups, and a typed risk of {risks} gets the rule shown."
        mix = mix_sentence(solution, assumed_mix(solution, risk, group, picked))
        self._basis.say(" ".join(filter(None, [basis, mix, DISCLAIMER])))
        last = visits[-1]
        if last.step.tests:
            step = f"{tests_action(last.step.tests)}, and enter the result"
        else:
            ending = "No further test" if len(visits) > 1 else "No test is needed"
            step = f"{ending}. {plan_subject(view.plan)} says: {last.step.treatment}"
        return f"The {'updated' if len(visits) > 1 else 'prior'} risk is {percent(last.risk)}. {step}."

    def _show_rule(self, view: View, rule: GuidelineNode) -> None:
        self.words.show_rules([rule])
        fits_a_chart = len(list(steps.all_lines([rule]))) <= _MOST_LINES_CHARTED
        self._rule.setCurrentWidget(self.flow if fits_a_chart else self.words)
        if fits_a_chart:
            self.flow.draw(Flow("The rule for this patient", [rule], view.units))

    def _show_steps(self, population: Population, visits: list[Visit]) -> None:
        while len(self._cards) < len(visits):
            card = StepCard()
            card.entered.connect(partial(self._enter, len(self._cards)))
            self._cards.append(card)
            self._steps.addWidget(card)
        self._shown_steps = len(visits)
        self._no_step.setVisible(not visits)
        for stage, card in enumerate(self._cards):
            card.setVisible(stage < len(visits))
            if stage < len(visits):
                is_next = stage == len(visits) - 1
                results = self._entered[stage][1] if stage < len(self._entered) else []
                card.show_visit(population, visits[stage], stage, results, is_next)
                self._steps.setStretchFactor(card, int(is_next))

    def _enter(self, stage: int) -> None:
        card = self._cards[stage]
        self._entered[stage:] = [(card.tests, card.results)]
        self._page.refresh()
