"""What the model's pages share."""

from collections.abc import Iterator

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QPushButton

from healthprio.errors import KeyPath
from healthprio.numerals.typed import Kind
from healthprio.scenario.draft import Draft, get, names, put, records
from healthprio.scenario.fields import FIELDS, SUPPLY
from healthprio.scenario.schema import Test
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.widgets import DropDown, Label, button
from healthprio_gui.state.document import Document


def heading(title: str, path: KeyPath | str, kind: Kind, characters: int = 12) -> SheetHeading:
    """A plain heading. A figure of the file gets its own from `described`."""
    return SheetHeading(title, Field((path,) if isinstance(path, str) else path, kind), characters=characters)


def _for_a_group(shared: Draft) -> Draft:
    """A capacity and a set-up cost belong to the whole population, so a group's copy has neither."""
    return {key: value for key, value in shared.items() if key not in SUPPLY}


_SOURCE = FIELDS[Test]["source"]
SOURCE = SheetHeading(_SOURCE.title, Field(_SOURCE.path, "text", optional=True), _SOURCE.hint)


class EditorPage(Page):
    help_topic = "building-a-model"
    example = ""  # a line that shows what goes in the step's table, such as "For example: D-dimer, £12, …"
    import_requested = Signal(str)
    fit_requested = Signal()
    answered = Signal()  # `is_answered` has changed, though the draft may not have

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.example_line = Label(self.example, "muted")
        self.body.addWidget(self.example_line)
        self._offer_example()
        document.replaced.connect(self._offer_example)
        document.changed.connect(self.outdated)

    @property
    def is_unfinished(self) -> bool:
        """Whether any cell of the model, in whichever step, is still to be filled in."""
        return bool(self.document.review.blanks)

    def is_filled(self, *keys: str) -> bool:
        """Whether nothing is still asked for under these keys of the draft, such as "tests"."""
        return not any(blank.path[0] in keys for blank in self.document.review.blanks)

    @property
    def is_answered(self) -> bool:
        """False while the step waits for a choice that no empty cell stands for."""
        return True

    def places(self) -> Iterator[KeyPath]:
        """The places of the draft that the step shows, in the order in which they are filled in."""
        for sheet in self._sheets():
            for line in range(sheet.model.item_count):
                fields = (sheet.model.field(line, column) for column in range(sheet.model.columnCount()))
                yield from (field.location for field in fields if field is not None)

    def start_typing(self) -> None:
        """Puts the cursor in the first empty cell of the first unfinished row, or else in the first table."""
        blanks = {blank.path for blank in self.document.review.blanks}
        sheets = self._sheets()
        for sheet in sheets:
            model = sheet.model
            # A long table of a finished model is not searched.
            for line in range(model.item_count if blanks else 0):
                cells = {k: field for k in range(model.columnCount()) if (field := model.field(line, k))}
                if any(field.location in blanks for field in cells.values()):
                    # An optional name counts too, since typing runs from left to right.
                    empty = (k for k, f in cells.items() if f.location in blanks or self._is_unnamed(f))
                    sheet.view.setFocus()
                    sheet.view.go_to(line, next(empty))
                    return
        if sheets:
            sheets[0].view.setFocus()

    def _is_unnamed(self, field: Field) -> bool:
        return field.path[-1:] == ("name",) and not field.stored(self.document.draft)

    def _sheets(self) -> list[Sheet]:
        """Those in sight, from the top down."""
        self.body.activate()
        shown = [
            each for each in self.findChildren(Sheet) if each.isVisible() and each.window() is self.window()
        ]
        return sorted(shown, key=lambda sheet: sheet.mapTo(self, QPoint()).y())

    def _offer_example(self) -> None:
        """A model that was opened unfinished keeps its examples, so that no table moves as one types."""
        self.example_line.say(self.example if self.is_unfinished else "")

    def fit_button(self) -> QPushButton:
        return button(
            "From Patient Records…",
            self.fit_requested.emit,
            "Work out the risks and the tests' accuracy from a table with one row for each patient.",
            icon="users",
            link=True,
        )


class Scope(DropDown):
    """Chooses between the tests or treatments that everyone shares and one group's own."""

    def __init__(self, page: EditorPage, kind: str) -> None:
        super().__init__(on_change=page.outdated)
        self._document = page.document
        self._kind = kind
        self.setAccessibleName(f"Whose {kind}")

    @property
    def group(self) -> int | None:
        return self.value if isinstance(self.value, int) else None

    @property
    def path(self) -> KeyPath:
        return (self._kind,) if self.group is None else ("groups", self.group, self._kind)

    def refresh(self) -> None:
        groups = [
            (f"Only for {group.get('name', '')}", path[-1])
            for path, group in records(self._document.draft, "groups")
        ]
        self.offer([("For all patients", None), *groups])
        self.setVisible(bool(groups))

    def follow(self, path: KeyPath) -> None:
        self.choose(path[1] if path[:1] == ("groups",) else None)

    def next_override(self, draft: Draft) -> Draft | None:
        """A copy of the first shared item that the group does not have its own of yet."""
        own = names(draft, *self.path)
        free = (_for_a_group(item) for _, item in records(draft, self._kind) if item.get("name") not in own)
        return next(free, None) if self.group is not None else None

    def name_heading(self) -> SheetHeading:
        """A group's item is named by choosing the shared one that it replaces, whose figures it
        then starts from.
        """
        if self.group is None:
            return heading("Name", "name", "text", characters=20)

        def adapt(draft: Draft, row: KeyPath, field: Field) -> Field:
            def switch(before: Draft, name: object) -> Draft:
                shared = next(
                    (item for _, item in records(before, self._kind) if item.get("name") == name), None
                )
                return put(
                    before, row, _for_a_group(shared) if shared else get(before, row, {}) | {"name": name}
                )

            return Field(field.path, "choice", choices=names(draft, self._kind), setter=switch)

        return SheetHeading("Replaces", Field(("name",), "choice"), characters=20, adapt=adapt)
