"""The Uncertainty page's first tab: the probabilistic sensitivity analysis (PSA)."""

from collections.abc import Callable

from healthprio.presentation import uncertainty as words
from healthprio.presentation.psa_figures import psa_key_figures
from healthprio.presentation.view import View
from healthprio.uncertainty.psa import PsaResult
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import uncertainty as figures
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import KeyFigure
from healthprio_gui.kit.widgets import Label, boxed, column, row, shares
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.ranges import NeedsRanges

_TAB = "How sure"
_FIRST_STEPS = "First steps, by risk"
_INTERVALS = "Means and intervals"
_PENDING = "…"


class HowSureTab:
    def __init__(self, page: ResultPage, simulations: Callable[[View], PsaResult | str]) -> None:
        """`simulations` gives the PSA, or else why there is none."""
        self._page = page
        self._simulations = simulations
        self.chance = KeyFigure("Chance of being cost-effective")
        self.health = KeyFigure("Health")
        self.cost = KeyFigure("Cost")
        self.plane = Figure()
        self.curve = Figure()
        self.details = Label(tone="muted", scale=metrics.SMALL)
        gap = metrics.space(metrics.PAD)
        plots = shares(row(self.plane, self.curve, spacing=gap), 1, 1)
        key_figures = shares(row(self.chance, self.health, self.cost, spacing=gap), 1, 1, 1)
        self.whole = NeedsRanges(
            page, boxed(column(key_figures, plots, self.details, grow=plots, spacing=metrics.space()))
        )
        page.add_tab("All patients", self.whole, self._update, _TAB)

        self.first_steps = Figure()
        page.add_tab(
            _FIRST_STEPS,
            self.first_steps,
            self._first_steps,
            _TAB,
            "How sure is each first step?",
        )
        self.intervals = TableView(most_rows=6)
        self.large_plane = Figure()
        page.add_tab(
            _INTERVALS,
            boxed(column(self.intervals, self.large_plane, grow=self.large_plane)),
            self._intervals,
            _TAB,
            "How far could the totals vary?",
        )

    def offer(self, view: View, has_ranges: bool) -> None:
        self._page.offer_tab(_FIRST_STEPS, has_ranges and len(view.solution.risks) > 1)
        self._page.offer_tab(_INTERVALS, has_ranges)

    def _update(self, view: View) -> str:
        if why := self.whole.lack(view):
            return why
        psa = self._simulations(view)
        cards = (self.chance, self.health, self.cost)
        self.cost.setVisible(bool(view.solution.max_budget))
        if isinstance(psa, str):
            for card in cards:
                # A blank line keeps the card's height, so the plots stay still.
                card.say(_PENDING, " ", "muted")
            for plot in (self.plane, self.curve):
                plot.explain(psa)
            self.details.say("")
            return psa
        for card, figure in zip(cards, psa_key_figures(psa, view.solution), strict=True):
            card.say(figure.value, figure.note, "accent" if card is self.chance else "", label=figure.label)
        self.plane.draw(figures.plane(view, psa))
        self.curve.draw(figures.ceac(view, psa))
        contest = [words.ceac_answer(psa, view.units)] if len(psa.contenders) > 2 else []
        self.details.say(" ".join([*contest, *words.psa_details(psa, view.solution, view.cap)]))
        return words.psa_verdict(psa, view.solution)

    def _first_steps(self, view: View) -> str:
        psa = self._simulations(view)
        if isinstance(psa, str):
            self.first_steps.explain(psa)
            return psa
        self.first_steps.draw(figures.stability(view, psa))
        return words.stability_answer(psa, view.units)

    def _intervals(self, view: View) -> str:
        psa = self._simulations(view)
        if isinstance(psa, str):
            self.intervals.show_table(None)
            self.large_plane.explain(psa)
            return psa
        self.large_plane.draw(figures.plane(view, psa))
        table = words.intervals_table(psa, view.units)
        self.intervals.show_table(table.retitled({"2.5%": "95% interval, from", "97.5%": "To"}))
        return " ".join(words.psa_details(psa, view.solution, view.cap)) or words.psa_verdict(
            psa, view.solution
        )
