"""The page for the risk distribution and the groups."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QTabWidget

from healthprio.errors import KeyPath
from healthprio.formatting import percent, plural
from healthprio.scenario import schema
from healthprio.scenario.checks import mean_risk
from healthprio.scenario.draft import Draft, get, is_number, items, names, records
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
from healthprio_gui.editors.patients.origins import origin_of_groups, origin_of_segments
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, ListModel, SheetHeading
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row, shares, tip

# With columns for more kinds than this, the table needs the histogram's room.
_MOST_BESIDE = 3
# The least and the most room for a group's name.
_GROUP_LETTERS = (12, 26)
_ABOUT_GROUPS = (
    "Groups, such as smokers or regions, share one budget. Put segments into a group on the Segments "
    "tab. A group "
    "can have its own version of any test or treatment."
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
    question = "How is risk spread among the patients?"
    jump_requested = Signal(object)  # a path in the draft

    def build(self) -> None:
        self._list = ListModel(self.document, ("segments",), lambda _: {"risk": 0, "patients": 0})
        self.segments = Sheet(self._list, "Segments", kinds_button(self, self.document))
        groups = ListModel(
            self.document, ("groups",), lambda draft: {"name": groups.fresh_name(draft, "Group")}
        )
        groups.configure([heading("Name", "name", "text", characters=16), _own("tests"), _own("treatments")])
        self.groups = Sheet(groups, "Groups")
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
        self.naming = QCheckBox("Names")
        self.naming.setToolTip(
            tip("Name the segments, such as “Wells low”. Guidelines then go by those names.")
        )
        self.naming.clicked.connect(self.refresh)
        self.document.replaced.connect(lambda: self.naming.setChecked(False))
        self.mixing = QCheckBox("Segments differ in their mix of kinds")
        self.mixing.setToolTip(tip("Such as more drug resistance among those who were treated before."))
        self.mixing.clicked.connect(self.refresh)
        self.document.replaced.connect(lambda: self.mixing.setChecked(False))
        fill = row(
            button(
                "Import…",
                lambda: self.import_requested.emit("population"),
                "A table of risks or risk bands, or a list of patients' risks.",
            ),
            button("From Mean and Spread…", lambda: SpreadDialog(self, self.document).open()),
            self.fit_button(),
            STRETCH,
        )
        own = row(
            *(
                button(f"Edit Its {kind.title()}", partial(self._edit_own, kind))
                for kind in ("tests", "treatments")
            ),
            STRETCH,
        )
        self.tabs = QTabWidget(documentMode=True)
        self.origin = Label(tone="muted")
        self.origin.setContentsMargins(0, 6, 0, 0)
        self.tabs.addTab(
            boxed(
                column(
                    self.origin,
                    self.segments,
                    fill,
                    row(self.naming, self.mixing, STRETCH),
                    grow=self.segments,
                )
            ),
            "Segments",
        )
        self.about_groups = Label(tone="muted")
        self.tabs.addTab(boxed(column(self.about_groups, self.groups, own, grow=self.groups)), "Groups")
        self.figure = Figure()
        self._halves = row(self.tabs, column(self.figure, self.mean, grow=self.figure))
        self.body.addLayout(self._halves, 1)

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        self.origin.say(origin_of_segments(draft))
        self.about_groups.say(origin_of_groups(draft) or _ABOUT_GROUPS)
        columns = [described(spec, units) for spec in figures_in(schema.Segment, FieldSection.MAIN)]
        if any("from_score" in segment for _, segment in records(draft, "segments")):
            lowest = described(FIELDS[schema.Segment]["from_score"], units)
            if get(draft, ("patient_records", "score")):
                lowest = replace(lowest, title="From risk", field=replace(lowest.field, kind="percentage"))
            columns.append(lowest)
        if items(draft, "groups") or any(segment.get("group") for _, segment in records(draft, "segments")):
            groups = names(draft, "groups")
            letters = min(max([_GROUP_LETTERS[0], *map(len, groups)]), _GROUP_LETTERS[1])
            columns.append(described(FIELDS[schema.Segment]["group"], units, (), letters, choices=groups))
        has_names = any(segment.get("name") for _, segment in records(draft, "segments"))
        self.naming.setEnabled(not has_names)
        self.naming.setChecked(has_names or self.naming.isChecked())
        if self.naming.isChecked():
            columns.append(described(FIELDS[schema.Segment]["name"], units))
        mix = self._mix_columns()
        is_wide = len(mix) > _MOST_BESIDE
        self.figure.setVisible(not is_wide)
        directions = QBoxLayout.Direction
        self._halves.setDirection(directions.TopToBottom if is_wide else directions.LeftToRight)
        shares(self._halves, max(2, len(columns) - 1) + len(mix), 0 if is_wide else 3)
        self._list.spreads = bool(mix)
        self._list.configure([*columns, *mix])
        self.groups.model.refresh()
        self.mean.model.refresh()
        rows: list[Any] = [
            (s.get("risk"), s.get("patients"), str(get(s, ("group",), "")))
            for _, s in records(self.document.numbers, "segments")
        ]
        usable = [(r, n, g) for r, n, g in rows if is_number(r) and is_number(n) and 0 <= r <= 1 and n >= 0]
        people = sum(n for _, n, _ in usable)
        if not people:
            self.answer.say("Enter how many patients there are at each risk.")
            self.figure.explain("The histogram appears once a segment has a risk and some patients.")
            return
        cases = sum(r * n for r, n, _ in usable)
        self.answer.say(
            f"{plural(people, 'patient')} in {plural(len(usable), 'segment')} have a mean risk of "
            f"{percent(cases / people)}, "
            f"which is {plural(cases, 'expected case')}."
        )
        self.figure.draw(figures.histogram(usable, units))

    def _mix_columns(self) -> list[SheetHeading]:
        """Each kind's share in a segment, if any segment has its own mix or the user has asked for one."""
        draft = self.document.draft
        usual = usual_shares(self.document.numbers)
        named = [name for path, _ in records(draft, "segments") for name in keys_at(draft, (*path, "mix"))]
        is_offered = bool(named) or len(usual) > 1
        self.mixing.setVisible(is_offered)
        self.mixing.setEnabled(not named)
        self.mixing.setChecked(bool(named) or (is_offered and self.mixing.isChecked()))
        if not self.mixing.isChecked():
            return []

        def share(name: str, _: Draft, segment: KeyPath, __: Field) -> Field:
            return part_of_whole((*segment, "mix"), name, usual, "percentage")

        return [
            SheetHeading(
                wrapped(name),
                Field((), "percentage"),
                f"Of the segment's patients with the disease, the share with “{name}”.",
                9,
                adapt=partial(share, name),
            )
            for name in dict.fromkeys([*usual, *named])
        ]

    def reveal(self, path: KeyPath) -> None:
        if "mix" in path:
            self.mixing.setChecked(True)
            self.refresh()
        self.tabs.setCurrentIndex(int(path[0] == "groups"))
        any(sheet.reveal(path) for sheet in (self.segments, self.groups, self.mean))

    def _edit_own(self, kind: str) -> None:
        if not self.groups.model.item_count:
            self.groups.add()
        self.jump_requested.emit(("groups", self.groups.view.chosen_row, kind))
