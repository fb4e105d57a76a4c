"""The folded sections under the chosen test or treatment: supply, harm, uptake, rules and dependence."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from healthprio.errors import KeyPath
from healthprio.formatting import STATES, listed
from healthprio.scenario import file_parts, schema
from healthprio.scenario.accuracy import ACCURACY_KEYS, TABLE_ROWS
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, items, names, put, records
from healthprio.scenario.edits import in_form
from healthprio.scenario.field_spec import FieldSection
from healthprio.scenario.fields import FIELDS, fields_in, figures_in
from healthprio_gui.editors.described import described, typed_kind
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.lines import Lines
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.editors.state_sheets import HarmByState
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.picks import Picks
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, icon_button, row
from healthprio_gui.state.document import Document

_RULES = {spec.key: spec.title for spec in fields_in(schema.Test, FieldSection.RULES)}
# The section of the file's fields that each fold holds.
_SECTIONS = {
    "supply": FieldSection.SUPPLY,
    "harm": FieldSection.HARM,
    "part": FieldSection.PARTICIPATION,
    "rules": FieldSection.RULES,
    "dependence": FieldSection.DEPENDENCE,
}
# A section's table scrolls if it has more rows than this.
_MOST_ROWS = 6


def labels_of(draft: Draft, test: object, near: KeyPath = ()) -> tuple[str, ...]:
    """The labels of the named test's results. If `near` is in a group, that group's own test comes first."""
    own = records(draft, *near[:2], "tests") if near[:1] == ("groups",) else ()
    table = accuracy_of(next((t for _, t in (*own, *records(draft, "tests")) if t.get("name") == test), None))
    return table.labels if table else ()


def only_after(numbers: Draft, test: str, near: KeyPath) -> Draft:
    """The usual rule: after a positive result, or after any if the test has none of that name."""
    return {"test": test} | (
        {"results": ["positive"]} if "positive" in labels_of(numbers, test, near) else {}
    )


class RulesEditor(Lines):
    """Each condition is a line that reads as a sentence."""

    def show_item(self, path: KeyPath) -> None:
        draft = self.document.draft
        self._path = path
        rules = [(place, rule) for key in _RULES for place, rule in records(draft, *path, key)]
        faults = self.faults(*((*path, key) for key in _RULES))

        def build() -> list[QWidget]:
            adders = [
                button(f"{title}…", partial(self._add, key), icon="plus", link=True)
                for key, title in _RULES.items()
            ]
            for adder in adders:
                adder.setEnabled(bool(names(draft, "tests")))
            self.add_buttons = dict(zip(_RULES, adders, strict=True))
            return [
                *(self._line(*rule) for rule in rules),
                *(Label(*fault) for fault in faults),
                boxed(row(*adders, STRETCH)),
            ]

        self.rebuild(
            (
                path,
                rules,
                faults,
                [(t, labels_of(self.document.numbers, t, path)) for t in names(draft, "tests")],
            ),
            build,
        )

    def _line(self, place: KeyPath, rule: Draft) -> QWidget:
        draft = self.document.draft
        name = str(rule.get("test", ""))
        options = [(each, each) for each in dict.fromkeys([*names(draft, "tests"), name])]
        # The results stay. Any that the new test lacks are then flagged, and not widened to "any result".
        test: DropDown = DropDown(options, lambda: self.set("Change a Rule", (*place, "test"), test.value))
        test.choose(name)
        chosen = [str(label) for label in items(rule, "results")]
        results = Picks(
            labels_of(self.document.numbers, name, place),
            chosen,
            "any result",
            lambda x: self.set("Change a Rule", (*place, "results"), x or None),
            f"Results of {name}",
            "With none ticked, any result counts.",
        )
        lead = (
            _RULES[str(place[-2])]
            if not place[-1]
            else "or after"
            if place[-2] == "only_after"
            else "nor after"
        )
        return boxed(
            row(
                lead,
                test,
                "with",
                results,
                icon_button("x", "Remove this rule", lambda: self.remove("Remove a Rule", place)),
                STRETCH,
            )
        )

    def _add(self, key: str) -> None:
        draft = self.document.draft
        path = (*self._path, key)
        taken = [get(draft, (*self._path, "name")), *(get(rule, ("test",)) for rule in items(draft, *path))]
        tests = names(draft, "tests")
        test = next((name for name in tests if name not in taken), tests[0])
        rule = only_after(self.document.numbers, test, path) if key == "only_after" else {"test": test}
        self.set("Add a Rule", path, [*items(draft, *path), rule])


class DependenceEditor(Lines):
    """The test that this one depends on, and its accuracy after some of that one's results."""

    def __init__(self, document: Document, explore: Callable[[str, str], None]) -> None:
        super().__init__(document)
        self._explore = explore
        self._form = FormModel(document)
        self.figures = Sheet(self._form, "Accuracy after the other test", most_rows=6)

    def show_item(self, path: KeyPath) -> None:
        draft = self.document.draft
        self._path = (*path, "given")
        name = str(get(draft, (*path, "name"), ""))
        parent = get(draft, (*self._path, "test"))
        others = [each for each in names(draft, "tests") if each != name]
        cases = [
            (place, [str(x) for x in items(case, "when")])
            for place, case in records(draft, *self._path, "cases")
        ]
        faults = self.faults(self._path)

        def build() -> list[QWidget]:
            self.parent_choice = DropDown(
                [("no other test", None), *((x, x) for x in dict.fromkeys(filter(None, [*others, parent])))],
                self._link,
            )
            self.parent_choice.choose(parent)
            lines: list[QWidget] = [boxed(row("It depends on", self.parent_choice, STRETCH))]
            for place, when in cases:
                picks = Picks(
                    labels_of(self.document.numbers, parent, path),
                    when,
                    "no result",
                    partial(self.set, "Change a Dependence", (*place, "when")),
                    f"Results of {parent}",
                )
                last = (
                    button("Remove", partial(self.remove, "Remove a Case", place))
                    if place[-1]
                    else button("Add a Case", self._add_case)
                )
                lines.append(boxed(row("Its accuracy differs if that test is", picks, last, STRETCH)))
            lines += [Label(*fault) for fault in faults]
            if others:
                self.other = DropDown([(each, each) for each in others])
                self.other.choose(parent)
                self.explore_button = button(
                    "Show What Changes", lambda: self._explore(name, str(self.other.value))
                )
                lines.append(
                    boxed(row("What if it depended more on", self.other, self.explore_button, STRETCH))
                )
            return lines

        self.rebuild(
            (path, name, others, parent, cases, faults, labels_of(self.document.numbers, parent, path)), build
        )
        self._form.configure(
            [heading for place, when in cases for heading in self._headings(draft, place, when)]
        )
        self.figures.setVisible(bool(self._form.headings))

    @staticmethod
    def _headings(draft: Draft, case: KeyPath, when: list[str]) -> list[SheetHeading]:
        after = f"if {listed(when[:3], 'or')}{'…' if len(when) > 3 else ''}"
        headings = []
        for spec in figures_in(schema.DependenceCase):
            if spec.path[0] not in ("normal", "levels") and get(draft, case + spec.path) is not None:
                title = f"{spec.title}{',' if ' if ' in spec.title else ''} {after}"
                field = Field(case + spec.path, typed_kind(spec))
                headings.append(SheetHeading(title, field, can_range=spec.ranged))
        for table, record in TABLE_ROWS.items():
            for place, result in records(draft, *case, table):
                for spec in figures_in(record, FieldSection.MAIN):
                    if who := STATES.get(spec.key.removeprefix("if_")):
                        title = f"“{result.get('label')}” {who}, {after}"
                        headings.append(SheetHeading(title, Field(place + spec.path, typed_kind(spec))))
        return headings

    def _new_case(self, parent: object, taken: list[object]) -> Draft:
        """It starts with the overall accuracy, which is no dependence at all."""
        draft = self.document.draft
        test = get(draft, self._path[:-1], {})
        labels = labels_of(self.document.numbers, parent, self._path)
        free = [label for label in labels if label not in taken] or list(labels)
        own = (
            in_form(test, "results", get(self.document.numbers, self._path[:-1]))
            if "normal" in test
            else test
        )
        return {"when": free[:1], **{key: own[key] for key in ACCURACY_KEYS if key in own}}

    def _link(self) -> None:
        parent = self.parent_choice.value
        if parent != get(self.document.draft, (*self._path, "test")):
            # The cases stay, with their figures. A result that the new test lacks is then flagged.
            cases = items(self.document.draft, *self._path, "cases") or [self._new_case(parent, [])]
            self.set("Change a Dependence", self._path, parent and {"test": parent, "cases": cases})

    def _add_case(self) -> None:
        given = get(self.document.draft, self._path)
        cases = items(given, "cases")
        case = self._new_case(given.get("test"), [label for each in cases for label in items(each, "when")])
        self.set("Add a Case", (*self._path, "cases"), [*cases, case])


class CareSections(QWidget):
    """For a test if `explore` is given, and otherwise for a treatment."""

    def __init__(self, document: Document, explore: Callable[[str, str], None] | None = None) -> None:
        super().__init__()
        self._document = document
        self._is_test = explore is not None
        self._record: type[file_parts.FilePart] = schema.Test if self._is_test else schema.Treatment
        self.harm = Sheet(FormModel(document), "Harm", most_rows=_MOST_ROWS)
        self.harm_by_state = HarmByState(document)
        self.part = Sheet(FormModel(document), "Who takes part", most_rows=_MOST_ROWS)
        self.rules = RulesEditor(document)
        self._path: KeyPath = ()
        self.repeatable = QCheckBox("It can be repeated, and then gives a new, independent result")
        self.repeatable.clicked.connect(self._set_repeatable)
        self.dependence = DependenceEditor(document, explore or (lambda *_: None))
        self.supply = Sheet(FormModel(document), "Capacity and set-up cost", most_rows=_MOST_ROWS)
        self._sheets = {"supply": self.supply, "harm": self.harm, "part": self.part}
        self.folds = {
            "supply": Fold("Capacity and set-up cost", self.supply),
            "harm": Fold("Harm and side effects", boxed(column(self.harm, self.harm_by_state))),
            "part": Fold("Uptake and loss to follow-up", self.part),
            "rules": Fold("Rules for its use", boxed(column(self.rules, self.repeatable))),
            "dependence": Fold(
                "Dependence on another test", boxed(column(self.dependence, self.dependence.figures))
            ),
        }
        self.setLayout(column(*self.folds.values(), spacing=0))
        self.repeatable.setVisible(self._is_test)
        for name, section in _SECTIONS.items():
            if not fields_in(self._record, section):
                self.folds[name].hide()

    def show_item(self, path: KeyPath, is_wanted: bool) -> None:
        """Unless it `is_wanted`, it shows only if the item already uses a section."""
        item = get(self._document.draft, path)
        self._path = path
        if not isinstance(item, dict):
            self.hide()
            return
        used = {
            name: any(spec.path[0] in item for spec in fields_in(self._record, section))
            for name, section in _SECTIONS.items()
        }
        if self._is_test:
            self.dependence.show_item(path)
            self.harm_by_state.show_item(path)
            self.repeatable.setChecked(item.get("repeatable") is True)
            used["harm"] |= self.harm_by_state.is_used(path)
            used["rules"] |= bool(item.get("repeatable"))
        self.folds["supply"].setVisible(path[0] != "groups")
        for name, sheet in self._sheets.items():
            assert isinstance(sheet.model, FormModel)
            sheet.model.configure(self._headings(_SECTIONS[name], path, item))
        self.rules.show_item(path)
        for name, fold in self.folds.items():
            fold.follow((self._document.opened, path), used[name])
        self.setVisible(is_wanted or any(used.values()))

    def _set_repeatable(self, is_repeatable: bool) -> None:
        draft = put(self._document.draft, (*self._path, "repeatable"), is_repeatable or None)
        self._document.edit("Edit Repeatable", draft)

    def _headings(self, section: FieldSection, path: KeyPath, item: Draft) -> list[SheetHeading]:
        """The item's own figures in this section, and then the scenario's that go with them."""
        units = self._document.units
        headings = [described(spec, units, path) for spec in figures_in(self._record, section)]
        for spec in figures_in(schema.Scenario, section):
            if not spec.needs or item.get(spec.needs):
                headings.append(described(spec, units))
        baseline = FIELDS[schema.Scenario]["baseline"]
        if section is baseline.section and not self._is_test:
            headings.append(described(baseline, units, choices=names(self._document.draft, "treatments")))
        return headings

    def reveal(self, path: KeyPath) -> bool:
        """Opens the fold that holds this path, if any does."""
        if self._is_test and path[-1] == "repeatable":
            self.folds["rules"].open()
            self.repeatable.setFocus()
            return True
        if self._is_test and self.harm_by_state.reveal(path):
            self.folds["harm"].open()
            return True
        for name, section in _SECTIONS.items():
            specs = (*fields_in(self._record, section), *fields_in(schema.Scenario, section))
            if any(spec.path[0] in path for spec in specs):
                self.folds[name].open()
                if sheet := (self._sheets | {"dependence": self.dependence.figures}).get(name):
                    sheet.reveal(path)
                return True
        return False
