"""The Uncertainty page: its four tabs, and the settings that they share."""

from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSpinBox, QWidget

from healthprio import limits
from healthprio.presentation.names import plan_title
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import Role, View, Which, offered
from healthprio.uncertainty.psa import PsaResult
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import STRETCH, DropDown, boxed, button, column, row
from healthprio_gui.state.results import Results
from healthprio_gui.views.base import ResultPage, ThresholdChoice
from healthprio_gui.views.further_research import FurtherResearchTab
from healthprio_gui.views.how_sure import HowSureTab
from healthprio_gui.views.ranges import RangesTab, why_no_ranges
from healthprio_gui.views.shared_psa import SharedPsa
from healthprio_gui.views.what_matters import WhatMattersTab

_NAME_LETTERS = 28


class UncertaintyPage(ResultPage):
    name = "Uncertainty"
    question = "How sure is the result?"
    help_topic = "uncertainty"
    export_requested = Signal()

    def __init__(self, results: Results, psa: SharedPsa) -> None:
        super().__init__(results)
        self.psa = psa
        psa.job.share_with(self)

    def build(self) -> None:
        self.threshold = ThresholdChoice(self)
        self.against: DropDown = DropDown(
            on_change=lambda: self.results.choose_plans(against=cast(Which, self.against.value))
        )
        self.against.setMaximumWidth(self.fontMetrics().averageCharWidth() * _NAME_LETTERS)
        self.how_sure = HowSureTab(self, self._simulations)
        self.what_matters = WhatMattersTab(self, self.threshold)
        self.research = FurtherResearchTab(self, self._simulations)
        self.ranges = RangesTab(self)
        self.advanced = Fold("Advanced", self._settings())
        comparison = boxed(row("Compared with", self.against, "at", self.threshold))
        self.threshold.setAccessibleName("Threshold")
        foot = row(self.advanced, comparison, grow=self.advanced)
        foot.setAlignment(comparison, Qt.AlignmentFlag.AlignTop)
        self._foot = boxed(foot)
        self.body.addWidget(self._foot)

    def refresh(self) -> None:
        view = self.results.view
        self._foot.setVisible(view is not None)
        if view is not None:
            # The Ranges tab reads no threshold, and would go on showing those of the model before.
            self.threshold.of(view)
            self.against.offer([(title, which) for which, title in offered(view.study).items()])
            usual = Role.CHEAPEST if view.reference is view.study.cheapest else plan_title(view.reference)
            self.against.choose(self.results.against if view.against else usual)
            has_ranges = not why_no_ranges(view)
            self.how_sure.offer(view, has_ranges)
            self.research.offer(has_ranges)
        super().refresh()

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.threshold = self.threshold.of(view)
        contents.psa = self.psa.peek(view, contents.threshold)
        self.what_matters.contribute(view, contents)
        self.research.contribute(contents)

    def vary(self, name: str) -> None:
        """Show this input's one-way analysis, as soon as there are results."""
        self.what_matters.vary(name)

    def _settings(self) -> QWidget:
        self.draws = QSpinBox(minimum=10, maximum=limits.DRAWS, singleStep=500, value=self.psa.draws)
        self.seed = QSpinBox(maximum=999_999, value=self.psa.seed)
        for box in (self.draws, self.seed):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._change_draws)
        self.export_button = button(
            "Export Simulations…", self.export_requested.emit, "As tables for BCEA or SAVI", icon="export"
        )
        research = self.research
        return boxed(
            column(
                row("Simulations", self.draws, "Random seed", self.seed, self.export_button, STRETCH),
                row("Research is of use for", research.years, "discounted at", research.discount, STRETCH),
            )
        )

    def _change_draws(self) -> None:
        self.psa.draws = self.draws.value()
        self.psa.seed = self.seed.value()
        self.outdated()

    def _simulations(self, view: View) -> PsaResult | str:
        """The probabilistic sensitivity analysis, or else why there is none."""
        return why_no_ranges(view) or self.psa.get(view, self.threshold.of(view)) or self.psa.job.why_not
