"""Numbers as people read them."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from healthprio.tolerances import AGREEMENT

STATES = {"diseased": "with the disease", "healthy": "without the disease"}
_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))
_AS_BURDEN = (
    ("Lowest health", "Highest burden"),
    ("ceiling", "floor"),
    ("Health", "Burden"),
    ("Total health", "Total burden"),
)
_AVERTED = " averted"
_COUNTED = re.compile(
    r"(.+?)((?: \w+ly)? (?:averted|avoided|prevented|found|detected|diagnosed|treated|cured|saved|gained))"
)
_MASS_NOUNS = ("health", "utility", "time", "burden", "mortality", "morbidity")
_PLURAL_NOUNS = ("people", "children", "women", "men")
# The first that matches a noun makes its plural. One that already ends in a plural's “s” matches none.
_PLURAL_ENDINGS = (
    (r"\blife$", "lives"),
    (r"\bchild$", "children"),
    (r"\bwoman$", "women"),
    (r"sis$", "ses"),
    (r"(ss|sh|ch|x)$", r"\1es"),
    (r"([^aeiou])y$", r"\1ies"),
    (r"([a-rt-z])$", r"\1s"),
)

# An axis's step is a round number, but for up to this share of it.
_STEP_ERROR = 1e-6


def in_dalys(health_unit: object) -> bool:
    return str(health_unit).upper() in ("DALY", "DALYS")


def _is_count(unit: str) -> bool:
    """Whether the unit is something counted, with what happens to it: “case found” or “deaths averted”."""
    counted = _COUNTED.fullmatch(unit)
    return counted is not None and counted[1].rpartition(" ")[2].lower() not in _MASS_NOUNS


def _plural_unit(unit: str) -> str:
    """A unit whose plural is not certain, such as “utility”, stays as the user wrote it."""
    counted = _COUNTED.fullmatch(unit)
    noun, rest = counted.groups() if counted else (unit, "")
    word = noun.rpartition(" ")[2]
    if word.upper() in ("QALY", "DALY", "LY") or word.endswith("year"):
        return f"{noun}s{rest}"
    if not _is_count(unit) or word.lower() in _PLURAL_NOUNS:
        return unit
    for ending, replacement in _PLURAL_ENDINGS:
        if re.search(ending, word):
            return re.sub(ending, replacement, noun) + rest
    return unit


def is_no_treatment(name: str) -> bool:
    """The baseline is often real care, such as surgery. Only its name can tell."""
    return bool(re.fullmatch(r"(?i)no .+|do(n't| not) treat|(do )?nothing|none|untreated", name))


def number(value: float, decimals: int = 0) -> str:
    text = f"{abs(value):,.{decimals}f}"
    return f"−{text}" if value < 0 and text.strip("0.,") else text


def significant(value: float, digits: int = 3, most_decimals: int = 6) -> str:
    """At least this many significant digits, less trailing zeros; whole numbers in full."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    text = number(value, decimals_for(value, digits, most_decimals))
    return text.rstrip("0").rstrip(".") if "." in text else text


def to_digits(value: float, digits: int) -> float:
    """The value rounded to so many significant digits: 1,234.5 to two is 1,200."""
    return float(f"{value:.{digits}g}")


def decimals_for(size: float, digits: int, most: int = 6) -> int:
    """The decimals that show a value of this size to so many digits."""
    if not size or not math.isfinite(size):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), most)


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def percent(share: float, digits: int = 3) -> str:
    text = significant(100 * share, digits)
    # Rounding must not turn "almost all" into "all".
    if text == "100" and share < 1 - AGREEMENT:
        return ">99.9%" if share > 0.9995 else f"{number(100 * share, 1)}%"
    return f"{text}%"


def risk_range(low: float, high: float, digits: int = 3) -> str:
    first, last = percent(low, digits), percent(high, digits)
    return first if first == last else f"{first[:-1]}–{last}"


def people(count: float) -> str:
    return significant(count, 2, 3)


def plural(count: float, noun: str) -> str:
    text = people(count)
    return f"{text} {noun}{'' if text == '1' else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


@dataclass(frozen=True)
class Units:
    """A scenario's currency and unit of health."""

    currency: str = "€"
    health_unit: str = "QALY"
    as_burden: bool = False  # levels of health are 0 or less, and are shown as positive DALYs lost

    @property
    def health_plural(self) -> str:
        """For levels of health: QALYs, or infections averted."""
        return _plural_unit(self.health_unit)

    @property
    def gain_unit(self) -> str:
        """For gains in health, which in DALYs are DALYs averted."""
        return self.health_unit + self._averted

    @property
    def _averted(self) -> str:
        return _AVERTED if in_dalys(self.health_unit) else ""

    @property
    def gain_plural(self) -> str:
        return self.health_plural + self._averted

    def level_title(self, title: str) -> str:
        """A heading about health, turned into one about the burden where that is what is shown."""
        for health, burden in _AS_BURDEN if self.as_burden else ():
            title = title.replace(health, burden)
        return title

    def money(self, value: float, decimals: int | None = None) -> str:
        if decimals is None:
            decimals = 0 if abs(value) >= 1000 or abs(value - round(value)) < 0.005 else 2
        return self._priced(number(value, decimals))

    def big_money(self, value: float, spread: float | None = None) -> str:
        """€169.0M. `spread` is the range of the values that it must be told apart from."""
        if abs(value) < 1e6:
            return self.money(value)
        size, suffix = next(scale for scale in _SCALES if abs(value) >= scale[0])
        decimals = decimals_for(spread / size, 3, 4) if spread else decimals_for(value / size, 3)
        return self._priced(number(value / size, max(decimals, 1)) + suffix)

    def money_ticks(self, values: Sequence[float], step: float) -> list[str]:
        """Labels for an axis, in one scale: €160M, €170M."""
        top = max(map(abs, values), default=0)
        size, suffix = next((s for s in _SCALES if top >= s[0] * (10 if s[1] == "k" else 1)), (1.0, ""))
        if step < size / 100:
            size, suffix = 1.0, ""
        decimals = step_decimals(step / size)
        return [self._priced(number(v / size, decimals) + suffix if v else "0") for v in values]

    def about(self, value: float) -> str:
        """Money to two significant digits."""
        value = to_digits(value, 2)
        if abs(value) >= 1e6:
            size, suffix = next(scale for scale in _SCALES if abs(value) >= scale[0])
            return self._priced(number(value / size, decimals_for(value / size, 2)) + suffix)
        return self.money(value, decimals_for(value, 2, 8) if abs(value) < 0.1 else None)

    def amount(self, value: float, spread: float | None = None, digits: int = 3) -> str:
        """12.5 QALYs. `spread` is the range of the values that it must be told apart from."""
        text = number(value, decimals_for(spread, 3, 5)) if spread else significant(value, digits, 5)
        return f"{text} {self.health_unit if text == '1' else self.health_plural}"

    def health(self, value: float, spread: float | None = None) -> str:
        """A level of health: “763,513 QALYs”, or “8,304 DALYs” of burden."""
        return self.amount(-value, spread) if self.as_burden else self.gain(value, spread)

    def gives(self, value: float, spread: float | None = None) -> str:
        """“gives 763,513 QALYs”, or “leaves a burden of 8,304 DALYs”."""
        if self.as_burden:
            return f"leaves a burden of {self.amount(-value, spread)}"
        return self.gains(value, spread) if self._averted else f"gives {self.amount(value, spread)}"

    def gain(self, value: float, spread: float | None = None) -> str:
        return self.amount(value, spread) + self._averted

    def gains(self, value: float, spread: float | None = None, ending: str = "s") -> str:
        """“gains 12 QALYs”, “averts 12 DALYs” or “averts 12 infections”; for a loss, “loses” or “adds”."""
        amount = self.amount(abs(value), spread)
        averts = bool(self._averted) or amount.endswith(_AVERTED)
        verb = (("gain", "lose"), ("avert", "add"))[averts][bool(value < 0)]
        return f"{verb}{ending} {amount.removesuffix(_AVERTED)}"

    def gains_more(self, value: float, spread: float | None = None, ending: str = "s") -> str:
        """“gains 10 more QALYs”, or “averts 10 fewer DALYs”."""
        verb, figure, unit = self.gains(abs(value), spread, ending).split(" ", 2)
        countable = self.health_plural != self.health_unit or self._averted or _is_count(self.health_unit)
        return f"{verb} {figure} {'more' if value >= 0 else 'fewer' if countable else 'less'} {unit}"

    def gives_up(self, value: float) -> str:
        return self.gains_more(-value) if self._averted else f"gives up {self.amount(value)}"

    def per_health(self, price: float) -> str:
        return f"{self.big_money(price)} per {self.gain_unit}"

    def _priced(self, text: str) -> str:
        sign = "−" if text.startswith("−") else ""
        gap = "\u00a0" if self.currency[-1:].isalpha() else ""
        return f"{sign}{self.currency}{gap}{text.removeprefix('−')}"


def step_decimals(step: float) -> int:
    """The decimals that multiples of this step need."""
    return next((d for d in range(8) if abs(round(step, d) - step) <= abs(step) * _STEP_ERROR), 8)


def suggestion(wrong: str, known: Sequence[str]) -> str:
    """“ Did you mean …?”, if a known name is close to the wrong one."""
    close = difflib.get_close_matches(wrong.casefold()[:100], [name.casefold() for name in known], 1, 0.75)
    return next((f" Did you mean “{name}”?" for name in known if name.casefold() in close), "")
