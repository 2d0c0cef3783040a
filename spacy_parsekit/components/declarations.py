"""What our components tell spaCy: what they write, what they need installed, and their licence."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from importlib import metadata
from weakref import WeakKeyDictionary

from spacy.language import FactoryMeta, Language

from ..compat.pipe_meta import Meta, complete_meta, complete_pipe_meta, uses_architecture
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

# For a component with trained weights, an entry of `meta["sources"]` that names their pipeline.
_origins: WeakKeyDictionary[Parser, dict[str, str]] = WeakKeyDictionary()


def declare(parser: Parser, origin: Meta | None) -> Parser:
    """Make a new component known to spaCy. `origin` is the meta of the pipeline of its weights."""
    for task in parser.tasks:
        if isinstance(task, ConstituencyTask):
            task.register_getters()
    if origin and origin.get("license"):
        details = {key: origin.get(key) or "" for key in ("author", "url", "license")}
        _origins[parser] = {"name": _full_name(origin), **details}
    complete_pipe_meta(_describe_component)
    complete_meta(_describe_pipeline)
    return parser


def _describe_component(component: object, meta: FactoryMeta) -> FactoryMeta:
    if not isinstance(component, Parser):
        return meta
    tasks = component.tasks
    if any(task.module is not None for task in tasks):
        # A tag layer that the training data lacked is not written.
        tasks = [task for task in tasks if task.needs or task.is_ready]
    assigns = [attribute for task in tasks for attribute in _assigned(task)]
    if meta.factory == "parsekit_pcfg":
        assigns.append("token.tag")
    assigns += ["token.is_sent_start", "doc.sents"]
    requires = ["doc.ents"] * any(getattr(task, "entity_subtrees", False) for task in tasks)
    return replace(meta, assigns=list(dict.fromkeys(assigns)), requires=requires)


def _assigned(task: Task) -> list[str]:
    assigns = _ASSIGNS.get(task.name, [])
    return [*assigns, _PROBABILITIES[task.name]] if getattr(task, "confidence", False) else assigns


def _describe_pipeline(nlp: Language, meta: Meta) -> None:
    """`spacy package` finds by itself only the requirements that setuptools built."""
    parsers = [component for _, component in nlp.components if isinstance(component, Parser)]
    if parsers:
        _require(meta, PACKAGE)
    if uses_architecture(nlp, "spacy_parsekit.Transformer.v1"):
        _require(meta, _transformers_requirement())
    for origin in filter(None, map(_origins.get, parsers)):
        if origin["name"] != _full_name(meta):
            meta["license"] = meta.get("license") or origin["license"]
            if origin not in (sources := meta.get("sources") or []):
                meta["sources"] = [*sources, dict(origin)]


def _full_name(meta: Meta) -> str:
    return f"{meta.get('lang')}_{meta.get('name')} {meta.get('version')}"


def _require(meta: Meta, requirement: str) -> None:
    requirements = meta.setdefault("requirements", [])
    if _project(requirement) not in map(_project, requirements):
        requirements.append(requirement)


def _project(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0].replace("_", "-").lower()


@cache
def _transformers_requirement() -> str:
    """Return the range that our own extra allows."""
    listed = (line.partition(";")[0].strip() for line in metadata.requires(PACKAGE) or ())
    return next((line for line in listed if _project(line) == "transformers"), "transformers")
