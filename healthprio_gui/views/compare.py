"""The Compare page, which holds three tabs."""

from PySide6.QtCore import Signal

from healthprio.errors import KeyPath
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import View
from healthprio_gui.views.added_value import AddedValueTab
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.strategies import StrategiesTab
from healthprio_gui.views.what_if import VARIANTS, WhatIfTab


class ComparePage(ResultPage):
    name = "Compare"
    question = "Which option is the best value?"
    help_topic = "policy-questions"
    editor_tabs = (VARIANTS,)
    population_requested = Signal(object)  # what to do with the imported draft

    def build(self) -> None:
        self.strategies = StrategiesTab(self)
        self.added_value = AddedValueTab(self)
        self.what_if = WhatIfTab(self, self.population_requested.emit)

    def refresh(self) -> None:
        self.added_value.offer(self.results.view)
        self.what_if.offer(self.results.view)
        super().refresh()

    def reveal(self, path: KeyPath) -> None:
        self.what_if.reveal(path)

    def contribute(self, view: View, contents: ReportContents) -> None:
        self.added_value.contribute(view, contents)
        self.what_if.contribute(view, contents)
