"""The examples of each page run, in order, in one empty folder; and its links lead somewhere.

Blocks marked `python` are run, and so are the `$` lines of blocks marked `console`.
"""

import re
import shlex
import sys

import pytest
from spacy.cli import setup_cli

from tests.cli.running import run
from tests.pipelines import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", flags=re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, code) for kind, code in blocks if kind in ("python", "console")]


def run_line(line, monkeypatch):
    """Run a pipe of commands in this process, which spares each the start-up of spaCy."""
    line, _, target = line.partition(" > ")
    text = ""
    for command in line.split(" | "):
        program, *arguments = shlex.split(command)
        if program == "echo":
            text = " ".join(arguments) + "\n"
        elif program == "spacy":
            monkeypatch.setattr(sys, "argv", [program, *arguments])
            with pytest.raises(SystemExit) as ended:
                setup_cli()
            assert ended.value.code == 0
        else:
            assert program == "parsekit"
            status, text, errors = run(*arguments, stdin=text)
            assert status == 0, errors
    if target:
        with open(target, "w", encoding="utf-8") as file:
            file.write(text)
    return text


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in examples(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for session in code.split("$ ")[1:]:
            line, *shown = session.splitlines()
            printed = run_line(line, monkeypatch)
            assert all(text in printed for text in shown), printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
