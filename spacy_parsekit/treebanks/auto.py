"""CCG derivations on a Doc: AUTO files in and out, and scores for training.

`doc.spans["ccg"]` is the only store. What else a file says about a node is in its span's `id_`,
and the file's ID line is in the group's `attrs`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Span, SpanGroup
from spacy.training import Example
from spacy.vocab import Vocab

from ..annotations.ccg import SPANS_KEY, register_ccg_getters
from ..annotations.constituents import sentence_nodes
from ..errors import InputError, ParsekitError
from ..formats.files import PathLike
from ..formats.spelling import natural_spaces
from ..grammar.ccg.auto import format_derivation, read_derivations
from ..grammar.ccg.derivations import Derivation
from ..scoring.derivations import DerivationScorer

SCORE_NAMES = {
    "supertags": "parsekit_supertag_acc",
    "coverage": "parsekit_ccg_coverage",
    "precision": "parsekit_ccg_p",
    "recall": "parsekit_ccg_r",
    "f1": "parsekit_ccg_f",
}


def read_auto(
    path: PathLike,
    vocab: Vocab,
    *,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    """Yield a Doc for each derivation in an AUTO file, or in the .auto files under a folder.

    A faulty line raises `InputError`.

    path: a file, a folder, or "-" for standard input.
    vocab: the Docs' vocabulary, usually `nlp.vocab`.
    encoding: the file's encoding, if it is neither UTF-8 nor UTF-16.
    on_fault: gets each `InputError` instead, and reading goes on.
    """
    register_ccg_getters()
    derivations = read_derivations(path, encoding=encoding, on_fault=on_fault)
    return (derivation_to_doc(derivation, vocab) for derivation in derivations)


def write_auto(docs: Iterable[Doc], file: TextIO) -> None:
    """Write each sentence's derivation, or its supertags side by side if it has none.

    docs: Docs that have `doc.spans["ccg"]`.
    file: an open text file.
    """
    derivations = (derivation for doc in docs for derivation in sentence_derivations(doc))
    for number, derivation in enumerate(derivations, 1):
        file.write(f"{format_derivation(derivation, number)}\n")


def derivation_to_doc(derivation: Derivation, vocab: Vocab) -> Doc:
    words, tags = list(derivation.words), list(derivation.tags)
    doc = Doc(
        vocab,
        words=words,
        spaces=natural_spaces(words),
        tags=tags,
        # Treebanks converted from Universal Dependencies have its tags.
        pos=tags if all(tag in IDS for tag in tags) else None,
        sent_starts=[place == 0 for place in range(len(words))],
    )
    details = derivation.details or [""] * len(derivation.nodes)
    spans = [
        Span(doc, *node, span_id=detail)
        for node, detail in zip(derivation.nodes, details, strict=True)
    ]
    attrs = {"header": derivation.header} if derivation.header else {}
    doc.spans[SPANS_KEY] = SpanGroup(doc, name=SPANS_KEY, attrs=attrs, spans=spans)
    return doc


def sentence_derivations(doc: Doc, *, allow_cut: bool = False) -> list[Derivation]:
    """Return a derivation for each sentence that has a word; whitespace tokens are left out."""
    if all(token.is_space for token in doc):
        return []
    if SPANS_KEY not in doc.spans:
        raise ParsekitError(
            f"The Doc has no CCG derivations: doc.spans[{SPANS_KEY!r}] is missing. "
            "Parse it with a pipeline that has parsekit_ccg, or read it from an .auto file."
        )
    header = doc.spans[SPANS_KEY].attrs.get("header", "")
    sentences = sentence_nodes(doc, SPANS_KEY, allow_cut=allow_cut)
    return [
        Derivation(
            tree.words,
            tree.tags,
            tree.constituents,
            [span.id_ for span in spans],
            header if len(sentences) == 1 else "",
        )
        for tree, spans in sentences
    ]


def score_derivations(examples: Iterable[Example]) -> dict[str, float | None]:
    """Return fractions. References without derivations are left out; if all are, they are None."""
    scorer = DerivationScorer()
    for example in examples:
        if example.reference.spans.get(SPANS_KEY):
            parsed = SPANS_KEY in example.predicted.spans
            system = sentence_derivations(example.predicted, allow_cut=True) if parsed else []
            scorer.add_text(sentence_derivations(example.reference, allow_cut=True), system)
    summary = scorer.summary()
    return {key: summary.get(name) for name, key in SCORE_NAMES.items()}
