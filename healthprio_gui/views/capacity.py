"""The Budget page's Capacity tab. Only a model with capacities or set-up costs has it."""

from healthprio.errors import InputError
from healthprio.policy.supply import Scarcity, Shortage, scarcities, shortage
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.presentation.method import caveat_text
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.supply import idle_warning, limits_note, order_table, shortage_sentence
from healthprio.presentation.view import View
from healthprio.scenario.draft import items, put, records
from healthprio.scenario.fields import SUPPLY
from healthprio.scenario.population import cut_finer
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import budget
from healthprio_gui.figures.policy import by_capacity
from healthprio_gui.kit.cards import Card, Notice
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import DropDown, Label, boxed, button, column
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

_TAB = "Capacity"
_SPLIT = "Split the Risk Groups"
_MOST_ROWS = 4


class CapacityTab:
    def __init__(self, page: ResultPage) -> None:
        self._page = page
        self.results = page.results
        self.scarce: BackgroundAnalysis[tuple[list[Scarcity], Shortage]] = BackgroundAnalysis(
            page, "capacities"
        )
        self.supply = DropDown(on_change=page.outdated)
        self.supply.setAccessibleName("Test or treatment with a capacity")
        self.curve = Figure(self.supply)
        self.orders = TableView(most_rows=_MOST_ROWS)
        self.finer_button = button(_SPLIT, self._cut_finer)
        self._idle = Notice("", "warning", self.finer_button)
        self._note = Label(tone="muted")
        self._uses = Card(self.orders, self._note)
        page.add_tab(
            _TAB,
            boxed(column(self._idle, self.curve, self._uses, grow=self.curve, spacing=space(PAD))),
            self._update,
            question="Is capacity short, and what would more of it gain?",
            caution=self._caution,
        )

    def offer(self) -> None:
        draft = self.results.document.draft
        listed = (item for kind in ("tests", "treatments") for _, item in records(draft, kind))
        is_used = draft.get("version") != 1 and any(key in item for item in listed for key in SUPPLY)
        self._page.offer_tab(_TAB, is_used)

    def contribute(self, view: View, contents: ReportContents) -> None:
        found = self.scarce.peek((view.study, view.question))
        contents.scarcities = found[0] if found else None

    def _caution(self, view: View) -> list[str]:
        return [infeasible_warning(view.plan), caveat_text(view.optimum)]

    def _update(self, view: View) -> str:
        study, question = view.study, view.question
        self._uses.title.say(f"What {plan_phrase(view.plan)} uses")
        self.orders.show_table(order_table(view.plan))
        found = self.scarce.get(
            (study, question),
            lambda monitor: (
                scarcities(study, question, monitor),
                shortage(study, question, monitor.silent()),
            ),
        )
        scarce = found[0] if found else []
        self._idle.say(idle_warning(scarce))
        self.finer_button.setVisible(bool(self._idle.text()) and not self.results.stale)
        self.supply.setVisible(bool(scarce))
        if found is None:
            self.curve.explain(self.scarce.why_not)
            return self.scarce.why_not
        self.supply.offer([(each.value.supply.item.name, each.value.supply.item) for each in scarce])
        self.curve.draw(
            by_capacity(view, scarce[self.supply.currentIndex()]) if scarce else budget.health(view)
        )
        answer = shortage_sentence(view, found[1])
        self._note.say(limits_note(view) if answer else "")
        return answer or limits_note(view)

    def _cut_finer(self) -> None:
        document = self.results.document
        finer = cut_finer(
            items(document.draft, "segments"), items(document.review.worked.numbers, "segments")
        )
        try:
            document.edit(_SPLIT, put(document.draft, ("segments",), finer))
        except InputError as error:
            self.results.jobs.refused.emit(str(error))
