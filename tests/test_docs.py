"""Examples print what they show, tables match the code, and links lead somewhere.

docs/contributing.md describes the kinds of code block. To rewrite the outputs that no longer match:

    python -m tests.test_docs [PAGE...]
"""

import inspect
import io
import json
import os
import re
import shlex
import sys
import tempfile
from contextlib import redirect_stdout
from importlib import metadata
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

import pytest
import spacy
from spacy.cli import setup_cli
from spacy.language import Language

import spacy_parsekit
from tests.cli.running import run
from tests.pipelines import ROOT

DOCS = ROOT / "docs"
PACKAGE = ROOT / "spacy_parsekit"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", flags=re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"\n\n```text\n(.*?)^```$", flags=re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", flags=re.MULTILINE)
# The model's probabilities depend a little on the CPU's arithmetic.
PROBABILITY = re.compile(r"(?<![\d.])[01]\.\d\d(?!\d)")
TOLERANCE = 0.05


def read(page):
    return page.read_text("utf-8")


def run_line(line):
    """Run a pipe of commands in this process, which spares each the start-up of spaCy."""
    words, target, text = shlex.split(line), "", ""
    if words[-2:-1] == [">"]:
        *words, _, target = words
    for program, *arguments in (own for is_pipe, own in groupby(words, "|".__eq__) if not is_pipe):
        if program == "echo":
            text = " ".join(arguments) + "\n"
        elif program == "spacy":
            with (
                patch.object(sys, "argv", [program, *arguments]),
                pytest.raises(SystemExit) as ended,
            ):
                setup_cli()
            assert ended.value.code == 0
        else:
            assert program == "parsekit"
            status, text, errors = run(*arguments, stdin=text)
            assert status == 0, errors
    if target:
        Path(target).write_text(text, "utf-8")
    return text


def run_examples(text):
    """Run a page's examples in order. Yield where each output is shown, and what was printed."""
    names = {}
    for block in BLOCK.finditer(text):
        kind, code = block.groups()
        if kind == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(code, names)
            if shown := OUTPUT.match(text, block.end()):
                yield slice(*shown.span(1)), printed.getvalue()
            else:
                assert not printed.getvalue(), f"No text block shows the output of:\n{code}"
        elif kind == "console":
            for command in COMMAND.finditer(text, *block.span(2)):
                output = run_line(command[1])
                if command[2]:
                    yield slice(*command.span(2)), output
        elif kind == "py":
            compile(code, "<example>", "exec")


def tidy(output):
    return "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())


def agrees(shown, printed):
    """Say whether the output is as shown, where a line of `...` stands for any lines."""

    def pattern(line):
        parts = map(re.escape, PROBABILITY.split(line))
        return r"(?:.*\n)*" if line == "...\n" else r"([01]\.\d\d)".join(parts)

    match = re.fullmatch("".join(map(pattern, tidy(shown).splitlines(True))), tidy(printed))
    return match is not None and all(
        abs(float(expected) - float(found)) <= TOLERANCE
        for expected, found in zip(PROBABILITY.findall(shown), match.groups(), strict=True)
    )


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("a 0.50\nb\nc", True),
        ("a 0.53\n...\nc", True),
        ("a 0.60\nb\nc", False),
        ("a 0.50\nb", False),
        ("a 0.50\nc\nb", False),
        ("...\nd", False),
    ],
)
def test_only_marked_gaps_and_close_probabilities_are_forgiven(shown, expected):
    assert agrees(shown, "a 0.50\nb\nc\n") == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = read(page)
    examples = "".join(code for kind, code in BLOCK.findall(text) if kind == "python")
    if 'load("en_core_web_sm"' in examples and not spacy.util.is_package("en_core_web_sm"):
        pytest.skip("needs en_core_web_sm: make spacy-model, or spacy download en_core_web_sm")
    for place, printed in run_examples(text):
        assert agrees(text[place], printed), f"Shown:\n{text[place]}\nPrinted:\n{printed}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(page)), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_links_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []


def section(page, heading):
    """Return the text under a heading, with its subsections."""
    level = len(heading.split()[0])
    _, text = read(DOCS / page).split(f"\n{heading}\n")
    return re.split(rf"(?m)^#{{1,{level}}} ", text)[0]


def rows(text):
    """Return the cells of the rows of the text's tables, without their headers."""
    tables = (table.splitlines()[2:] for table in re.findall(r"(?m)(?:^\|.*\n)+", text))
    return [[cell.strip() for cell in row.split("|")[1:-1]] for table in tables for row in table]


def code_spans(text):
    return [code.strip() for _, code in re.findall(r"(`+)(.+?)\1(?!`)", text)]


def factories():
    spacy.blank("en")  # loads the entry points
    return [name for name in spacy.registry.factories.get_all() if name.startswith("parsekit_")]


def written_default(value):
    if value is inspect.Parameter.empty:
        return "required"
    if isinstance(value, dict):
        names = re.findall(r'"spacy_parsekit\.(.*?)"', json.dumps(value, sort_keys=True))
        return " over ".join(f"`{name}`" for name in names)
    return f"`{json.dumps(value)}`"


def written_type(parameter):
    annotation = parameter.annotation
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"[\w.]+\.", "", text).replace(" | ", " or ")


@pytest.mark.parametrize("name", factories())
def test_a_factory_has_a_table_of_its_registered_settings(name):
    meta = Language.get_factory_meta(name)
    parameters = inspect.signature(spacy.registry.factories.get(name)).parameters
    assigns, needs, shares, *own = rows(section("reference.md", f"### {name}"))
    assert (assigns[0], needs[0]) == ("**assigns**", "**needs**")
    shared = {row[0]: row for row in rows(section("reference.md", "### Shared settings"))}
    settings = [*own, *(shared[f"`{key}`"] for key in code_spans(shares[-1]))]
    assert set(meta.assigns) <= set(code_spans(assigns[-1]))
    assert sorted(row[:3] for row in settings) == sorted(
        [f"`{key}`", written_type(parameters[key]), written_default(value)]
        for key, value in meta.default_config.items()
    )
    assert all(meaning for *_, meaning in [assigns, needs, *settings])


def test_the_registered_functions_are_listed_with_their_defaults():
    listed = {}
    for name, setting, default, _ in rows(section("reference.md", "## Registered functions")):
        if name:
            settings = listed[f"spacy_parsekit.{code_spans(name)[0]}"] = {}
        if setting:
            settings[setting.strip("`")] = default
    assert listed == {
        point.name: {
            name: written_default(parameter.default)
            for name, parameter in inspect.signature(point.load()).parameters.items()
        }
        for point in metadata.distribution("spacy-parsekit").entry_points
        if point.name.startswith("spacy_parsekit.")
    }


@pytest.mark.parametrize("name", spacy_parsekit.__all__)
def test_a_function_is_listed_with_its_signature(name):
    function = getattr(spacy_parsekit, name)
    if inspect.isclass(function) and issubclass(function, Exception):
        listed = [row[:2] for row in rows(section("reference.md", "## Exceptions"))]
        assert [f"`{name}`", f"`{function.__base__.__name__}`"] in listed
        return
    parameters = inspect.signature(function).parameters.values()
    signature = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    listed = [row[0] for row in rows(section("reference.md", "## Functions"))]
    assert f"`{name}{signature}`".replace("'", '"') in listed


def test_the_english_page_lists_the_labels_of_the_model():
    labels = json.loads(read(PACKAGE / "model/parser/cfg"))["labels"]
    second = json.loads(read(PACKAGE / "model/spacy-scheme/cfg"))["labels"]
    listed = {
        " ".join(code_spans(attribute)): set(code_spans(names))
        for attribute, names in rows(section("english.md", "## Labels"))
    }
    assert listed == {
        "token.dep_": {"ROOT", *labels["dependencies"]},
        'token.dep_ scheme="spacy"': {"ROOT", *second["dependencies"]},
        "token.pos_": set(labels["pos"]),
        "token.tag_": set(labels["tag"]),
        "span.label_": {label for chain in labels["constituents"] for label in chain.split("\t")},
    }


def test_the_architecture_page_names_real_paths_and_every_layer_and_parser():
    names = code_spans(read(DOCS / "architecture.md"))
    paths = [name for name in names if re.fullmatch(r"[\w/]+(/|\.(py|txt|toml|yml))", name)]
    assert [p for p in paths if not ((PACKAGE / p).exists() or (ROOT / p).exists())] == []
    assert {f"{file.parent.name}/" for file in PACKAGE.glob("*/__init__.py")} <= set(paths)
    assert set(factories()) <= set(
        code_spans(section("architecture.md", "## Where each parser is"))
    )


def test_the_benchmark_scripts_that_pages_name_exist():
    scripts = {name for page in PAGES for name in re.findall(r"benchmarks/\w+\.py", read(page))}
    assert scripts
    assert [script for script in scripts if not (ROOT / script).exists()] == []


def rewrite_outputs(page):
    text = read(page)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        outputs = list(run_examples(text))
        os.chdir(ROOT)
    for place, printed in reversed(outputs):
        if not agrees(text[place], printed):
            text = text[: place.start] + tidy(printed) + text[place.stop :]
    page.write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        rewrite_outputs(page)
