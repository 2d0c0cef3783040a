"""The oracle's and a trained parser's runs over a treebank, for `parsekit trace`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ..algorithms.dependency.pseudoprojective import lift
from ..algorithms.transition import arc_standard, shift_reduce
from ..components.pipeline import find_tasks
from ..errors import InputError, ParsekitError, setting
from ..formats.conllu import DEPREL, FORM, Sentence, heads_with_one_root
from ..formats.files import PathLike, source_name
from ..formats.spelling import unescape_words
from ..parsers.constituency.base import CHAIN
from ..parsers.constituency.shift_reduce import ShiftReduceTask
from ..parsers.dependency.transitions import ArcStandardTask
from ..treebanks.registry import AnyFormat, ReadOptions
from ..trees import NO_HEAD, ConstituencyTree, unary_chains
from .steps import Step, arc_steps, format_steps, phrase_steps


def trace_file(
    path: PathLike, file_format: AnyFormat, options: ReadOptions, nlp: Language | None
) -> Iterator[str]:
    """Yield a table for each tree."""
    is_arcs = file_format.name == "conllu"
    for line, record in file_format.read(path, options):
        try:
            words, oracle, note = _arc_oracle(record) if is_arcs else _phrase_oracle(record)
            built = "arc" if is_arcs else "phrase"
            if nlp is None:
                table = format_steps(oracle, built)
            else:
                table = format_steps(_parser_steps(nlp, words, is_arcs), built, oracle)
        except ParsekitError as error:
            raise InputError(source_name(path), line, str(error)) from None
        yield f"{' '.join(words)}\n{note}{table}\n"


def _arc_oracle(sentence: Sentence) -> tuple[list[str], list[Step], str]:
    heads, words = heads_with_one_root(sentence), [row[FORM] for row in sentence.words]
    if NO_HEAD in heads:
        raise ParsekitError(f"word {heads.index(NO_HEAD) + 1} has no head, so there is no oracle.")
    lifted = lift(heads)
    moved = [word for word, old, new in zip(words, heads, lifted, strict=True) if old != new]
    note = f"The tree is not projective. Lifted: {', '.join(moved)}.\n" if moved else ""
    if heads != sentence.heads:
        note += "The sentence has several roots. The others are attached to the first.\n"
    labels = [row[DEPREL] for row in sentence.words]
    return words, [*arc_steps(words, arc_standard.oracle(lifted) or (), labels)], note


def _phrase_oracle(tree: ConstituencyTree) -> tuple[list[str], list[Step], str]:
    words, chains = unescape_words(tree.words), unary_chains(tree.constituents)
    return words, [*phrase_steps(words, shift_reduce.oracle(chains, len(words)) or (), chains)], ""


def _parser_steps(nlp: Language, words: list[str], is_arcs: bool) -> list[Step]:
    parser, task = _find(nlp, is_arcs)
    # The whole pipeline runs first, since the parser may listen to an earlier component.
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[i == 0 for i in range(len(words))]))
    sentences = parser.segment([doc], runtime := parser.runtime)
    if len(sentences) != 1:
        raise ParsekitError("the parser splits this sentence. Raise its max_length.")
    ((block, _, _),) = parser.encode(sentences, runtime)
    (parse, moves), names = task.run(runtime.scorers[task.name], block), task.labels.names
    if is_arcs:
        return [*arc_steps(words, moves[0].tolist(), [names[n] for n in parse.labels])]
    chains = {(start, end): names[n].split(CHAIN) for start, end, n in parse.rows.tolist()}
    return [*phrase_steps(words, moves[0].tolist(), chains)]


def _find(nlp: Language, is_arcs: bool) -> tuple[Any, Any]:
    if found := find_tasks(nlp, ArcStandardTask if is_arcs else ShiftReduceTask):  # type: ignore[misc]
        return found[-1]
    factory = "parsekit_arc_standard" if is_arcs else "parsekit_shift_reduce"
    raise ParsekitError(
        f"to trace such trees, {setting('model')} must name a pipeline with {factory}."
    )
