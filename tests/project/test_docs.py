"""The manual's examples are run, and its links are followed."""

import re
import shlex
from pathlib import Path

import pytest

import healthprio
from healthprio.cli import build_parser
from healthprio.examples import simulated_patients_csv

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(language):
    found = ((page, re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)) for page in PAGES)
    return [
        pytest.param(block, id=f"{page.stem}-{k}") for page, each in found for k, block in enumerate(each)
    ]


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_the_manual_says(block, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for line in block.splitlines():
        if not line.startswith("$ "):
            assert line in printed
            continue
        status, out, err = run(*shlex.split(line)[2:])
        assert status == 0, err
        printed = " ".join(out.split())


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_hold(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "simulated-patients.csv").write_text(simulated_patients_csv(), encoding="utf-8")
    assert "assert" in block
    exec(block, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                link
            )


def test_every_page_public_name_and_command_is_listed():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of(PAGES[0])] == []
    assert [
        name for name in healthprio.__all__ if f"`{name}" not in text_of(ROOT / "docs" / "python-api.md")
    ] == []
    commands = re.findall(r"^ {4}(\w+)", build_parser().format_help(), re.MULTILINE)
    assert len(commands) > 10
    assert [name for name in commands if f"`{name}" not in text_of(ROOT / "docs" / "command-line.md")] == []
