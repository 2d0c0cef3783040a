"""What our components tell spaCy: what they write, what they need installed, and their licence."""

from __future__ import annotations

import re
from functools import cache, partial
from importlib import metadata

from spacy.language import FactoryMeta, Language

from ..annotations.noun_chunks import use_ud_noun_chunks
from ..compat.pipe_meta import Meta, set_pipe_meta, uses_architecture
from ..parsers.base import Task
from ..parsers.constituency.base import ConstituencyTask
from .parser import Parser

PACKAGE = "spacy-parsekit"

_ASSIGNS = {
    "dependencies": ["token.head", "token.dep"],
    "constituents": ["doc.spans"],
    "ccg": ["doc.spans", "token._.supertag"],
    **{layer: [f"token.{layer}"] for layer in ("pos", "tag", "morph", "lemma")},
}
_PROBABILITIES = {"dependencies": "token._.head_prob", "constituents": "span._.prob"}


def declare(parser: Parser, origin: Meta | None) -> Parser:
    """Make a new component known to spaCy. `origin` is the meta of the pipeline of its weights."""
    for task in parser.tasks:
        if isinstance(task, ConstituencyTask):
            task.register_getters()
    source = None
    if origin and origin.get("license"):
        details = {key: origin.get(key) or "" for key in ("author", "url", "license")}
        source = {"name": _full_name(origin), **details}
    parser.on_added = partial(_describe, source)
    return parser


def _describe(source: dict[str, str] | None, nlp: Language, name: str) -> None:
    """Write what a pipeline must know of its parser. `source` is an entry for `meta["sources"]`."""
    parser: Parser = nlp.get_pipe(name)  # type: ignore[assignment]
    set_pipe_meta(nlp, name, _ParserMeta(parser, nlp.get_pipe_meta(name)))
    if parser.writes_ud:
        use_ud_noun_chunks(nlp.vocab)
    meta = nlp.meta
    # `spacy package` finds by itself only the requirements that setuptools built.
    _require(meta, PACKAGE)
    if uses_architecture(nlp, "spacy_parsekit.Transformer.v1"):
        _require(meta, _transformers_requirement())
    if source and _model(source["name"]) != _model(_full_name(meta)):
        meta["license"] = meta.get("license") or source["license"]
        sources = meta.get("sources") or []
        # A saved pipeline holds the weights of the version that it names, not of the installed one.
        credited = [_model(str(one.get("name"))) for one in sources if isinstance(one, dict)]
        if _model(source["name"]) not in credited:
            meta["sources"] = [*sources, dict(source)]


class _ParserMeta(FactoryMeta):
    """A factory's meta, with what this one parser writes and reads. Training can change that."""

    def __init__(self, parser: Parser, factory_meta: FactoryMeta) -> None:
        vars(self).update(vars(factory_meta))
        self.parser = parser

    @property
    def assigns(self) -> list[str]:  # type: ignore[override]
        # A tag layer that the training data lacked is not written.
        is_trained = any(layer.size for layer in self.parser.networks.layers)
        assigns = [
            attribute
            for task in self.parser.tasks
            for layer in task.layers
            for attribute in _assigned(task, layer.name)
            if task.needs or layer.size or not is_trained
        ]
        if self.factory == "parsekit_pcfg":
            assigns.append("token.tag")
        return list(dict.fromkeys([*assigns, "token.is_sent_start", "doc.sents"]))

    @property
    def requires(self) -> list[str]:  # type: ignore[override]
        reads_entities = any(getattr(task, "entity_subtrees", False) for task in self.parser.tasks)
        return ["doc.ents"] if reads_entities else []


def _assigned(task: Task, layer: str) -> list[str]:
    assigns = _ASSIGNS.get(layer, [])
    return [*assigns, _PROBABILITIES[task.name]] if getattr(task, "confidence", False) else assigns


def _full_name(meta: Meta) -> str:
    return f"{meta.get('lang')}_{meta.get('name')} {meta.get('version')}"


def _model(full_name: str) -> str:
    return full_name.partition(" ")[0]


def _require(meta: Meta, requirement: str) -> None:
    requirements = meta.get("requirements") or []
    if _project(requirement) not in map(_project, requirements):
        meta["requirements"] = [*requirements, requirement]


def _project(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0].replace("_", "-").lower()


@cache
def _transformers_requirement() -> str:
    """Return the range that our own extra allows."""
    listed = (line.partition(";")[0].strip() for line in metadata.requires(PACKAGE) or ())
    return next((line for line in listed if _project(line) == "transformers"), "transformers")
