"""A figure as plain data. Nothing here knows how it is drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from healthprio.arrays import Floats
from healthprio.formatting import Units, number, percent, step_decimals
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.risks import is_skewed
from healthprio.presentation.table import Column, Kind, Table

Style = Literal["line", "dashed", "steps", "points", "area", "bars", "rows"]
# After the viridis ramp, with both ends drawn in so that they show on a light and on a dark background.
_RAMP = np.array(
    [(112, 96, 190), (62, 122, 180), (35, 147, 152), (36, 170, 131), (90, 190, 90), (160, 196, 30)]
)


def ramp_colour(share: float) -> str:
    """A colour for ordered series, from the first at 0 to the last at 1."""
    channels = (np.interp(share, np.linspace(0, 1, len(_RAMP)), channel) for channel in _RAMP.T)
    return "#" + "".join(f"{round(channel):02x}" for channel in channels)


@dataclass(frozen=True)
class Axis:
    title: str
    kind: Kind = "number"
    categories: Sequence[str] | None = None  # names for the positions 0, 1, 2…
    span: tuple[float, float] | None = None
    logarithmic: bool = False  # for shares, with a span

    def heading(self, units: Units) -> str:
        if self.kind == "health" and units.as_burden:
            return f"{units.level_title(self.title)} ({units.health_plural})"
        return f"{self.title} ({units.gain_plural})" if self.kind in ("health", "gain") else self.title

    def ticks(self, values: Sequence[float], step: float, units: Units) -> list[str]:
        if self.categories is not None:
            return [self.category(value) for value in values]
        if self.kind == "money":
            return units.money_ticks(values, step)
        if self.logarithmic:
            return [percent(value) for value in values]
        if self.kind == "health" and units.as_burden:
            values = [-value for value in values]
        if self.kind == "share":
            return [f"{number(100 * value, step_decimals(100 * step))}%" for value in values]
        return [number(value, step_decimals(step)) for value in values]

    def category(self, value: float) -> str:
        names = self.categories or ()
        return names[round(value)] if 0 <= round(value) < len(names) else ""

    def show(self, value: float, spread: float, units: Units) -> str:
        if self.categories is not None:
            return self.category(value)
        if self.kind == "money":
            return units.big_money(value, spread)
        if self.kind in ("health", "gain"):
            return (units.health if self.kind == "health" else units.gain)(value, spread / 10)
        return Column("", self.kind).show(value)


def risk_axis(risks: ArrayLike, title: str = "Risk before testing") -> Axis:
    """On a straight scale, the risks of a rare disease would all lie at one end."""
    known = np.asarray(risks, dtype=float)
    if not is_skewed(known):
        return Axis(title, "share")
    return Axis(
        title, "share", span=(known[known > 0].min() / 1.3, min(known.max() * 1.3, 1)), logarithmic=True
    )


@dataclass(frozen=True)
class Series:
    """A series with a name has a line in the legend.

    Areas and bars rise from `base`; rows run right from it.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: str | int
    style: Style = "line"
    symbol: str = "o"
    size: float = 7
    hollow: bool = False
    thickness: float = 2
    base: ArrayLike = 0.0
    width: float = 0.8
    notes: Sequence[str] | None = None  # what to say of each point on hovering
    labels: Sequence[str] | None = (
        None  # what to write beside each point, where there is room; it may have two lines
    )
    key: str = ""  # tells a page what was clicked
    in_legend: bool = True
    gloss: str = ""  # what the name means, which the legend adds in brackets
    washed: bool = False  # a line with a pale fill between it and `base`

    @property
    def title(self) -> str:
        return f"{self.name} ({self.gloss})" if self.gloss else self.name


@dataclass(frozen=True)
class Heat:
    """`values[row, column]`, with rows at 0, 1, 2… and columns at the evenly spaced `x`."""

    values: Floats
    x: Floats

    @property
    def edges(self) -> tuple[float, float]:
        """Where the first column starts and the last one ends."""
        width = float(self.x[1] - self.x[0]) if len(self.x) > 1 else max(abs(float(self.x[0])) / 50, 1.0)
        return float(self.x[0]) - width / 2, float(self.x[-1]) + width / 2


@dataclass(frozen=True)
class Guide:
    """A line across the plot. It is named in the legend, unless it is upright and has a `tag` at its top."""

    name: str
    x: float | None = None
    y: float | None = None
    tag: str = ""


@dataclass(frozen=True)
class Subplot:
    series: Sequence[Series] = ()
    guides: Sequence[Guide] = ()
    title: str = ""
    heat: Heat | None = None


@dataclass(frozen=True)
class Chart:
    """Panels stand side by side on the same axes. `scale` is the colour bar of their heatmaps."""

    title: str
    x: Axis
    y: Axis
    panels: Sequence[Subplot]
    units: Units
    table: Callable[[], Table] | None = None
    scale: Axis | None = None
    scale_colour: str | int = "accent"


@dataclass(frozen=True)
class Flow:
    """Trees of steps, drawn as a flow chart."""

    title: str
    roots: Sequence[GuidelineNode]
    units: Units = field(default_factory=Units)
    indented: bool = False  # each step goes below the one before it, which suits a narrow place
    may_outline: bool = False  # on screen it shows only the rules, if it would otherwise have to scroll


@dataclass(frozen=True)
class Hit:
    """A place on a chart, and the point nearest to it, if any is near."""

    panel: int
    x: float
    y: float
    series: Series | None = None
    index: int = 0

    @property
    def point(self) -> tuple[float, float]:
        if self.series is None:
            return self.x, self.y
        return float(np.asarray(self.series.x)[self.index]), float(np.asarray(self.series.y)[self.index])
