"""The sheet "Risks", which lets a reader type a mean risk and moves every segment's odds by one factor.

Risks of 20% and 50% in equal segments have the mean 35%. A mean of 50% doubles the odds, so they become 33%
and 67%, as in the sensitivity analysis. The factor has no closed form, so a column of cells finds it, by
Newton's method on the log odds of the mean. While the mean risk is the segments' own, the factor is 1.
"""

from collections.abc import Mapping

from healthprio.exchange.live.expressions import (
    CellRange,
    Expression,
    absolute,
    compared,
    exp,
    expression,
    if_,
    ln,
    maximum,
    minimum,
    sum_of,
    sum_product,
)
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.styles import GENERAL, Style
from healthprio.tolerances import AGREEMENT, SUM_ROUNDING

_STEPS = 12
# The most that one step changes the log of the factor, since Newton's method can overshoot.
_LONGEST_STEP = 3
_RISK = "0.000000"
_EXPLANATION = (
    "This sheet matters only if a number is typed over",
    "“Mean risk” on Inputs. Every segment's odds are then",
    "multiplied by one factor, which gives that mean.",
    "The steps above find it by Newton's method.",
    "Otherwise it is 1, and risks are used as entered.",
)


def shifted_risks(
    book: LiveBook, entered: Mapping[str, Expression], risks: CellRange, patients: CellRange, mean: Expression
) -> list[Expression]:
    """The cell of each segment's risk under this mean. `entered` holds the cells of `risks` by name."""
    sheet = book.sheet("Risks", "Moves the segments' risks if another mean risk is typed on Inputs.", True)
    titles = ["Input", "As entered", "As used", "", "Step", "Factor on the odds", "Mean risk reached"]
    sheet.headings(0, [*titles, "Its slope in the log of the factor"], [40, 13, 13, 3, 7, 13, 13, 19])
    sheet.freeze(rows=1)
    book.fixed("The steps on the sheet “Risks”", "They are counted from 0, and start from a factor of 1.")
    people = sum_of(patients)
    factor = expression(1)
    for step in range(_STEPS):
        row = step + 1
        sheet.put(row, 4, step)
        factor = sheet.put(row, 5, factor, _RISK)
        reached, slope = (
            sheet.put(row, column, each / people, _RISK)
            for column, each in enumerate(_sums(risks, patients, factor), 6)
        )
        newton = ln(mean / (1 - mean) * (1 - reached) / reached) * reached * (1 - reached) / slope
        is_found = compared(absolute(reached - mean), "<=", SUM_ROUNDING * mean)
        factor = if_(is_found, factor, factor * exp(maximum(-_LONGEST_STEP, minimum(_LONGEST_STEP, newton))))
    sheet.text(_STEPS + 1, 4, "Found", Style.TOTAL)
    factor = sheet.put(_STEPS + 1, 5, factor, _RISK, Style.TOTAL)
    for row, line in enumerate(_EXPLANATION, _STEPS + 3):
        sheet.text(row, 4, line, Style.NOTE)
    used = []
    for row, (name, cell) in enumerate(entered.items(), 1):
        _, risk = sheet.row(row, [name, cell], GENERAL)
        used.append(sheet.put(row, 2, risk * factor / (1 + risk * (factor - 1)), GENERAL))
    reached = sum_product(sheet.span(1, 2, len(used), 2), patients) / people
    statement = "The segments' risks have the mean risk that Inputs states."
    book.check(statement, compared(absolute(reached - mean), "<=", AGREEMENT))
    return used


def _sums(risks: CellRange, patients: CellRange, factor: Expression) -> tuple[Expression, Expression]:
    """The sums over patients of the moved risk, and of the moved risk times its complement."""
    moved = [risk * factor.value / (1 + risk * (factor.value - 1)) for risk in risks.values]
    cases = f"{patients.text}*{risks.text}*{factor.text}"
    divisor = f"(1+{risks.text}*({factor.text}-1))"
    pairs = list(zip(patients.values, moved, strict=True))
    return (
        Expression(f"SUMPRODUCT({cases}/{divisor})", sum(n * risk for n, risk in pairs)),
        Expression(
            f"SUMPRODUCT({cases}*(1-{risks.text})/{divisor}^2)",
            sum(n * risk * (1 - risk) for n, risk in pairs),
        ),
    )
