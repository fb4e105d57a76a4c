"""Turns amounts as people write them (£1,300, €2.5M, 12k) into the plain numbers of a stored formula.

This is done as a formula is typed, so a file holds only what every program of its format version can read.
"""

import re
import unicodedata

from healthprio.errors import InputError
from healthprio.formatting import exact
from healthprio.numerals.numbers import DECIMAL_POINT, UNKNOWN, Convention, parse_number
from healthprio.scenario.formulas.syntax import FUNCTIONS, NAME

_SIGNS = "".join(chr(code) for code in range(0x2100) if unicodedata.category(chr(code)) == "Sc")
_SIGN = f"[{re.escape(_SIGNS)}]"
_AMOUNT = re.compile(
    rf"(?P<before>(?:(?<![\w.])[A-Z]{{1,2}})?{_SIGN} ?|(?<![\w.]))"
    r"(?P<digits>[1-9][0-9]{0,2}(?:\.[0-9]{3})+,[0-9]+|[0-9]+(?:,[0-9]+)*(?:\.[0-9]+)*)"
    rf"(?P<scale> ?(?:[kK]|M|bn|million)(?!\w))?(?P<after> ?{_SIGN}(?! ?[0-9]))?(?![\w.,]*[\w%])"
    rf"|(?P<name>{NAME})|(?P<bracket>[()])"
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?")


def with_plain_amounts(text: str, decimal_comma: bool = False) -> str:
    """The formula without currency signs, scales and thousands separators, wherever only one reading exists.

    `decimal_comma` is the system's convention. Anything doubtful is left as it is, for the parser to ask
    about: `min(1,300)` has two values, as it always had.
    """
    calls: list[str] = []

    def plain(match: re.Match[str]) -> str:
        if match["bracket"] == "(":
            call = re.search(rf"({NAME})\s*$", text[: match.start()])
            calls.append(call[1].casefold() if call else "")
        elif match["bracket"] and calls:
            calls.pop()
        if not match["digits"]:
            return match[0]
        takes_several = bool(calls) and calls[-1] in FUNCTIONS and FUNCTIONS[calls[-1]][1] > 1
        commas_part_values = takes_several and ";" not in text
        try:
            return _plain(match, commas_part_values, decimal_comma or ";" in text)
        except InputError:
            return match[0]

    return _AMOUNT.sub(plain, text)


def _plain(amount: re.Match[str], commas_part_values: bool, decimal_comma: bool) -> str:
    digits = amount["digits"]
    is_money = bool(amount["before"] or amount["after"])
    is_grouped = bool(_THOUSANDS.fullmatch(digits))
    if "," in digits and commas_part_values:
        # In min(£1,300, x) the spaces show which commas part the values. In min(£1,300) nothing does.
        is_spaced = amount.string[: amount.start()].endswith(", ") or amount.string[
            amount.end() :
        ].startswith(", ")
        if not (is_money and is_grouped and is_spaced):
            return amount[0]
    if not (is_money or amount["scale"] or (is_grouped and not decimal_comma)):
        return amount[0]
    if decimal_comma:
        convention = UNKNOWN
    elif is_money and not amount["scale"]:
        # A price is not quoted to three decimals, so €1.300 may well be 1300.
        convention = Convention("unclear", "thousands")
    else:
        convention = DECIMAL_POINT
    return exact(parse_number(digits + (amount["scale"] or ""), convention))
