"""Reads several shares that are typed or pasted into one box, such as `25%; 50%; 75%`."""

import re

from healthprio.numerals.typed import parse_typed, typed_in_percent


def parse_shares(text: str, *, decimal_comma: bool) -> list[float]:
    """Each share as a fraction. Semicolons, commas or spaces separate them.

    A comma between digits is a decimal mark if the system's is, or if the text has semicolons or tabs.
    """
    keeps_commas = decimal_comma or ";" in text or "\t" in text
    comma = r"(?<!\d),|,(?!\d)" if keeps_commas else ","
    parts = [part for part in re.split(rf"[;\s]|{comma}", re.sub(r"\s+%", "%", text)) if part]
    in_percent = typed_in_percent(parts, "share")
    return [parse_typed(part, "share", decimal_comma=decimal_comma, in_percent=in_percent) for part in parts]
