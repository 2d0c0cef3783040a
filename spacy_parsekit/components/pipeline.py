"""Finding our components and their tasks in a pipeline, and what is asked of them there."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

from spacy.language import Language

from ..errors import ParsekitError
from ..parsers.base import Task
from ..parsers.structured import StructuredTask
from .parser import Parser

if TYPE_CHECKING:
    from ..grammar.written.cfg import Grammar

SomeTask = TypeVar("SomeTask", bound=Task)


def parsers_of(nlp: Language) -> list[Parser]:
    return [component for _, component in nlp.pipeline if isinstance(component, Parser)]


def find_tasks(nlp: Language, kind: type[SomeTask]) -> list[tuple[Parser, SomeTask]]:
    """Return the tasks of one kind, each with its component, in the order in which they run."""
    pairs = ((parser, task) for parser in parsers_of(nlp) for task in parser.tasks)
    return [(parser, task) for parser, task in pairs if isinstance(task, kind)]


def structured_tasks(nlp: Language) -> list[tuple[Parser, StructuredTask]]:
    """Return the tasks that give probabilities and several best trees."""
    return find_tasks(nlp, StructuredTask)  # type: ignore[type-abstract]


def enable_confidence(nlp: Language) -> None:
    """Set `confidence = true` on each parser of a loaded pipeline that has the setting."""
    found = structured_tasks(nlp)
    if not found:
        raise ParsekitError(
            "No component of this pipeline gives probabilities. Use one with parsekit_biaffine, "
            "parsekit_constituency, parsekit_joint or parsekit_english."
        )
    for _, task in found:
        task.confidence = True


def grammar_of(nlp: Language) -> Grammar:
    """Return the grammar of a pipeline's parsekit_pcfg, without head words if it is lexical.

    nlp: a pipeline whose grammar was written, or has been learned. The first such one is taken.
    """
    from ..parsers.constituency.pcfg import PCFGTask

    for _, task in find_tasks(nlp, PCFGTask):
        return task.grammar()
    raise ParsekitError("The pipeline has no parsekit_pcfg component, and so no grammar.")
