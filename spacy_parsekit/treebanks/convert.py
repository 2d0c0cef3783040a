"""From one kind of treebank file to another, for `parsekit convert`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from spacy.tokens import Doc, DocBin

from ..annotations.constituents import SPANS_KEY, sentence_trees
from ..cli.console import progress
from ..errors import InputError, ParsekitError
from ..formats import conllu, ptb
from ..formats.files import atomic_binary_output, atomic_output, source_name
from ..grammar.heads import HeadRules, read_head_rules, to_dependencies
from .registry import (
    DEPENDENCIES,
    KINDS,
    TREEBANKS,
    Kind,
    Reading,
    choose,
    find_inputs,
    kind_by_extension,
    layers_of,
    to_docs,
)

# Within one format no Doc is needed, and words keep the file's spelling.
_COPIERS = {
    "conllu": conllu.format_sentence,
    "ptb": lambda tree: f"{ptb.format_tree(tree, verbatim=True)}\n",
}


def convert_treebank(
    source: str,
    target: str,
    *,
    given: str | None,
    to: str | None,
    reading: Reading,
    head_rules: str | None,
) -> None:
    kind = KINDS[choose("--to", to, TREEBANKS)] if to else kind_by_extension(target, TREEBANKS)
    if kind is None:
        name = "standard output" if target == "-" else target
        raise ParsekitError(
            f"{name}: its extension doesn't say what to write. Give --to one of "
            f"{', '.join(TREEBANKS)}."
        )
    inputs = find_inputs([source], given, TREEBANKS)
    own = inputs[0][1]
    rules = read_head_rules(head_rules)
    with progress("documents" if own.layer is None else "sentences", output=target) as advance:

        def records(path: Path) -> Iterator[tuple[int | None, Any]]:
            for record in own.read(path, reading):
                yield record
                advance(1)

        docs = (
            _with_layer(doc, kind, rules, path)
            for path, _ in inputs
            for doc in to_docs(records(path), own)
        )
        if kind.write is None:
            _write_docbin(docs, target)
            return
        with atomic_output(target) as file:
            if own is kind and kind.name in _COPIERS:
                copy: Any = _COPIERS[kind.name]
                file.writelines(copy(record) for path, _ in inputs for _, record in records(path))
            else:
                kind.write(docs, file)


def _write_docbin(docs: Iterable[Doc], target: str) -> None:
    # The file is opened first, so that a bad path is refused before the work is done.
    with atomic_binary_output(target) as file:
        file.write(DocBin(store_user_data=True, docs=docs).to_bytes())


def _with_layer(doc: Doc, kind: Kind, rules: HeadRules, path: Path) -> Doc:
    """Return the Doc with the trees that `kind` holds."""
    layers: Sequence[str] = layers_of(doc)
    if kind.layer is None or kind.layer in layers or all(token.is_space for token in doc):
        return doc
    if kind.layer == DEPENDENCIES and SPANS_KEY in layers:
        return _with_heads(doc, rules)
    if kind.layer == DEPENDENCIES and not layers:
        return doc  # CoNLL-U also holds words without trees
    cause = (
        f"it holds {' and '.join(layers) or 'no trees'}, from which the {kind.layer} of a "
        f".{kind.name} file cannot be made. To predict them: parsekit parse FILE --to {kind.name}"
    )
    raise InputError(source_name(path), None, cause)


def _with_heads(doc: Doc, rules: HeadRules) -> Doc:
    words = [token.i for token in doc if not token.is_space]
    table: Any = doc.to_array(["HEAD", "DEP"])
    first = 0
    for tree in sentence_trees(doc):
        own, first = words[first : first + len(tree.words)], first + len(tree.words)
        if tree.constituents:
            for word, head, label in zip(own, *to_dependencies(tree, rules), strict=True):
                distance = own[head - 1] - word if head else 0
                table[word] = distance % 2**64, doc.vocab.strings.add(label if head else "ROOT")
    return doc.from_array(["HEAD", "DEP"], table)
