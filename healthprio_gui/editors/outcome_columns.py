"""The columns of the table of treatments: the price, and health and later costs in each state."""

from dataclasses import replace

from healthprio.errors import KeyPath
from healthprio.formatting import Units
from healthprio.scenario import schema
from healthprio.scenario.draft import Draft, get, put, records
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.formulas.cells import range_of
from healthprio_gui.editors.by_state import health_unit
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet_model import SheetHeading

_PRICE = "treatment_cost"
_PATIENTS = {"diseased": "with the disease", "healthy": "without it"}
_LATER_HINT = "What care costs afterwards, such as for the disease itself. Leave it empty if there is none."


class _OnePrice(Field):
    """The file holds a price for each state. This cell edits that for the diseased, and the other follows."""

    def with_text(self, draft: Draft, text: str, in_percent: bool | None = None) -> Draft:
        draft = super().with_text(draft, text, in_percent)
        other = (*self.path[:-2], "healthy", _PRICE)
        draft = put(draft, other, get(draft, self.path))
        return put(draft, range_of(other), get(draft, range_of(self.path)))


def has_two_prices(draft: Draft, treatments: KeyPath) -> bool:
    """Whether the price of any treatment in this list, or its range, differs without the disease."""
    return any(
        get(treatment, ("diseased", *keys)) != get(treatment, ("healthy", *keys))
        for _, treatment in records(draft, *treatments)
        for keys in ((_PRICE,), ("ranges", _PRICE))
    )


def at_the_one_price(path: KeyPath) -> KeyPath:
    """A problem with either price belongs at the one cell that sets both."""
    return tuple("diseased" if key == "healthy" and _PRICE in path else key for key in path)


def _empty_means_none(draft: Draft, _: KeyPath, field: Field) -> Field:
    if field.ranged or get(draft, range_of(field.path)) is not None:
        return field
    is_none = get(draft, field.path) == 0
    return replace(
        field,
        optional=True,
        placeholder="none" if is_none else "",
        getter=(lambda _: None) if is_none else None,
        setter=lambda before, value: put(before, field.path, value or 0),
    )


def outcome_headings(units: Units, *, two_prices: bool) -> list[SheetHeading]:
    def in_each_state(key: str, title: str) -> list[SheetHeading]:
        return [
            replace(described(FIELDS[schema.Treatment][f"{state}.{key}"], units), title=f"{title}\n{who}")
            for state, who in _PATIENTS.items()
        ]

    price = f"Price ({units.currency})"
    prices = in_each_state(_PRICE, price)
    if not two_prices:
        prices = [replace(prices[0], title=price, field=_OnePrice(**vars(prices[0].field)))]
    health = f"{units.health_plural} lost" if units.as_burden else f"Health{health_unit(units)}"
    later = in_each_state("post_cost", f"Later costs ({units.currency})")
    return [
        *prices,
        *in_each_state("health", health),
        *(replace(heading, hint=_LATER_HINT, adapt=_empty_means_none) for heading in later),
    ]
