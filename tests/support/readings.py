"""Reads a table under every way of answering its questions."""

from healthprio import InputError
from healthprio.exchange.importing import read_items
from healthprio.exchange.matching import guess
from healthprio.exchange.questions import ImportQuestion
from healthprio.exchange.reading import text_grid


def readings(grid, matching, depth=0):
    """What the table gives under each way of answering its questions."""
    try:
        return [read_items(grid, matching).items]
    except ImportQuestion as question:
        answers = question.answers if depth < 4 else ()
        return [each for answer in answers for each in readings(grid, answer.apply(matching), depth + 1)]
    except InputError:
        return []


def outcome(text, kind, is_right):
    grid = text_grid(text, "Table")
    try:
        items = read_items(grid, guess(grid, kind)).items
    except ImportQuestion:
        assert any(map(is_right, readings(grid, guess(grid, kind)))), f"no answer reads it rightly:\n{text}"
        return "asked"
    assert is_right(items), f"misread as {items}:\n{text}"
    return "read"
