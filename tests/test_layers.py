"""Imports point one way, and spaCy's start-up imports nothing heavy of ours."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.pipelines import ROOT

PACKAGE = ROOT / "spacy_parsekit"
# From the bottom up. A part may import itself and those before it.
LAYERS = [
    *("errors", "trees", "array_types", "migrations", "kernels", "algorithms", "formats"),
    *("grammar", "scoring", "compat", "annotations", "treebanks", "tokenizer", "text", "runtime"),
    *("parsers", "networks", "training", "components", "render", "bulk", "cli"),
    *("__init__", "__main__"),
]
RANKS = {name: rank for rank, name in enumerate(LAYERS)}
LOWEST_USER = {
    "numpy": "array_types",
    "numba": "kernels",
    "spacy": "compat",
    "thinc": "compat",
    "typer": "cli",
}
# These may import each other. All else reaches them through `runtime.weights.with_torch`.
WITH_TORCH = (
    *("torch.", "transformers.", "spacy_parsekit.networks."),
    *("spacy_parsekit.training.loop.", "spacy_parsekit.training.objectives."),
)
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")
}


def imported_modules(file):
    package = ".".join(file.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", sorted(RANKS))
def test_a_layer_imports_only_what_is_below_it(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    assert files
    for file in files:
        for module in imported_modules(file):
            top, *rest = module.split(".")
            needed = rest[0] if top == "spacy_parsekit" else LOWEST_USER.get(top, "errors")
            assert RANKS[needed] <= RANKS[part], f"{file.relative_to(ROOT)} imports {module}"


def test_only_the_networks_and_their_training_import_torch_or_each_other():
    crossings = [
        f"{name} imports {module}"
        for name, file in MODULES.items()
        for module in imported_modules(file)
        if f"{module}.".startswith(WITH_TORCH) and not f"{name}.".startswith(WITH_TORCH)
    ]
    assert not crossings


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = {
        name: {
            module if module in MODULES else module.rpartition(".")[0]
            for module in imported_modules(file)
        }
        for name, file in MODULES.items()
    }
    assert any(imported & set(MODULES) for imported in graph.values())
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


def test_every_module_belongs_to_a_layer():
    parts = {file.relative_to(PACKAGE).parts[0] for file in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} == set(RANKS)


def test_a_blank_pipeline_finds_our_factories_and_imports_nothing_else():
    code = (
        "import sys, spacy; assert spacy.blank('en').has_factory('parsekit_biaffine');"
        "print(*sys.modules)"
    )
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not modules & {"numba", "transformers", "nltk", "dask", "conllu", "svgling"}
    assert {name for name in modules if name.startswith("spacy_parsekit.")} == {
        "spacy_parsekit.components",
        "spacy_parsekit.components.factories",
    }
