"""A sentence that sends the user somewhere names a place that the window has."""

import ast
import re
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractButton, QLabel

ROOT = Path(__file__).resolve().parents[2]
NAME = r"[A-Z][a-z]+(?: [a-z]+)?"


def sentences():
    """Every string in the source, less the docstrings."""
    for folder in ("core", "healthprio_gui"):
        for path in (ROOT / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                    yield node.value


def stale_names(text, pages, steps, titles):
    """A name is followed by other words, so its first word alone may be the title."""
    named = [
        *((name, pages) for name in re.findall(rf"\bthe ({NAME}) page\b", text)),
        *((name, steps) for name in re.findall(rf"\bthe ({NAME}) step\b", text)),
        *((name, titles) for name in re.findall(r"\b([A-Z][a-z]+) → [A-Z]", text)),
        *((name, titles) for name in re.findall(r"[a-z] → ([A-Z][a-z]+(?: \w+)?)", text)),
        *((name, titles) for name in re.findall(rf"\b(?:under|[Pp]ress) ({NAME})", text)),
    ]
    return [name for name, known in named if name not in known and name.split()[0] not in known]


def test_every_place_that_a_sentence_names_is_in_the_window(window, opened):
    opened("appendix-b")
    pages = set(window.pages)
    steps = set(window.model.steps)
    for name in steps:
        window.show_page(name)
    controls = [each for kind in (QAction, QAbstractButton, QLabel) for each in window.findChildren(kind)]
    titles = pages | steps | {each.text().replace("&", "").strip("… ") for each in controls}

    gone = "See Overview → Advanced or the Population page, and in the Care step enter it under Scenarios."
    assert sorted(stale_names(gone, pages, steps, titles)) == ["Care", "Overview", "Population", "Scenarios"]
    assert [text for text in sentences() if stale_names(text, pages, steps, titles)] == []
