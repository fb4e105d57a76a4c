"""The cells of a Markov model, in which a figure that is typed with a range becomes a parameter."""

from dataclasses import replace

from healthprio.numerals.estimates import split_estimate
from healthprio.numerals.typed import SHOWN_IN_PERCENT, typed_in_percent
from healthprio.scenario.draft import Draft, get, is_number, items, put
from healthprio.scenario.formulas.cells import takes_formula
from healthprio.scenario.formulas.editing import with_parameter
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet_model import SheetHeading


class MarkovField(Field):
    """A Markov model's own figures have no ranges: they vary only with the parameters that they name."""

    def with_text(self, draft: Draft, text: str, in_percent: bool | None = None) -> Draft:
        typed = Field(**vars(self))
        value = get(typed.with_text(draft, text, in_percent), self.path)
        draft = put(draft, self.path, value)
        ends = split_estimate(text).interval
        if not (ends and is_number(value) and takes_formula(self.path)):
            return draft
        # The range is read as this cell reads its figures: as percentages, say, or as DALYs lost.
        of_range = replace(typed, ranged=True)
        if in_percent is None and self.kind in SHOWN_IN_PERCENT:
            in_percent = typed_in_percent([text], self.kind)
        interval = get(of_range.with_text(draft, " to ".join(ends), in_percent), of_range.location)
        draft, _ = with_parameter(draft, self.path)
        return put(draft, ("parameters", len(items(draft, "parameters")) - 1, "ranges", "value"), interval)


def in_markov_model(heading: SheetHeading) -> SheetHeading:
    return replace(heading, field=MarkovField(**vars(heading.field))) if heading.field.numeric else heading
