"""The Uncertainty page's tab for the value of information: the EVPI, and the EVPPI of each input."""

from collections.abc import Callable

from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox

from healthprio import limits
from healthprio.formatting import plural
from healthprio.presentation import limit_notes
from healthprio.presentation.names import capitalised
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.research import evppi_answer
from healthprio.presentation.uncertainty import evpi_answer
from healthprio.presentation.view import View
from healthprio.uncertainty.evppi import EvppiAnalysis
from healthprio.uncertainty.psa import Horizon, PsaResult
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import uncertainty as figures
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import KeyFigure
from healthprio_gui.kit.widgets import Label, boxed, column, row, shares
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage
from healthprio_gui.views.ranges import NeedsRanges
from healthprio_gui.views.study_inputs import StudyInputs

_TAB = "Further research"
_BY_THRESHOLD = "By threshold"


class FurtherResearchTab:
    def __init__(self, page: ResultPage, simulations: Callable[[View], PsaResult | str]) -> None:
        """`simulations` gives the PSA, or else why there is none."""
        self._page = page
        self._simulations = simulations
        self.evppis: BackgroundAnalysis[EvppiAnalysis] = BackgroundAnalysis(page, "partial values")
        self.years = QSpinBox(minimum=1, maximum=limits.YEARS, value=Horizon.years, suffix=" years")
        self.discount = QDoubleSpinBox(decimals=1, maximum=20, singleStep=0.5, suffix="%")
        self.discount.setValue(100 * Horizon.discount)
        for control in (self.years, self.discount):
            control.valueChanged.connect(page.outdated)
        self.most = KeyFigure("The most that research can be worth")
        self.by_input = Figure()
        self.study_inputs = StudyInputs(page)
        self.all_inputs = Label(tone="muted", scale=metrics.SMALL)
        gap = metrics.space(metrics.PAD)
        side = column(self.most, self.study_inputs, grow=self.study_inputs, spacing=gap)
        both = shares(row(self.by_input, side, spacing=gap), 2, 1)
        self._main = NeedsRanges(page, boxed(column(both, self.all_inputs, grow=both)))
        page.add_tab("By input", self._main, self._update, _TAB, "Which study is worth doing?")
        self.evpi = Figure()
        page.add_tab(_BY_THRESHOLD, self.evpi, self._by_threshold, _TAB, "What is research worth?")

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.years.value(), self.discount.value() / 100)

    def offer(self, has_ranges: bool) -> None:
        self._page.offer_tab(_BY_THRESHOLD, has_ranges)

    def contribute(self, contents: ReportContents) -> None:
        contents.horizon = self.horizon
        analysis = self.evppis.peek(contents.psa) if contents.psa else None
        contents.evppis = analysis.by_input if analysis else None
        contents.evppi_set = self.study_inputs.evppi.peek((analysis, self.study_inputs.ticked))

    def _update(self, view: View) -> str:
        if why := self._main.lack(view):
            return why
        psa = self._simulations(view)
        if isinstance(psa, str):
            self.most.say("…", tone="muted")
            self.by_input.explain(psa)
            self.study_inputs.show_nothing()
            self.all_inputs.say("")
            return psa
        units = view.units
        horizon = self.horizon
        amount = units.about(psa.evpi[0].value * horizon.cohorts)
        self.most.say(
            capitalised(limit_notes.evpi_qualifier(psa)) + amount,
            f"over {plural(horizon.years, 'year')}, if it settled every input",
            "accent",
        )
        self.all_inputs.say(evpi_answer(psa, units, horizon))
        analysis = self.evppis.get(psa, lambda monitor: EvppiAnalysis(psa, monitor))
        if analysis is None:
            self.by_input.explain(self.evppis.why_not)
            self.study_inputs.show_nothing()
            return self.evppis.why_not
        if any(each.value for each in analysis.by_input):
            self.by_input.draw(figures.evppi_bars(view, analysis.by_input, horizon))
        else:
            self.by_input.explain(
                "Knowing any one input alone would not change the choice. Tick several to value them "
                "together."
            )
        self.study_inputs.show_value(analysis, units, horizon)
        return evppi_answer(analysis.by_input, psa, units, horizon)

    def _by_threshold(self, view: View) -> str:
        psa = self._simulations(view)
        if isinstance(psa, str):
            self.evpi.explain(psa)
            return psa
        self.evpi.draw(figures.evpi(view, psa, self.horizon))
        return evpi_answer(psa, view.units, self.horizon)
