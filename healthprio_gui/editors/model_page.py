"""The Model page, which holds the steps of building a model."""

from PySide6.QtWidgets import QTabWidget

from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.current_practice import CurrentPracticePage
from healthprio_gui.editors.overview import OverviewPage
from healthprio_gui.editors.parameters import ParametersPage
from healthprio_gui.editors.population import PopulationPage
from healthprio_gui.editors.tests import TestsPage
from healthprio_gui.editors.treatments import TreatmentsPage
from healthprio_gui.kit.page import Page
from healthprio_gui.state.results import Results


class ModelPage(Page):
    """Each step is a page of its own, with its own question and answer."""

    name = "Model"

    def __init__(self, results: Results) -> None:
        super().__init__()
        document = results.document
        steps = (
            OverviewPage(document),
            PopulationPage(document),
            TestsPage(document),
            TreatmentsPage(document),
            CurrentPracticePage(results),
            ParametersPage(document),
        )
        self.steps: dict[str, EditorPage] = {step.name: step for step in steps}
        self._tabs = QTabWidget(documentMode=True)
        for step in steps:
            self._tabs.addTab(step, step.name)
        self.title.hide()
        self.answer.hide()
        self.body.setContentsMargins(0, 0, 0, 0)
        self.body.addWidget(self._tabs, 1)

    @property
    def step(self) -> EditorPage:
        return list(self.steps.values())[self._tabs.currentIndex()]

    def show_step(self, name: str) -> None:
        self._tabs.setCurrentWidget(self.steps[name])

    def build(self) -> None:
        """The steps build themselves when they first show."""

    def refresh(self) -> None:
        """The steps follow the document themselves."""
