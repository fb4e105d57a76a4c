"""The manual, as the program shows it."""

import re

import pytest

from healthprio_gui.shell.help import TOPICS, manual_folder
from healthprio_gui.shell.tour import settle


def test_the_help_has_every_page_that_the_manual_on_patients_links_to():
    for topic in ("patient-records", "patient-tables", "fitting", "checking-on-patients", "reading-results"):
        text = (manual_folder() / f"{topic}.md").read_text(encoding="utf-8")
        assert {topic, *re.findall(r"\]\(([\w-]+)\.md", text)} <= TOPICS.keys()


@pytest.mark.parametrize("topic", ["patient-records", "file-format"])
def test_every_paragraph_of_a_long_page_is_laid_out(window, topic):
    window.show_help(topic, "Limits")
    settle(window)
    document = window.manual.text.document()
    blocks = [document.findBlockByNumber(k) for k in range(document.blockCount())]
    window.manual.close()
    assert [block.text() for block in blocks if block.text() and not block.layout().lineCount()] == []


def test_long_commands_wrap(window):
    window.show_help("patient-records")
    settle(window)
    window.manual.close()
    assert not window.manual.text.horizontalScrollBar().maximum()
