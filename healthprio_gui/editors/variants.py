"""The editor of what-if variants."""

from typing import Any

from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio.formatting import STATES, percent, plural
from healthprio.scenario import file_parts, schema
from healthprio.scenario.accuracy import FORMS
from healthprio.scenario.checks import accuracy_of, mean_risk
from healthprio.scenario.draft import Draft, get, is_number, items, put, records
from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields import FIELDS, figures_in, optional_figures
from healthprio.scenario.formulas.worked import worked_out
from healthprio.scenario.variants import Variation
from healthprio_gui.editors.base import heading
from healthprio_gui.editors.by_state import keys_at
from healthprio_gui.editors.described import typed_kind
from healthprio_gui.editors.dialogs import SpreadDialog
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row, shares
from healthprio_gui.state.document import Document


def _entered(record: type[file_parts.FilePart], item: Draft, *, supply: bool) -> list[FieldSpec]:
    """The optional figures that the item has: its limits of supply, or else all the others."""
    specs = (spec for spec in optional_figures(record) if (spec.section is FieldSection.SUPPLY) == supply)
    return [spec for spec in specs if get(item, spec.path) is not None]


class VariantsEditor(QWidget):
    """The variants, and for the chosen one each input that it may change. An empty cell is no change."""

    def __init__(self, document: Document, import_population: Any, *last_buttons: QWidget) -> None:
        super().__init__()
        self.document = document
        variants = ListModel(
            document, ("variants",), lambda draft: {"name": variants.fresh_name(draft, "Variant")}
        )
        variants.configure([heading("Name", "name", "text")])
        self.variants = Sheet(variants, "Variants")
        self.variants.view.selectionModel().currentRowChanged.connect(self._show_variant)
        self._form = FormModel(document)
        self.changes = Sheet(self._form, "Changes of the chosen variant")
        self._population = Label()
        self._buttons = [
            button("Import…", lambda: import_population(self.use_population)),
            button("From Mean and Spread…", lambda: SpreadDialog(self, document, self.use_population).open()),
            button("As in the Model", lambda: self.use_population({})),
        ]
        right = column(
            Label("A value in grey is the model's own. Clear a value to follow the model again.", "muted"),
            self.changes,
            self._population,
            row(*self._buttons, STRETCH, *last_buttons),
            grow=self.changes,
        )
        self.setLayout(shares(row(self.variants, right, spacing=space(PAD)), 1, 2))

    @property
    def chosen(self) -> KeyPath:
        return "variants", self.variants.view.chosen_row

    def refresh(self) -> None:
        self.variants.model.refresh()
        self._show_variant()

    def use_population(self, source: Draft) -> None:
        draft = put(
            self.document.draft, ("groups",), source.get("groups") or self.document.draft.get("groups")
        )
        self.document.edit(
            "Set the Variant's Population", put(draft, (*self.chosen, "segments"), source.get("segments"))
        )

    def _show_variant(self) -> None:
        draft = self.document.draft
        variant = get(self.document.draft, self.chosen)
        exists = isinstance(variant, dict)
        self._form.configure(self._headings(self.document.numbers) if exists else [])
        for each in self._buttons:
            each.setEnabled(exists)
        if not exists:
            self._population.say("To make a variant, type its name in the list.")
        elif variant.get("segments") is None:
            self._population.say("Its patients are those of the model. To give it others:")
        else:
            changed = worked_out(Variation.read(variant).applied_to(draft)).numbers
            own = (
                f"{plural(len(items(variant, 'segments')), 'risk group')} with a mean risk of "
                f"{percent(mean_risk(changed) or 0)}"
            )
            self._population.say(f"It has its own patients, in {own}.")

    def _headings(self, draft: Draft) -> list[SheetHeading]:
        value = FIELDS[schema.Parameter]["value"]
        headings = [self._patch("parameters", each, value, "") for _, each in records(draft, "parameters")]
        share = FIELDS[schema.DiseaseState]["share"]
        for _, state in records(draft, "states"):
            if state.get("share") is not None:
                headings.append(self._patch("states", state, share, share.label))
        for _, event in records(draft, "events"):
            headings += [self._patch("events", event, spec, spec.phrase) for spec in figures_in(schema.Event)]
        for _, test in records(draft, "tests"):
            headings += [*self._test_headings(test), *self._named_headings("tests", test)]
        for _, treatment in records(draft, "treatments"):
            outcomes = [spec for spec in figures_in(schema.Treatment) if spec.is_required]
            specs = [*_entered(schema.Treatment, treatment, supply=False), *outcomes]
            headings += [self._patch("treatments", treatment, spec, spec.label) for spec in specs]
            headings += self._named_headings("treatments", treatment)
        for kind, record in (("tests", schema.Test), ("treatments", schema.Treatment)):
            for _, item in records(draft, kind):
                specs = _entered(record, item, supply=True)
                headings += [self._patch(kind, item, spec, spec.label) for spec in specs]
        path = (*self.chosen, "stages")

        def stages(before: Draft, text: Any) -> Draft:
            sizes = str(text or "").replace(",", " ").split()
            return put(
                before,
                path,
                None if text is None else [int(s) if s.isdecimal() else s for s in sizes if s != "none"],
            )

        def listing(data: Draft, where: KeyPath) -> str | None:
            return None if get(data, where) is None else ", ".join(map(str, items(data, *where))) or "none"

        cost = Field(("stage_cost",), "money")
        return [
            SheetHeading(
                "Tests in each stage",
                Field(
                    path,
                    "text",
                    optional=True,
                    placeholder=listing(draft, ("stages",)) or "",
                    getter=lambda d: listing(d, path),
                    setter=stages,
                ),
                "Such as 2, 1 for two stages, or none.",
            ),
            SheetHeading(
                "Cost of a stage",
                Field((*self.chosen, "stage_cost"), "money", optional=True, placeholder=cost.shown(draft)),
            ),
            *headings,
        ]

    def _test_headings(self, test: Draft) -> list[SheetHeading]:
        fields = FIELDS[schema.Test]
        accuracy = [fields[key] for key in (*FORMS["binary"], *FORMS["ratios"]) if key in test]
        if not accuracy:
            # A test in any other form is changed through its AUC.
            known = accuracy_of(test)
            test = {"auc": known.auc if known else None} | test
            accuracy = [fields["auc"]]
        return [
            # A likelihood ratio goes by its shorter name, to leave room for the test's.
            self._patch("tests", test, spec, spec.column if spec.key in FORMS["ratios"] else spec.label)
            for spec in (fields["cost"], *accuracy, *_entered(schema.Test, test, supply=False))
        ]

    def _named_headings(self, kind: str, item: Draft) -> list[SheetHeading]:
        """The figures that a test or treatment has for one state or event."""
        record = schema.TestInState if kind == "tests" else schema.OutcomeInState
        holders: dict[KeyPath, str] = {(): ""} | {(state,): f" {who}" for state, who in STATES.items()}
        headings = []
        for state in keys_at(item, ("by_state",)):
            place: KeyPath = ("by_state", state)
            holders[place] = f" {STATES.get(state, f'in “{state}”')}"
            for spec in figures_in(record):
                if get(item, (*place, spec.key)) is not None:
                    headings.append(
                        self._patch(kind, item, spec, spec.label + holders[place], (*place, spec.key))
                    )
        for place, who in holders.items():
            for event in keys_at(item, (*place, "events")):
                spec = FIELDS[record]["events"]
                headings.append(self._patch(kind, item, spec, f"“{event}”{who}", (*place, "events", event)))
        return headings

    def _patch(self, kind: str, item: Draft, spec: FieldSpec, title: str, key: KeyPath = ()) -> SheetHeading:
        """The row in which the variant changes one figure of this item: that at `key`, or else the spec's
        own."""
        where = (*self.chosen, kind)
        name = item.get("name")
        key = key or spec.path
        form = typed_kind(spec)
        if spec.is_by_name and is_number(usual := get(item, key)) and usual <= 1:
            form = "risk"
        patches = items(self.document.draft, *where)
        place = next((k for k, patch in enumerate(patches) if get(patch, ("name",)) == name), len(patches))

        def change(before: Draft, value: Any) -> Draft:
            own = next(
                (patch for patch in items(before, *where) if get(patch, ("name",)) == name), {"name": name}
            )
            own = {k: v for k, v in put(own, key, value).items() if v != {}}
            others = [patch for patch in items(before, *where) if get(patch, ("name",)) != name]
            if len(own) > 1:
                others.insert(place, own)
            return put(before, where, others or None)

        field = Field(
            (*where, place, *key),
            form,
            optional=True,
            placeholder=Field((*where, place, *key), form, getter=lambda _: get(item, key)).shown(
                self.document.draft
            ),
            setter=change,
        )
        return SheetHeading(f"{name}: {title}" if title else str(name), field)
