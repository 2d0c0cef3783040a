"""MASC's brackets as the English model learns them: Penn's labels, and no tags or e-mails."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.training.distill.teacher import words_and_sentences

from .sentences import SPANS_KEY

PENN_LABELS = frozenset(
    [
        *("ADJP", "ADVP", "CONJP", "FRAG", "INTJ", "LST", "NAC", "NML", "NP", "NX", "PP", "PRN"),
        *("PRT", "QP", "RRC", "S", "SBAR", "SBARQ", "SINV", "SQ", "UCP", "VP", "WHADJP", "WHADVP"),
        *("WHNP", "WHPP", "X"),
    ]
)


def read(folder: Path) -> Iterator[Doc]:
    """Its tags are not those of the UD treebanks, and its e-mails hold real people's names."""
    vocab = Vocab()
    for file in sorted(folder.iterdir()):
        if not file.name.startswith("email"):
            yield from map(with_penn_labels, filter(len, read_treebank(file, vocab)))


def with_penn_labels(doc: Doc) -> Doc:
    """Leave out brackets such as REF and EDITED. A sentence that loses its top is a fragment."""
    kept = [(s.start, s.end, s.label_) for s in doc.spans[SPANS_KEY] if s.label_ in PENN_LABELS]
    if not kept or kept[0][:2] != (0, len(doc)):
        kept.insert(0, (0, len(doc), "FRAG"))
    bare = words_and_sentences(doc)
    bare.spans[SPANS_KEY] = [Span(bare, *phrase) for phrase in kept]
    return bare
