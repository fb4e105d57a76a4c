"""The description of one field of the file. Its type, bounds and default are read from the schema.

The descriptions themselves are in the package `fields`.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, ForwardRef, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from healthprio import limits
from healthprio.scenario import schema
from healthprio.scenario.file_parts import FilePart

FieldKind = Literal[
    "text",
    "choice",
    "flag",
    "structure",  # a list or an object, whose own fields are described apart
    "money",
    "count",
    "number",
    "year",
    "share",  # a probability
    "risk",  # a probability that is usually small, and may be entered as a band
    "rate",  # a yearly rate or chance, entered like a risk
    "health",  # a level of health. The file holds DALYs lost with a minus sign
    "health_loss",  # an amount by which health falls, in any unit of health
]


class FieldSection(Enum):
    """Where a field is edited."""

    MAIN = auto()  # beside the name of the item, or among the model's settings
    HARM = auto()
    PARTICIPATION = auto()
    SUPPLY = auto()  # these hold for the whole population, so a group's own item has none
    RULES = auto()
    DEPENDENCE = auto()
    PERSPECTIVE = auto()
    ADVANCED = auto()
    OWN = auto()  # it has a control of its own, or none


@dataclass(eq=False)
class FieldSpec:
    """One field of a record, such as a test's `cost`. Words that are left empty are made from `label`."""

    name: str  # its key, or the keys that lead to it within the record, such as `diseased.health`
    kind: FieldKind
    label: str = ""  # in lower case, as in the name of an uncertain input. By default it is the key's words
    _: KW_ONLY
    ranged: bool = False  # it can have a 95% range, and is then drawn. Such a field takes a formula too
    formula: bool = False
    version: int = 1  # the format version that brought it, if that came after the record's own
    formula_version: int = 2  # the format version from which it takes a formula, if it takes one
    in_any_version: bool = False  # it came later too, but changes no model, so it raises no version
    needs: str = ""  # it has no effect unless some test has a value for this key

    # In the window. `{currency}` and `{health}` stand for the model's units.
    section: FieldSection = FieldSection.MAIN
    title: str = ""
    hint: str = ""
    burden_title: str = ""  # in place of `title` and `hint` where health is counted in DALYs lost
    burden_hint: str = ""
    when_empty: str | None = None  # what an empty cell shows, if not the default

    # In messages and files.
    phrase: str = ""  # in the report, and among the columns of an import
    place: str = ""  # in a message about a problem with it
    column: str = ""  # its heading in a workbook. Saved workbooks are read by it, so it must never change
    has_column: bool = True  # otherwise a workbook holds it among the row's JSON

    # On import.
    importable: bool = True
    headings: str = ""  # a pattern for the headings that mean it, in lower case and without punctuation
    never_tiny: bool = False  # nobody reports it below 1%, so a figure above 1 is a percentage
    never_thousands: bool = False  # so the mark in `1,927` is a decimal one

    record: type[FilePart] = FilePart  # set by the package `fields`

    def __post_init__(self) -> None:
        self.path = tuple(self.name.split("."))
        self.key = self.path[-1]
        self.is_numeric = self.kind not in ("text", "choice", "flag", "structure")
        self.formula = self.formula or self.ranged
        self.has_column = self.has_column and self.kind != "structure"
        self.label = self.label or " ".join(self.path).replace("_", " ")
        self.title = self.title or capitalised(self.label)
        self.phrase = self.phrase or self.label
        self.place = self.place or (self.label if len(self.path) == 1 else self.key.replace("_", " "))
        self.column = self.column or capitalised(self.label)
        self.headings = self.headings or re.sub(r"[\W_]+", " ", self.label.casefold()).strip()

    @cached_property
    def part(self) -> type[FilePart]:
        """The class of the object that holds the key: the record's, or that of an object inside it."""
        part = self.record
        for key in self.path[:-1]:
            inner = inner_part(part, key)
            assert inner is not None
            part = inner
        return part

    @property
    def _declared(self) -> FieldInfo:
        return declared_fields(self.part)[self.key]

    @property
    def is_required(self) -> bool:
        return self._declared.is_required()

    @property
    def default(self) -> Any:
        """None if the schema gives it no value."""
        return None if self.is_required or self._declared.default_factory else self._declared.default

    @property
    def choices(self) -> tuple[str, ...]:
        literals = (each for each in _within(self._declared) if get_origin(each) is Literal)
        return get_args(next(literals, None))

    @property
    def is_list(self) -> bool:
        return holds_list(self.part, self.key)

    @property
    def is_by_name(self) -> bool:
        """Whether it is an object with a figure for each name, as the chances of moving to each state are."""
        return self.is_numeric and holds_names(self.part, self.key)

    @cached_property
    def _constraints(self) -> dict[str, float]:
        return {
            side: getattr(each, side)
            for each in _within(self._declared)
            for side in ("ge", "gt", "le", "lt")
            if hasattr(each, side)
        }

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that it can be. The limit on the size of all numbers counts as no bound."""
        low = self._constraints.get("ge", self._constraints.get("gt", -math.inf))
        high = self._constraints.get("le", self._constraints.get("lt", math.inf))
        return (low if low > -limits.MAGNITUDE else -math.inf, high if high < limits.MAGNITUDE else math.inf)

    @property
    def excludes_bounds(self) -> bool:
        """Whether it must lie strictly between them, as an AUC must."""
        return "gt" in self._constraints or "lt" in self._constraints

    @property
    def is_probability(self) -> bool:
        return self.kind in ("share", "risk") and self.bounds == (0, 1)

    def holder_in(self, item: FilePart) -> Any:
        """The object of a validated record that holds the key. None if that object is absent."""
        holder: Any = item
        for key in self.path[:-1]:
            holder = getattr(holder, key, None)
        return holder

    def value_in(self, item: FilePart) -> Any:
        """Its value in a validated record."""
        holder = self.holder_in(item)
        attribute = next(
            name for name, each in self.part.model_fields.items() if self.key in (name, each.alias)
        )
        return self.default if holder is None else getattr(holder, attribute)


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


@cache
def declared_fields(part: type[FilePart]) -> dict[str, FieldInfo]:
    """The schema's fields, by their keys in the file."""
    return {field.alias or name: field for name, field in part.model_fields.items()}


@cache
def inner_part(part: type[FilePart], key: str) -> type[FilePart] | None:
    """The class of the object, or of each object, under this key. None if it holds no objects."""
    # A variant's lists are checked only once it is applied. Their items have the keys of the scenario's.
    declared = declared_fields(schema.Scenario if part is schema.Variant else part)[key]
    parts = (each for each in _within(declared) if isinstance(each, type) and issubclass(each, FilePart))
    return next(parts, None)


@cache
def holds_list(part: type[FilePart], key: str) -> bool:
    return any(get_origin(each) is tuple for each in _within(declared_fields(part)[key]))


@cache
def holds_names(part: type[FilePart], key: str) -> bool:
    """Whether the key holds an object whose keys are names, as `by_state` and `ranges` do."""
    return get_origin(declared_fields(part)[key].annotation) is dict


def _within(annotation: Any) -> Iterator[Any]:
    """A type annotation, and every type and constraint that it is made of."""
    if isinstance(annotation, ForwardRef):
        annotation = getattr(schema, annotation.__forward_arg__)
    yield annotation
    if isinstance(annotation, FieldInfo):
        inner = (annotation.annotation, *annotation.metadata)
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from _within(each)
