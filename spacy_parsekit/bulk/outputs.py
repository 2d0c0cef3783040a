"""What `parsekit parse` writes for a document.

A sentence's ID is made of the document's number and its place there, so it does not depend on how
any other document was parsed.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from spacy.tokens import Doc

from ..annotations.constituents import sentence_trees
from ..components.k_best import Alternative
from ..formats.conllu import format_sentence
from ..formats.ptb import format_tree
from ..formats.text import Passage
from ..grammar.ccg.auto import format_derivation
from ..render.listing import SentenceRecord, format_jsonl, format_table, sentence_records
from ..treebanks.auto import sentence_derivations
from ..treebanks.conllu.comments import NEWDOC, NEWPAR, complete
from ..treebanks.conllu.writing import export_sentences

#: The formats, with the extension of each.
OUTPUTS = {"conllu": ".conllu", "ptb": ".ptb", "auto": ".auto", "jsonl": ".jsonl", "table": ".txt"}

_SENT_ID = re.compile(r"#\s*sent_id\s*=")
_JSONL_KEYS = frozenset({"doc", "sentence", "rank", "probability", *SentenceRecord.__annotations__})


class Document(NamedTuple):
    """A paragraph, a line, a JSONL record, or a treebank's sentence without its annotation."""

    number: int  # among all the input's documents, from 1
    source: str
    line: int | None
    source_format: str
    content: Any
    #: The `boundary_comments` of its first sentence in CoNLL-U.
    marks: Sequence[str] = ()
    #: A JSONL record's other fields, which each of its sentences carries to the output.
    fields: Mapping[str, object] | None = None

    def sentence_id(self, sentence: int, total: int) -> str:
        """Name one of the `total` sentences that the pipeline found here."""
        is_sentence = total == 1 and self.source_format not in ("text", "jsonl", "spacy")
        return str(self.number) if is_sentence else f"{self.number}-{sentence}"


class _Rank(NamedTuple):
    """Where a Doc of one sentence stands among that sentence's best trees."""

    sentence: int
    sentence_id: str
    rank: int
    probability: float
    opens_paragraph: bool

    def comments(self) -> list[str]:
        return [
            f"# sent_id = {self.sentence_id}.{self.rank}",
            f"# rank = {self.rank}",
            f"# probability = {self.probability:.6g}",
        ]


def boundary_comments(source_format: str, record: object, *, opens_file: bool) -> list[str]:
    """Return CoNLL-U's marks for the document and the paragraph that start with a record."""
    if source_format == "conllu":  # it has its own
        return []
    if isinstance(record, Passage) and record.fields is not None:
        name = record.fields.get("id")
        return [NEWDOC if name is None else f"{NEWDOC} id = {_on_one_line(name)}", NEWPAR]
    is_paragraph = source_format == "text" and isinstance(record, Passage) and not record.continues
    return [NEWDOC] * (opens_file or source_format == "spacy") + [NEWPAR] * is_paragraph


def format_doc(document: Document, doc: Doc, to: str) -> str:
    return "".join(_WRITERS[to](document, doc, None))


def format_rankings(document: Document, rankings: Sequence[Sequence[Alternative]], to: str) -> str:
    """Return each sentence's best trees, with their ranks and probabilities."""
    parts: list[str] = []
    opens_paragraph = False
    for sentence, ranking in enumerate(rankings, 1):
        name = document.sentence_id(sentence, len(rankings))
        if document.source_format == "conllu":
            name = document.content.metadata("sent_id")
        for rank, (doc, probability) in enumerate(ranking, 1):
            place = _Rank(sentence, name, rank, probability, opens_paragraph)
            parts += _WRITERS[to](document, doc, place)
        if to == "conllu" and ranking:
            opens_paragraph = any(one.ends_paragraph for one in export_sentences(ranking[0].doc))
    return "".join(parts)


def _conllu(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    sentences = list(export_sentences(doc))
    marks = document.marks
    if rank and (rank.sentence, rank.rank) != (1, 1):
        marks = [NEWPAR] * (rank.opens_paragraph and rank.rank == 1)
    for number, (sentence, is_as_read, _, ends_paragraph) in enumerate(sentences, 1):
        sentence.comments[:0] = marks
        marks = [NEWPAR] * ends_paragraph
        if not is_as_read:
            complete(sentence, document.sentence_id(number, len(sentences)))
        if rank:
            place = next(i for i, line in enumerate(sentence.comments) if _SENT_ID.match(line))
            sentence.comments[place : place + 1] = rank.comments()
        sentence.comments += _field_comments(document)
        yield format_sentence(sentence)


def _ptb(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    trees = sentence_trees(doc)
    # EVALB compares leaves letter for letter, so a treebank's keep their spelling.
    leaves = document.content if document.source_format == "ptb" else None
    verbatim = leaves is not None and [len(tree.words) for tree in trees] == [len(leaves)]
    if verbatim:
        trees = [replace(trees[0], words=document.content)]
    for tree in trees:
        yield f"{_header(document, rank)}{format_tree(tree, verbatim=verbatim)}\n"


def _auto(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    derivations = sentence_derivations(doc)
    for number, derivation in enumerate(derivations, 1):
        name = document.sentence_id(number, len(derivations))
        yield f"{_header(document, rank)}{format_derivation(derivation, name)}\n"


def _jsonl(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    fields = _without_clashes(document.fields or {})
    for number, record in enumerate(sentence_records(doc), 1):
        place: dict[str, object] = {"doc": document.number, "sentence": number}
        if rank:
            probability = float(f"{rank.probability:.6g}")
            place.update(sentence=rank.sentence, rank=rank.rank, probability=probability)
        yield format_jsonl([{**place, **fields, **record}])


def _table(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    for record in sentence_records(doc):
        yield _header(document, rank) + format_table([record])


def _header(document: Document, rank: _Rank | None) -> str:
    """Return the comment lines before a sentence, in the formats that define none."""
    comments = [*(rank.comments() if rank else ()), *_field_comments(document)]
    return "".join(f"{comment}\n" for comment in comments)


def _field_comments(document: Document) -> list[str]:
    return [
        f"# meta::{_on_one_line(name)} = {_on_one_line(value)}"
        for name, value in (document.fields or {}).items()
    ]


def _on_one_line(value: object) -> str:
    """Return a string as it is if a comment can hold it so, and anything else as JSON."""

    def fits(text: str) -> bool:
        return text.isprintable() and unicodedata.is_normalized("NFC", text)

    if isinstance(value, str) and value and value == value.strip() and fits(value):
        return value
    text = json.dumps(value, ensure_ascii=False)
    return text if fits(text) else json.dumps(value)


def _without_clashes(fields: Mapping[str, object]) -> dict[str, object]:
    """Put `input_` before a field's name if the output has a field of that name."""
    renamed = {}
    for name, value in fields.items():
        key = name
        while key in _JSONL_KEYS or (key != name and key in fields):
            key = f"input_{key}"
        renamed[key] = value
    return renamed


_WRITERS: dict[str, Callable[[Document, Doc, _Rank | None], Iterator[str]]] = {
    "conllu": _conllu,
    "ptb": _ptb,
    "auto": _auto,
    "jsonl": _jsonl,
    "table": _table,
}
