"""The one probabilistic sensitivity analysis (PSA) that the Summary, the Uncertainty page and exports
read."""

from collections.abc import Callable

from healthprio.errors import InputError
from healthprio.presentation.report_contents import evpi_thresholds, psa_of
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import PsaResult
from healthprio.uncertainty.settings import DRAWS, SEED
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage


class SharedPsa:
    """It starts when a page first asks for it, and is kept until what it is about changes."""

    def __init__(self, page: ResultPage) -> None:
        self.draws = DRAWS
        self.seed = SEED
        self.job: BackgroundAnalysis[PsaResult] = BackgroundAnalysis(
            page, "probabilistic sensitivity analysis", "Press Solve, or change the number of simulations,"
        )
        self._results = page.results
        self._subject: tuple[object, ...] | None = None  # of the latest run
        self._threshold = 0.0  # of the latest run
        page.results.changed.connect(self._drop_if_outdated)

    def get(self, view: View, threshold: float | None = None) -> PsaResult | None:
        """None until the run has ended. Without a threshold, a run at any will do: the draws are the same."""
        subject = self._subject_of(view)
        if threshold is None:
            threshold = self._threshold if subject == self._subject else view.question.threshold
        self._subject = subject
        self._threshold = threshold
        return self.job.get((subject, threshold), self.work(view, threshold))

    def peek(self, view: View, threshold: float | None = None) -> PsaResult | None:
        """As `get`, but it starts nothing."""
        return self.job.peek((self._subject_of(view), threshold or self._threshold))

    def work(self, view: View, threshold: float) -> Callable[[Monitor], PsaResult]:
        """The run as a job, with the number of draws and the seed as they are now."""
        thresholds = evpi_thresholds(view.study, threshold)
        draws = self.draws
        seed = self.seed
        return lambda monitor: psa_of(view, thresholds, monitor, draws, seed)

    def _subject_of(self, view: View) -> tuple[object, ...]:
        return view.study, view.question, view.plan, view.reference, self.draws, self.seed

    def _drop_if_outdated(self) -> None:
        """A run goes on while other pages show, but not once its result can no longer be wanted."""
        view = self._results.view
        if self._subject is not None and (view is None or self._subject_of(view) != self._subject):
            self._subject = None
            self.job.forget()


def inputs_of(view: View) -> Inputs | str:
    """The model's inputs, or what is wrong with their ranges."""

    def read() -> Inputs | str:
        try:
            return Inputs(view.study.scenario)
        except InputError as error:
            return str(error)

    return view.study.remember("inputs", read)
