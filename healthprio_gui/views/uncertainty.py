"""The Uncertainty page."""

from typing import cast

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox

from healthprio import limits
from healthprio.errors import InputError
from healthprio.formatting import plural
from healthprio.presentation import uncertainty as words
from healthprio.presentation.names import capitalised, plan_title
from healthprio.presentation.one_way import one_way_answer, tornado_answer
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.research import evppi_answer, two_way_answer
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.view import Role, View, Which, offered
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.evppi import EvppiAnalysis
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.psa import Horizon, PsaResult
from healthprio.uncertainty.two_way import TwoWay, two_way
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import uncertainty as figures
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.headline import Headline
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, shares
from healthprio_gui.state.results import Results
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage, ThresholdChoice
from healthprio_gui.views.shared_psa import SharedPsa, inputs_of
from healthprio_gui.views.study_inputs import StudyInputs

_HOW = "Enter ranges beside their values on the model's pages, or fill the empty ones on the Ranges tab."
_INPUTS, _SURE = "Which inputs matter", "Probabilistic sensitivity analysis"


class UncertaintyPage(ResultPage):
    name = "Uncertainty"
    question = "Does the plan survive the error in its inputs?"
    help_topic = "uncertainty"
    export_requested = Signal()

    def __init__(self, results: Results, psa: SharedPsa) -> None:
        super().__init__(results)
        self.psa = psa
        psa.job.share_with(self)

    def build(self) -> None:
        self.tornado: BackgroundAnalysis[Tornado] = BackgroundAnalysis(self, "tornado")
        self.one_way: BackgroundAnalysis[OneWay] = BackgroundAnalysis(self, "one-way")
        self.two_way: BackgroundAnalysis[TwoWay] = BackgroundAnalysis(self, "two-way")
        self.evppis: BackgroundAnalysis[EvppiAnalysis] = BackgroundAnalysis(self, "partial values")
        self._wanted, self._ranked_in = "", -1
        self.threshold = ThresholdChoice(self)
        self.against: DropDown = DropDown(
            on_change=lambda: self.results.choose_plans(against=cast(Which, self.against.value))
        )
        self.against.setMaximumWidth(self.fontMetrics().averageCharWidth() * 28)
        self.draws = QSpinBox(minimum=10, maximum=limits.DRAWS, singleStep=500, value=self.psa.draws)
        self.draws.setKeyboardTracking(False)
        self.seed = QSpinBox(maximum=999_999, value=self.psa.seed)
        self.seed.setKeyboardTracking(False)
        self.export_button = button("Export Draws…", self.export_requested.emit, "As tables for BCEA or SAVI")
        for box in (self.draws, self.seed):
            box.valueChanged.connect(self._change_draws)
        self._controls = boxed(
            row(
                "Against",
                self.against,
                "Threshold",
                self.threshold,
                "Draws",
                self.draws,
                "Seed",
                self.seed,
                self.export_button,
                STRETCH,
            )
        )
        self.body.insertWidget(2, self._controls)

        self.bars = Figure(hint="Click a bar to vary that input.")
        self.bars.clicked.connect(self._open_input)
        self.input, self.second = DropDown(on_change=self.outdated), DropDown(on_change=self.outdated)
        self.segment = DropDown(on_change=lambda: self.results.select(segment=int(str(self.segment.value))))
        for choice in (self.input, self.second):
            choice.setMaximumWidth(self.fontMetrics().averageCharWidth() * 36)
        self.line, self.verdict = Figure(self.segment), Headline(scale=1, spare_lines=3)
        varying = column(
            row("Vary", self.input, "and", self.second, STRETCH), self.line, self.verdict, grow=self.line
        )
        self.add_tab(_INPUTS, boxed(shares(row(self.bars, varying), 1, 1)), self._inputs_tab)

        self.plane, self.intervals = Figure(), TableView(most_rows=4)
        self.sureness = DropDown(
            [("Acceptability curve", False), ("First steps, by risk", True)], self.outdated
        )
        self.shares = Figure(self.sureness)
        plots = shares(row(self.plane, self.shares), 1, 1)
        self.add_tab(_SURE, boxed(column(plots, self.intervals, grow=plots)), self._sure)

        self.years = QSpinBox(minimum=1, maximum=limits.YEARS, value=Horizon.years, suffix=" years")
        self.discount = QDoubleSpinBox(decimals=1, maximum=20, singleStep=0.5, suffix="%")
        self.discount.setValue(100 * Horizon.discount)
        for control in (self.years, self.discount):
            control.valueChanged.connect(self.outdated)
        self.evpi, self.by_input, self.all_inputs = Figure(), Figure(), Label(tone="muted")
        self.study_inputs = StudyInputs(self)
        plots = shares(row(self.by_input, self.study_inputs, self.evpi), 4, 2, 3)
        horizon = row("The decision stands for", self.years, "discounted at", self.discount, STRETCH)
        self.add_tab(
            "Value of information",
            boxed(column(horizon, plots, self.all_inputs, grow=plots)),
            self._information,
        )
        self.ranges = TableView()
        self.fill_button = button("Fill the Empty Ranges", self._fill)
        self.default_rule = Label(tone="muted")
        filling = row(self.fill_button, self.default_rule, grow=self.default_rule)
        self.add_tab(
            "Ranges",
            boxed(column(self.ranges, filling, grow=self.ranges)),
            self._ranges,
        )

    def refresh(self) -> None:
        view = self.results.view
        self._controls.setVisible(view is not None)
        if view is not None:
            # The Ranges tab reads no threshold, and would go on showing those of the model before.
            self.threshold.of(view)
            self.against.offer([(title, which) for which, title in offered(view.study).items()])
            usual = Role.CHEAPEST if view.reference is view.study.cheapest else plan_title(view.reference)
            self.against.choose(self.results.against if view.against else usual)
        super().refresh()

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.threshold, contents.tornado = self.threshold.of(view), self.tornado.peek(self.key(view))
        contents.one_way = self.one_way.peek((*self.key(view), self.input.value))
        contents.horizon = self.horizon
        contents.two_way = self.two_way.peek(self._two_way_key(view))
        contents.psa = self.psa.peek(view, contents.threshold)
        analysis = self.evppis.peek(contents.psa) if contents.psa else None
        contents.evppis = analysis.by_input if analysis else None
        contents.evppi_set = self.study_inputs.evppi.peek((analysis, self.study_inputs.ticked))

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.years.value(), self.discount.value() / 100)

    def key(self, view: View) -> tuple[object, ...]:
        return view.study, view.plan, view.against, view.cap, self.threshold.of(view)

    def _change_draws(self) -> None:
        self.psa.draws = self.draws.value()
        self.psa.seed = self.seed.value()
        self.outdated()

    def _obstacle(self, view: View) -> str:
        inputs = inputs_of(view)
        return inputs if isinstance(inputs, str) else "" if inputs.uncertain else f"{words.NO_RANGES} {_HOW}"

    def _inputs_tab(self, view: View) -> str:
        answer = self._tornado(view)
        self._offer_inputs(view)
        if self._wanted and not self.results.stale:
            self.input.choose(self._wanted)
            self._wanted = ""
        self.segment.setVisible(self.second.value is not None and len(view.solution.risks) > 1)
        verdict = self._one_way(view) if self.second.value is None else self._two_way(view)
        # The tornado has nothing to say of a dependence, which is never among its bars.
        inputs = inputs_of(view)
        leads = not isinstance(inputs, str) and any(
            each.name == self.input.value for each in inputs.dependences
        )
        self.verdict.say("" if leads else verdict)
        return verdict if leads and verdict else answer

    def _tornado(self, view: View) -> str:
        why, price = self._obstacle(view), self.threshold.of(view)
        result = (
            None
            if why
            else self.tornado.get(
                self.key(view), lambda monitor: tornado(view.plan, view.comparator, price, monitor, view.cap)
            )
        )
        if result is None:
            self.bars.explain(why or self.tornado.why_not)
            return why or self.tornado.why_not
        self.bars.draw(figures.tornado(view, result))
        if result.bars and self._ranked_in != self.results.document.opened:
            # The input that matters most is the first one to be varied.
            self._offer_inputs(view)
            self.input.choose(result.bars[0].input.name)
            self._ranked_in = self.results.document.opened
        return tornado_answer(result, view.units)

    def _open_input(self, hit: Hit) -> None:
        view, result = self.results.view, self.tornado.latest
        if view and result and hit.series is not None:
            self._offer_inputs(view)
            self.input.choose(result.bars[len(hit.series.notes or ()) - 1 - hit.index].input.name)
            self.refresh()

    def vary(self, name: str) -> None:
        """Show this input's one-way analysis, as soon as there are results."""
        self._wanted, self._ranked_in = name, self.results.document.opened
        self.second.choose(None)
        self.show_tab(_INPUTS)
        self.refresh()

    def _offer_inputs(self, view: View) -> None:
        inputs = inputs_of(view)
        ranked = (
            []
            if isinstance(inputs, str)
            else [*sorted(inputs.all, key=lambda each: each.interval is None), *inputs.dependences]
        )
        self.input.offer([(each.name, each.name) for each in ranked])
        self.second.offer([("nothing else", None), *((each.name, each.name) for each in ranked if each.path)])

    def _one_way(self, view: View) -> str:
        name, price, result = self.input.value, self.threshold.of(view), None
        if isinstance(name, str):
            result = self.one_way.get(
                (*self.key(view), name),
                lambda monitor: one_way(view.plan, view.comparator, name, price, monitor, view.cap),
            )
        if result is None:
            why = self.one_way.why_not if name else self._obstacle(view)
            self.line.explain(why)
            return ""
        self.line.draw(figures.one_way(view, result))
        return one_way_answer(result, view.units)

    def _two_way_key(self, view: View) -> tuple[object, ...]:
        return (
            view.study,
            self.input.value,
            self.second.value,
            view.segment,
            view.cap,
            self.threshold.of(view),
        )

    def _two_way(self, view: View) -> str:
        solution, price, names = (
            view.solution,
            self.threshold.of(view),
            (str(self.input.value), str(self.second.value)),
        )
        self.segment.offer(
            [(capitalised(at_risk(solution, k)), k) for own in solution.by_group.values() for k in own]
        )
        self.segment.choose(view.segment)
        result = self.two_way.get(
            self._two_way_key(view),
            lambda monitor: two_way(
                Inputs(view.study.scenario), names, view.segment, price, monitor, view.cap
            ),
        )
        if result is None:
            self.line.explain(self.two_way.why_not)
            return ""
        self.line.draw(figures.two_way(view, result))
        return two_way_answer(result, solution)

    def _drawn(self, view: View, *plots: Figure) -> PsaResult | str:
        """The draws, or else why there are none, which the plots then say too."""
        why = self._obstacle(view)
        if not why:
            if (result := self.psa.get(view, self.threshold.of(view))) is not None:
                return result
            why = self.psa.job.why_not
        for plot in plots:
            plot.explain(why)
        return why

    def _sure(self, view: View) -> str:
        result, units = self._drawn(view, self.plane, self.shares), view.units
        self.intervals.setVisible(isinstance(result, PsaResult))
        self.sureness.setVisible(len(view.solution.risks) > 1)
        if isinstance(result, str):
            return result
        self.plane.draw(figures.plane(view, result))
        self.intervals.show_table(words.intervals_table(result, units))
        if self.sureness.value:
            self.shares.draw(figures.stability(view, result))
            return words.stability_answer(result, units)
        self.shares.draw(figures.ceac(view, result))
        contest = words.ceac_answer(result, units) if len(result.contenders) > 2 else ""
        return f"{words.psa_answer(result, view.solution, view.cap)} {contest}".strip()

    def _information(self, view: View) -> str:
        result, units, horizon = self._drawn(view, self.evpi), view.units, self.horizon
        self.by_input.setVisible(isinstance(result, PsaResult))
        self.all_inputs.say("")
        if isinstance(result, str):
            self.study_inputs.hide()
            return result
        self.evpi.draw(figures.evpi(view, result, horizon))
        analysis = self.evppis.get(result, lambda monitor: EvppiAnalysis(result, monitor))
        self.study_inputs.setVisible(analysis is not None)
        if analysis is None:
            self.by_input.explain(self.evppis.why_not)
            return words.evpi_answer(result, units, horizon)
        if any(each.value for each in analysis.by_input):
            self.by_input.draw(figures.evppi_bars(view, analysis.by_input, horizon))
        else:
            self.by_input.explain(
                "Each input's own EVPPI is 0 among the plans tried. Tick several to value them together."
            )
        self.study_inputs.show_value(analysis, units, horizon)
        self.all_inputs.say(words.evpi_answer(result, units, horizon))
        return evppi_answer(analysis.by_input, result, units, horizon)

    def _ranges(self, view: View) -> str:
        inputs = inputs_of(view)
        self.default_rule.say(f"{words.default_ranges_rule(view.study.scenario)} They are marked as assumed.")
        self.ranges.show_table(None if isinstance(inputs, str) else words.ranges_table(inputs, view.units))
        if isinstance(inputs, str) or not inputs.uncertain:
            return self._obstacle(view)
        return words.ranges_answer(inputs)

    def _fill(self) -> None:
        document = self.results.document
        try:
            draft, count = with_default_ranges(document.draft)
        except InputError as error:
            self.results.jobs.refused.emit(str(error))
            return
        document.edit("Fill the Empty Ranges", draft)
        self.results.told.emit(f"Filled {plural(count, 'range')}, marked as assumed.")
