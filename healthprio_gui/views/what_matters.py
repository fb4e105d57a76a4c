"""The Uncertainty page's tab for deterministic sensitivity analysis: the tornado, one-way and two-way."""

from healthprio.presentation.names import capitalised
from healthprio.presentation.one_way import one_way_answer, tornado_answer
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.research import two_way_answer
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.view import View
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.two_way import TwoWay, two_way
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import uncertainty as figures
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.widgets import STRETCH, DropDown, boxed, button, column, row
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage, ThresholdChoice
from healthprio_gui.views.ranges import NeedsRanges, why_no_ranges
from healthprio_gui.views.shared_psa import inputs_of

_TAB = "What matters"
_ALL = "All inputs"
_VARY = "One or two inputs"
# The lists are as wide as their names where there is room, and shrink to this many letters where not.
_FEWEST_LETTERS = 20


class WhatMattersTab:
    def __init__(self, page: ResultPage, threshold: ThresholdChoice) -> None:
        self._page = page
        self._results = page.results
        self._threshold = threshold
        self.tornado: BackgroundAnalysis[Tornado] = BackgroundAnalysis(page, "tornado")
        self.one_way: BackgroundAnalysis[OneWay] = BackgroundAnalysis(page, "one-way")
        self.two_way: BackgroundAnalysis[TwoWay] = BackgroundAnalysis(page, "two-way")
        self._wanted = ""  # the input to vary, as soon as there are results
        self._ranked_in = -1  # the opening of a file for which an input has been picked

        vary = button("Vary One or Two Inputs", lambda: page.show_tab(_VARY), icon="chart-line")
        self.bars = Figure(vary, hint="Click a bar to vary that input.")
        self.bars.clicked.connect(self._open_input)
        self._all = NeedsRanges(page, self.bars)
        page.add_tab(_ALL, self._all, self._tornado, _TAB, "Which inputs matter most?")

        self.input = DropDown(on_change=self._note_choice)
        self.second = DropDown(on_change=page.outdated)
        self.segment = DropDown(on_change=lambda: self._results.select(segment=int(str(self.segment.value))))
        for choice in (self.input, self.second, self.segment):
            choice.setMinimumWidth(page.fontMetrics().averageCharWidth() * _FEWEST_LETTERS)
        self.line = Figure()
        back = button("All Inputs", lambda: page.show_tab(_ALL), icon="arrow-left")
        controls = row(back, "Vary", self.input, "and", self.second, self.segment, STRETCH)
        self.second.setAccessibleName("A second input to vary")
        self.segment.setAccessibleName("Risk group")
        page.add_tab(
            _VARY,
            boxed(column(controls, self.line, grow=self.line)),
            self._varied,
            _TAB,
            "When does the advice change?",
        )

    def vary(self, name: str) -> None:
        """Show this input's one-way analysis, as soon as there are results."""
        self._wanted = name
        self._ranked_in = self._results.document.opened
        self.second.choose(None)
        self._page.show_tab(_VARY)
        self._page.refresh()

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.tornado = self.tornado.peek(self._key(view))
        contents.one_way = self.one_way.peek((*self._key(view), self.input.value))
        contents.two_way = self.two_way.peek(self._two_way_key(view))

    def _key(self, view: View) -> tuple[object, ...]:
        return view.study, view.plan, view.against, view.cap, self._threshold.of(view)

    def _two_way_key(self, view: View) -> tuple[object, ...]:
        return (
            view.study,
            self.input.value,
            self.second.value,
            view.segment,
            view.cap,
            self._threshold.of(view),
        )

    def _note_choice(self) -> None:
        self._ranked_in = self._results.document.opened
        self._page.outdated()

    def _ranking(self, view: View) -> Tornado | None:
        price = self._threshold.of(view)
        result = self.tornado.get(
            self._key(view), lambda monitor: tornado(view.plan, view.comparator, price, monitor, view.cap)
        )
        if result and result.bars and self._ranked_in != self._results.document.opened:
            # The input that matters most is the first one to be varied.
            self._offer_inputs(view)
            self.input.choose(result.bars[0].input.name)
            self._ranked_in = self._results.document.opened
        return result

    def _tornado(self, view: View) -> str:
        if why := self._all.lack(view):
            return why
        result = self._ranking(view)
        if result is None:
            self.bars.explain(self.tornado.why_not)
            return self.tornado.why_not
        self.bars.draw(figures.tornado(view, result))
        return tornado_answer(result, view.units)

    def _open_input(self, hit: Hit) -> None:
        result = self.tornado.latest
        if result and hit.series is not None:
            self.vary(result.bars[len(hit.series.notes or ()) - 1 - hit.index].input.name)

    def _offer_inputs(self, view: View) -> None:
        inputs = inputs_of(view)
        ranked = (
            []
            if isinstance(inputs, str)
            else [*sorted(inputs.all, key=lambda each: each.interval is None), *inputs.dependences]
        )
        self.input.offer([(each.name, each.name) for each in ranked])
        self.second.offer([("nothing else", None), *((each.name, each.name) for each in ranked if each.path)])

    def _varied(self, view: View) -> str:
        self._offer_inputs(view)
        if self._wanted and not self._results.stale:
            self.input.choose(self._wanted)
            self._wanted = ""
        if self._ranked_in != self._results.document.opened and not why_no_ranges(view):
            self._ranking(view)
        self.segment.setVisible(self.second.value is not None and len(view.solution.risks) > 1)
        return self._one_way(view) if self.second.value is None else self._two_way(view)

    def _explain(self, why: str) -> str:
        self.line.explain(why)
        return why

    def _one_way(self, view: View) -> str:
        name = self.input.value
        if not isinstance(name, str):
            return self._explain(why_no_ranges(view))
        price = self._threshold.of(view)
        result = self.one_way.get(
            (*self._key(view), name),
            lambda monitor: one_way(view.plan, view.comparator, name, price, monitor, view.cap),
        )
        if result is None:
            return self._explain(self.one_way.why_not)
        self.line.draw(figures.one_way(view, result))
        return one_way_answer(result, view.units)

    def _two_way(self, view: View) -> str:
        solution = view.solution
        price = self._threshold.of(view)
        names = str(self.input.value), str(self.second.value)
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
            return self._explain(self.two_way.why_not)
        self.line.draw(figures.two_way(view, result))
        return two_way_answer(result, solution)
