"""What `parsekit parse` writes for a document, in each format."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from spacy.tokens import Doc

from ..annotations.constituents import sentence_trees
from ..formats.conllu import DEPS, LEMMA, Sentence, format_sentence
from ..formats.ptb import format_tree
from ..formats.text import Passage
from ..grammar.ccg.auto import format_derivation
from .auto import sentence_derivations
from .conllu.comments import NEWDOC, NEWPAR, complete
from .conllu.writing import export_sentences
from .documents import Document
from .listing import SentenceRecord, format_table, sentence_records

_SENT_ID = re.compile(r"#\s*sent_id\s*=")
# JSON allows these in a string, but some readers take them for the end of a line.
_LINE_BREAKS = re.compile("[\x85\u2028\u2029]")
_JSONL_KEYS = frozenset({"doc", "sentence", "rank", "probability", *SentenceRecord.__annotations__})


class _Rank(NamedTuple):
    """Where a Doc of one sentence stands among that sentence's best trees."""

    sentence: int
    sentence_id: str
    rank: int
    probability: float
    opens_paragraph: bool
    start: int  # of the sentence, in the document's Doc

    def comments(self) -> list[str]:
        return [
            f"# sent_id = {self.sentence_id}.{self.rank}",
            f"# rank = {self.rank}",
            f"# probability = {self.probability:.6g}",
        ]


Writer = Callable[[Document, Doc, _Rank | None], Iterator[str]]


def record_marks(fields: Mapping[str, str]) -> list[str]:
    """Return CoNLL-U's marks for the start of a JSONL record."""
    name = fields.get("id", "null")
    return [NEWDOC if name == "null" else f"{NEWDOC} id = {_on_one_line(name)}", NEWPAR]


def format_rankings(
    document: Document, text: str, rankings: Sequence[Sequence[tuple[Doc, float]]], write: Writer
) -> str:
    """Return the best trees of each sentence of `text`, with their ranks and probabilities."""
    parts: list[str] = []
    opens_paragraph, end = False, 0
    for sentence, ranking in enumerate(rankings, 1):
        name = document.sentence_id(sentence, len(rankings))
        if isinstance(document.content, Sentence):
            name = document.content.metadata("sent_id") or name
        own = ranking[0][0].text if ranking else ""
        end = text.find(own, end) + len(own)
        for rank, (doc, probability) in enumerate(ranking, 1):
            place = _Rank(sentence, name, rank, probability, opens_paragraph, end - len(own))
            parts += write(document, doc, place)
        if write is as_conllu and ranking:
            opens_paragraph = any(one.ends_paragraph for one in export_sentences(ranking[0][0]))
    return "".join(parts)


def as_conllu(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    sentences = list(export_sentences(doc))
    marks = document.marks
    if rank and (rank.sentence, rank.rank) != (1, 1):
        marks = [NEWPAR] * (rank.opens_paragraph and rank.rank == 1)
    for number, (sentence, is_as_read, _, ends_paragraph, _) in enumerate(sentences, 1):
        sentence.comments[:0] = marks
        marks = [NEWPAR] * ends_paragraph
        if isinstance(document.content, Sentence) and len(sentences) == 1:
            _put_back(document.content, sentence)
        if not is_as_read:
            complete(sentence, document.sentence_id(number, len(sentences)))
        if rank:
            place = next(i for i, line in enumerate(sentence.comments) if _SENT_ID.match(line))
            sentence.comments[place : place + 1] = rank.comments()
        sentence.comments += _field_comments(document)
        yield format_sentence(sentence)


def _put_back(given: Sentence, parsed: Sentence) -> None:
    """Restore the cells that the input has kept, since a Doc cannot hold them all exactly."""
    blank = ["_"] * (DEPS - LEMMA)
    for old, row in zip(given.words, parsed.words, strict=False):
        if old[LEMMA:DEPS] != blank:
            pairs = zip(old[LEMMA:DEPS], row[LEMMA:DEPS], strict=True)
            row[LEMMA:DEPS] = [new if cell == "_" else cell for cell, new in pairs]


def as_brackets(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    trees = sentence_trees(doc)
    # EVALB compares leaves letter for letter, so a treebank's keep their spelling.
    leaves = document.content if document.source_format == "ptb" else None
    verbatim = leaves is not None and [len(tree.words) for tree in trees] == [len(leaves)]
    if verbatim:
        trees = [replace(trees[0], words=document.content)]
    for tree in trees:
        yield f"{_header(document, rank)}{format_tree(tree, verbatim=verbatim)}\n"


def as_auto(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    derivations = sentence_derivations(doc)
    for number, derivation in enumerate(derivations, 1):
        name = document.sentence_id(number, len(derivations))
        yield f"{_header(document, rank)}{format_derivation(derivation, name)}\n"


def as_jsonl(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    fields = "".join(f"{_json(name)}: {value}, " for name, value in _renamed(document.fields))
    locate = document.content.locate() if isinstance(document.content, Passage) else int
    start = rank.start if rank else 0
    for number, record in enumerate(sentence_records(doc, lambda at: locate(start + at)), 1):
        place: dict[str, object] = {"doc": document.number, "sentence": number}
        if rank:
            probability = float(f"{rank.probability:.6g}")
            place.update(sentence=rank.sentence, rank=rank.rank, probability=probability)
        yield as_one_line(f"{_json(place)[:-1]}, {fields}{_json(record)[1:]}")


def as_one_line(record: str) -> str:
    """Return JSON as a line of a JSONL file."""
    return (record if record.isascii() else _LINE_BREAKS.sub(_escape, record)) + "\n"


def as_table(document: Document, doc: Doc, rank: _Rank | None) -> Iterator[str]:
    for record in sentence_records(doc):
        yield _header(document, rank) + format_table(record)


def _header(document: Document, rank: _Rank | None) -> str:
    """Return the comment lines before a sentence, in the formats that define none."""
    comments = [*(rank.comments() if rank else ()), *_field_comments(document)]
    return "".join(f"{comment}\n" for comment in comments)


def _field_comments(document: Document) -> list[str]:
    return [
        f"# meta::{_on_one_line(_json(name))} = {_on_one_line(value)}"
        for name, value in document.fields.items()
    ]


def _on_one_line(value: str) -> str:
    """Return a JSON value for a comment: a string without its quotes, if that is unambiguous."""

    def fits(text: str) -> bool:
        return text.isprintable() and unicodedata.is_normalized("NFC", text)

    text = json.loads(value) if value.startswith('"') else ""
    if text and text == text.strip() and fits(text):
        return text
    return value if fits(value) else re.sub("[^ -~]", _escape, value)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _escape(character: re.Match[str]) -> str:
    return json.dumps(character[0])[1:-1]


def _renamed(fields: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Put `input_` before a field's name if the output has a field of that name."""
    for name, value in fields.items():
        key = name
        while key in _JSONL_KEYS or (key != name and key in fields):
            key = f"input_{key}"
        yield key, value
