"""The dialog that names the kinds of the disease, which are the model's disease states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QPushButton, QWidget

from healthprio.errors import KeyPath
from healthprio.formatting import listed, percent, plural
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, Draft, everywhere, get, items, names, records
from healthprio.scenario.edits import with_named_states, with_state, without_named_states, without_state
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.state_references import with_state_successors
from healthprio_gui.editors.base import SOURCE
from healthprio_gui.editors.by_state import has_kinds, keys_at, usual_shares
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import CopyDialog, referred_name
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.kit.metrics import MARGIN, space
from healthprio_gui.kit.widgets import Label, button, column, size_to_screen
from healthprio_gui.state.document import Document

_GUIDE = (
    "The first row names those without the disease. Below it, name the kinds that tests find differently "
    "or that need different treatment, such as drug-susceptible and drug-resistant TB. A patient's risk "
    "is still the chance of having any kind. The shares say how it is divided among them."
)
_FIRST_NAMES = ("No disease", "Kind 1", "Kind 2")
# A sentence names this many tests and treatments, and counts the others.
_MOST_NAMED = 6


def _without_kinds(draft: Draft) -> Draft:
    """The model of two states, with the usual figures in both."""
    return without_named_states(with_state_successors(draft, {name: [] for name in names(draft, "states")}))


def _losses(before: Draft, after: Draft) -> str:
    """A sentence on the figures that went with removed states, or nothing."""

    def has_lost(path: KeyPath, key: str) -> bool:
        return len(keys_at(after, (*path, key))) < len(keys_at(before, (*path, key)))

    owners = [pair for kind in ("tests", "treatments") for pair in everywhere(before, kind)]
    named = list(
        dict.fromkeys(f"“{item.get('name')}”" for path, item in owners if has_lost(path, "by_state"))
    )
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} more"]
    lost = [f"their own figures for {listed(named)}"] if named else []
    if mixes := sum(has_lost(path, "mix") for path, _ in records(before, "segments")):
        lost.append(f"their shares in {plural(mixes, 'risk group')}")
    return f"The removed kinds lose {', and '.join(lost)}." if lost else ""


class _StateList(ListModel):
    provisional_names = _FIRST_NAMES

    def add(self, row: Any = None) -> None:
        draft = self.document.draft
        if has_kinds(draft):
            self.document.edit("Add a Kind", with_state(draft, f"Kind {len(items(draft, 'states'))}"))
        else:
            self.document.edit("Add Kinds", with_named_states(draft, _FIRST_NAMES))

    def delete(self, chosen: Sequence[int]) -> None:
        draft = self.document.draft
        if set(chosen) >= set(range(1, self.item_count)):
            draft = _without_kinds(draft)
        else:
            for name in [get(draft, ("states", row, "name")) for row in chosen]:
                draft = without_state(draft, name)
        self.document.edit("Delete Kinds", draft)


class KindsDialog(CopyDialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, document, "Kinds of the Disease")
        self._list = _StateList(
            self.copy,
            ("states",),
            lambda d: {"name": self._list.fresh_name(d, "Kind"), "share": BLANK},
            noun="kind",
        )
        self.remove_button = button(
            "Remove All Kinds",
            lambda: self.copy.edit("Remove All Kinds", _without_kinds(self.copy.draft)),
            "Go back to patients with and without the disease.",
        )
        self.states = Sheet(self._list, "Kinds of the disease", self.remove_button)
        self.states.duplicate_button.hide()
        self.setLayout(
            column(
                Label(_GUIDE), self.states, self.outcome, self.buttons, grow=self.states, margin=space(MARGIN)
            )
        )
        size_to_screen(self, 780, 410)
        if not has_kinds(document.draft):
            self.copy.replace(with_named_states(document.draft, _FIRST_NAMES), None)
        self.refresh()

    def refresh(self) -> None:
        draft = self.copy.draft
        share = replace(
            described(FIELDS[schema.DiseaseState]["share"], self.copy.units, characters=19), adapt=self._share
        )
        self._list.configure([replace(referred_name("Name"), characters=32), share, SOURCE], with_ranges=True)
        self.remove_button.setEnabled(has_kinds(draft))
        lost = _losses(self.document.draft, draft)
        faults = [
            problem
            for problem in self.copy.review.problems
            if problem.is_error and problem.path[:1] == ("states",)
        ]
        if faults and all(fault.request for fault in faults) and not lost:
            self.propose(
                draft, "Name the kinds, and enter each one's share of those with the disease.", "muted"
            )
        elif faults:
            self.propose(draft, f"{faults[0]} {lost}".strip(), "error")
        elif not has_kinds(draft):
            text = "Patients are again with or without the disease, and have the usual figures."
            self.propose(draft, f"{text} {lost}".strip(), "warning")
        elif lost:
            self.propose(draft, lost, "warning")
        else:
            self.propose(
                draft, "Each test and treatment can now have its own figures for each kind, in its details."
            )

    def _share(self, draft: Draft, state: KeyPath, field: Field) -> Field:
        if field.value(draft) is not None:
            return field
        if state[-1] == 0:
            return replace(field, read_only=True, placeholder="" if field.ranged else "without the disease")
        rest = usual_shares(self.copy.numbers).get(str(get(draft, (*state, "name"))))
        return (
            field
            if field.ranged or rest is None
            else replace(field, placeholder=f"the rest, {percent(rest, 4)}")
        )

    def reveal(self, path: KeyPath) -> None:
        self.states.reveal(path)


def open_kinds(parent: QWidget, document: Document) -> KindsDialog:
    dialog = KindsDialog(parent, document)
    dialog.open()
    return dialog


def kinds_button(page: QWidget, document: Document) -> QPushButton:
    hint = "Divide the disease into kinds, such as latent and active, or susceptible and resistant."
    return button("Kinds of the Disease…", lambda: open_kinds(page, document), hint)
