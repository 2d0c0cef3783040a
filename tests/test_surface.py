"""The public surface is pinned in surface.txt, and listed in the reference page.

A release may add to it. It may not take a name away or change a default. To write the file again:

    python -m tests.test_surface > tests/surface.txt
"""

import inspect
import re
from importlib import import_module, metadata

import spacy
from spacy.language import Language
from spacy.tokens.underscore import Underscore
from typer import Typer
from typer.main import get_command

import spacy_parsekit
from spacy_parsekit import algorithms
from spacy_parsekit.cli.app import COMMANDS
from tests.pipelines import ROOT


def parameters(function):
    for name, parameter in inspect.signature(function).parameters.items():
        star = "*" * (parameter.kind == parameter.KEYWORD_ONLY)
        yield star + name + f"={parameter.default!r}" * (parameter.default is not parameter.empty)


def flags(name):
    app = Typer(add_completion=False)
    app.command()(getattr(import_module(f"spacy_parsekit.cli.{name}"), name))
    options = [option for option in get_command(app).params if option.opts[0].startswith("-")]
    return [flag for option in options for flag in option.opts]


def surface():
    """Yield a kind, a name and its parts."""
    spacy.blank("en").add_pipe("parsekit_biaffine")
    spacy_parsekit.register_getters()
    for name in sorted(
        name for name in spacy.registry.factories.get_all() if name.startswith("parsekit_")
    ):
        settings = Language.get_factory_meta(name).default_config
        yield "factory", name, [f"{key}={value!r}" for key, value in sorted(settings.items())]
    for point in sorted(metadata.distribution("spacy-parsekit").entry_points):
        if point.name.startswith("spacy_parsekit."):
            yield point.group, point.name, [*parameters(point.load())]
    for module in (spacy_parsekit, algorithms):
        for name in sorted(module.__all__):
            value = getattr(module, name)
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            yield module.__name__, name, [] if is_error else [*parameters(value)]
    for kind in ("token", "span"):
        yield "attributes", kind, sorted(getattr(Underscore, f"{kind}_extensions"))
    for name in COMMANDS:
        yield "command", name, flags(name)
    yield "configs", "configs", sorted(path.stem for path in (ROOT / "configs").glob("*.cfg"))


def listing():
    return "".join(
        f"{kind} {name}\n" + "".join(f"    {part}\n" for part in parts)
        for kind, name, parts in surface()
    )


def test_the_surface_is_as_pinned():
    assert listing() == (ROOT / "tests/surface.txt").read_text()


def test_the_reference_page_names_all_of_it():
    words = set(re.findall(r"[\w-]+", (ROOT / "docs/reference.md").read_text("utf-8")))
    for _, name, parts in surface():
        names = [*name.split("."), *(part.lstrip("*").partition("=")[0] for part in parts)]
        assert [word for word in names if word not in words] == [], name


if __name__ == "__main__":
    print(listing(), end="")
