"""The manual, as the program shows it."""

import re

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from healthprio_gui.shell.help import PARTS, TOPICS, manual_folder
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import scenario


def test_the_help_and_the_readme_list_every_page_in_the_same_parts():
    readme = (manual_folder().parent / "README.md").read_text(encoding="utf-8")
    for part, pages in PARTS.items():
        table = readme.partition(f"### {part}\n")[2].partition("\n#")[0]
        listed = re.findall(r"^\| \[(.*?)\]\(docs/([\w-]+)\.md", table, re.MULTILINE)
        assert listed == [(title, topic) for topic, title in pages.items()]
    assert {page.stem for page in manual_folder().glob("*.md")} == TOPICS.keys()


def test_the_keys_pass_over_the_name_of_a_part(window, qtbot):
    first_part, second_part = PARTS.values()
    window.show_help(list(first_part)[-1])
    qtbot.keyClick(window.manual.topics, Qt.Key.Key_Down)
    assert window.manual.topics.value == next(iter(second_part))


def test_help_opens_at_the_heading_of_each_page_and_step(window, opened):
    opened(scenario())
    for name in [*list(window.pages)[1:], *window.model.steps]:
        window.show_page(name)
        window.show_help()
        QApplication.processEvents()
        assert window.manual.topics.value == window.page.help_topic
        assert window.manual.text.cursorForPosition(QPoint(5, 5)).block().text() == window.page.name


@pytest.mark.parametrize("topic", ["patient-records", "file-format"])
def test_every_paragraph_of_a_long_page_is_laid_out(window, topic):
    window.show_help(topic, "Limits")
    settle(window)
    document = window.manual.text.document()
    blocks = [document.findBlockByNumber(k) for k in range(document.blockCount())]
    window.manual.close()
    assert [block.text() for block in blocks if block.text() and not block.layout().lineCount()] == []


def test_long_commands_wrap(window):
    window.show_help("patient-scripts")
    settle(window)
    window.manual.close()
    assert not window.manual.text.horizontalScrollBar().maximum()
