"""The Patients step: the risk groups, and the subgroups that have tests or outcomes of their own."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QSizePolicy

from healthprio.errors import KeyPath
from healthprio.formatting import number, percent, plural
from healthprio.scenario import schema
from healthprio.scenario.checks import mean_risk
from healthprio.scenario.draft import BLANK, Draft, get, is_number, items, names, new_segment, records
from healthprio.scenario.field_spec import FieldSection
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.base import EditorPage, heading
from healthprio_gui.editors.by_state import keys_at, part_of_whole, usual_shares
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import SpreadDialog
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.grid import wrapped
from healthprio_gui.editors.kinds import kinds_button
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.patients.origins import origin_of_groups, origin_of_segments
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row, scrolled, shares, tip

# With columns for more kinds than this, the table needs the histogram's room.
_MOST_BESIDE = 3
# The least and the most room for a group's name.
_GROUP_LETTERS = (12, 26)
_NAME_LETTERS = 18
_LEAST_CHART = 40  # its height, in steps of the spacing scale
_MOST_IN_A_SHORT_TABLE = 7
_MOST_GROUPS = 6  # in sight at once
_GROUPS = "Subgroups with their own test accuracy or outcomes"
_ABOUT_GROUPS = (
    "Subgroups, such as smokers or regions, share one budget. Add one here, and then choose it for each of "
    "its risk groups in the table of patients."
)


def _own(kind: str) -> SheetHeading:
    def adapt(_: Draft, group: KeyPath, field: Field) -> Field:
        return replace(field, getter=lambda draft: ", ".join(names(draft, *group, kind)) or None)

    return SheetHeading(
        f"Its own {kind}",
        Field((kind,), "text", read_only=True, placeholder="none"),
        characters=16,
        adapt=adapt,
    )


class PopulationPage(EditorPage):
    name = "Patients"
    question = "Who are the patients, and how likely is the disease?"
    example = "For example: Wells low, 5%, 6,000 patients. If all have the same risk, one row is enough."
    jump_requested = Signal(object)  # a path in the draft

    def build(self) -> None:
        self._list = ListModel(self.document, ("segments",), lambda _: new_segment(), noun="risk group")
        self.segments = Sheet(self._list, "Risk groups", kinds_button(self, self.document))
        groups = ListModel(self.document, ("groups",), lambda _: {"name": BLANK}, noun="subgroup")
        groups.configure([heading("Name", "name", "text", characters=16), _own("tests"), _own("treatments")])
        self.groups = Sheet(groups, "Subgroups", most_rows=_MOST_GROUPS)
        mean = FormModel(self.document)
        mean.configure(
            [
                SheetHeading(
                    "Mean risk",
                    Field(
                        ("mean_risk",),
                        "percentage",
                        read_only=True,
                        getter=lambda _: mean_risk(self.document.numbers),
                    ),
                    can_range=True,
                )
            ]
        )
        self.mean = Sheet(mean, "Mean risk", most_rows=1)
        self.naming = QCheckBox("Name the risk groups")
        self.naming.setToolTip(tip("Such as “Wells low”. The guideline then goes by those names."))
        self.naming.clicked.connect(self.refresh)
        self._is_wide = False
        self._named_in = -1  # the opened model for which the box was last set
        self.mixing = QCheckBox("Risk groups differ in their kinds of disease")
        self.mixing.setToolTip(tip("Such as more drug resistance among those who were treated before."))
        self.mixing.clicked.connect(self.refresh)
        self.document.replaced.connect(lambda: self.mixing.setChecked(False))
        sources = row(
            button(
                "Import…",
                lambda: self.import_requested.emit("population"),
                "A table of risks or risk bands, or a list of patients' risks.",
                icon="download-simple",
                link=True,
            ),
            button(
                "From Mean and Spread…",
                lambda: SpreadDialog(self, self.document).open(),
                "Make risk groups from the mean risk and its standard deviation.",
                icon="chart-bar",
                link=True,
            ),
            self.fit_button(),
            STRETCH,
        )
        own = [
            button(f"Edit Its {title}", partial(self._edit_own, kind), link=True)
            for kind, title in (("tests", "Tests"), ("treatments", "Outcomes"))
        ]
        self.origin = Label(tone="muted")
        self.about_groups = Label(tone="muted")
        self.groups_fold = Fold(_GROUPS, boxed(column(self.about_groups, self.groups, row(*own, STRETCH))))
        self.mean_fold = Fold("How uncertain is the mean risk?", self.mean)
        self.figure = Figure()
        # It gives way to an opened section, which would otherwise be out of sight below it.
        self.figure.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.figure.setMinimumHeight(space(_LEAST_CHART))
        self.groups_fold.button.toggled.connect(self._show_chart)
        ticks = row(self.naming, self.mixing, STRETCH)
        self._card = Card(self.origin, self.segments, ticks, STRETCH, sources)
        beside = column(self.figure, self.groups_fold, self.mean_fold, grow=self.figure)
        beside.addStretch(0)
        self._beside = scrolled(beside)
        self._beside.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._halves = row(self._card, self._beside, spacing=space(PAD))
        self.body.addWidget(boxed(self._halves), 1)

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        self.origin.say(origin_of_segments(draft))
        self.about_groups.say(origin_of_groups(draft) or _ABOUT_GROUPS)
        count = len(items(draft, "groups"))
        self.groups_fold.button.setText(f"{_GROUPS} ({count})" if count else _GROUPS)
        for fold in (self.groups_fold, self.mean_fold):
            fold.follow(self.document.opened, False)
        columns = [described(spec, units) for spec in figures_in(schema.Segment, FieldSection.MAIN)]
        if any("from_score" in segment for _, segment in records(draft, "segments")):
            lowest = described(FIELDS[schema.Segment]["from_score"], units)
            if get(draft, ("patient_records", "score")):
                lowest = replace(lowest, title="From risk", field=replace(lowest.field, kind="percentage"))
            columns.append(lowest)
        if items(draft, "groups") or any(segment.get("group") for _, segment in records(draft, "segments")):
            groups = names(draft, "groups")
            letters = min(max([_GROUP_LETTERS[0], *map(len, groups)]), _GROUP_LETTERS[1])
            group = described(FIELDS[schema.Segment]["group"], units, (), letters, choices=groups)
            columns.append(replace(group, title="Subgroup"))
        if self._shows_names():
            columns.insert(0, described(FIELDS[schema.Segment]["name"], units, (), _NAME_LETTERS))
        mix = self._mix_columns()
        is_wide = len(mix) > _MOST_BESIDE
        self._is_wide = is_wide
        self._show_chart()
        directions = QBoxLayout.Direction
        self._halves.setDirection(directions.TopToBottom if is_wide else directions.LeftToRight)
        shares(self._halves, max(3, len(columns)) + len(mix), 1 if is_wide else 3)
        self._list.spreads = True
        self._list.configure([*columns, *mix])
        self._fit_table()
        self.groups.model.refresh()
        self.mean.model.refresh()
        rows: list[Any] = [
            (s.get("risk"), s.get("patients"), str(get(s, ("group",), "")))
            for _, s in records(self.document.numbers, "segments")
        ]
        usable = [(r, n, g) for r, n, g in rows if is_number(r) and is_number(n) and 0 <= r <= 1 and n >= 0]
        people = sum(n for _, n, _ in usable)
        if not people:
            self.answer.say(
                "Enter each group of patients, with its chance of having the disease before any test."
            )
            self.figure.explain("A chart of the patients appears here as you fill in the table.")
            return
        cases = sum(r * n for r, n, _ in usable)
        divided = f" in {plural(len(usable), 'risk group')}" if len(usable) > 1 else ""
        self.answer.say(
            f"The model has {plural(people, 'patient')}{divided}. About {number(cases)} of them, or "
            f"{percent(cases / people)}, have the disease."
        )
        self.figure.draw(figures.histogram(usable, units))

    def _show_chart(self) -> None:
        self.figure.setVisible(not self._is_wide and not self.groups_fold.button.isChecked())

    def _fit_table(self) -> None:
        """A short table has its buttons right under it. A long one takes the card's whole height."""
        is_long = self._list.rowCount() > _MOST_IN_A_SHORT_TABLE
        self.segments.limit_rows(None if is_long else _MOST_IN_A_SHORT_TABLE)
        body = self._card.body
        body.setStretchFactor(self.segments, int(is_long))
        # The gap above the last row of links.
        body.setStretch(body.count() - 2, int(not is_long))

    def _shows_names(self) -> bool:
        """A new model has the column of names. One whose risk groups have none gets it on request."""
        if self._named_in != self.document.opened:
            self._named_in = self.document.opened
            self.naming.setChecked(items(self.document.draft, "segments") == [new_segment()])
            self.naming.setVisible(not self.naming.isChecked())
        has_names = any(segment.get("name") for _, segment in records(self.document.draft, "segments"))
        if has_names:
            self.naming.setChecked(True)
            self.naming.hide()
        return self.naming.isChecked()

    def _mix_columns(self) -> list[SheetHeading]:
        """Each kind's share in a risk group, if any of them has its own mix or the user has asked for one."""
        draft = self.document.draft
        usual = usual_shares(self.document.numbers)
        named = [name for path, _ in records(draft, "segments") for name in keys_at(draft, (*path, "mix"))]
        is_offered = bool(named) or len(usual) > 1
        self.mixing.setVisible(is_offered and not named)
        self.mixing.setChecked(bool(named) or (is_offered and self.mixing.isChecked()))
        if not self.mixing.isChecked():
            return []

        def share(name: str, _: Draft, segment: KeyPath, __: Field) -> Field:
            return part_of_whole((*segment, "mix"), name, usual, "percentage")

        return [
            SheetHeading(
                wrapped(name),
                Field((), "percentage"),
                f"Of this risk group's patients with the disease, the share with “{name}”.",
                9,
                adapt=partial(share, name),
            )
            for name in dict.fromkeys([*usual, *named])
        ]

    def reveal(self, path: KeyPath) -> None:
        if "mix" in path:
            self.mixing.setChecked(True)
            self.refresh()
        if path[0] == "groups":
            self.groups_fold.open()
        if "mean_risk" in path:
            self.mean_fold.open()
        any(sheet.reveal(path) for sheet in (self.segments, self.groups, self.mean))

    def _edit_own(self, kind: str) -> None:
        if not self.groups.model.item_count:
            self.groups.reveal(("groups", 0, "name"))
            return
        self.jump_requested.emit(("groups", self.groups.view.chosen_row, kind))
