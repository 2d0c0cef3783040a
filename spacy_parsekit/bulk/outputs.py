"""What `parsekit parse` writes for a document.

A sentence's ID is made of the document's number and its place there, so it does not depend on how
any other document was parsed.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from spacy.tokens import Doc

from ..annotations.constituents import sentence_trees
from ..components.k_best import Alternative
from ..formats.ptb import format_tree
from ..render.listing import format_jsonl, format_table, sentence_records
from ..treebanks.registry import KINDS

#: The formats, with the extension of each.
OUTPUTS = {"conllu": ".conllu", "ptb": ".ptb", "auto": ".auto", "jsonl": ".jsonl", "table": ".txt"}

_ID_MARKS = {"conllu": "\n# sent_id = ", "auto": "\nID="}
_SENT_ID = re.compile(r"^#\s*sent_id\s*=.*$", flags=re.MULTILINE)


class Document(NamedTuple):
    """A paragraph, a line, or a treebank's sentence without its annotation."""

    number: int  # among all the input's documents, from 1
    source: str
    line: int | None
    kind: str
    content: Any

    @property
    def is_sentence(self) -> bool:
        return self.kind not in ("text", "spacy")


def format_doc(document: Document, doc: Doc, to: str) -> str:
    if to == "jsonl":
        records = enumerate(sentence_records(doc), 1)
        return format_jsonl({"doc": document.number, "sentence": n, **rest} for n, rest in records)
    if to == "table":
        return format_table(sentence_records(doc))
    if to == document.kind == "ptb":
        return _in_treebank_spelling(doc, document.content)
    file = io.StringIO()
    KINDS[to].write([doc], file)  # type: ignore[misc]
    text, mark = f"\n{file.getvalue()}", _ID_MARKS.get(to)
    if mark is None or to == document.kind == "conllu":
        return text[1:]
    if document.is_sentence and text.count(mark) == 1:
        return text.replace(f"{mark}1", f"{mark}{document.number}")[1:]
    return text.replace(mark, f"{mark}{document.number}-")[1:]


def format_rankings(document: Document, rankings: Sequence[Sequence[Alternative]], to: str) -> str:
    """Return each sentence's best trees, with their ranks and probabilities."""
    parts = []
    for sentence, ranking in enumerate(rankings, 1):
        name = f"{document.number}" if document.is_sentence else f"{document.number}-{sentence}"
        if document.kind == "conllu":
            name = document.content.metadata("sent_id")
        for rank, (doc, probability) in enumerate(ranking, 1):
            if to == "jsonl":
                fields = {"doc": document.number, "sentence": sentence, "rank": rank}
                shown = {**fields, "probability": float(f"{probability:.6g}")}
                parts.append(format_jsonl({**shown, **rest} for rest in sentence_records(doc)))
                continue
            text = format_doc(document, doc, to)
            comments = (
                f"# sent_id = {name}.{rank}\n# rank = {rank}\n# probability = {probability:.6g}"
            )
            if to == "conllu":
                parts.append(comments.join(_SENT_ID.split(text, maxsplit=1)))
            else:
                parts.append(f"{comments}\n{text}")
    return "".join(parts)


def _in_treebank_spelling(doc: Doc, leaves: Sequence[str]) -> str:
    """Return the trees with the input's own leaves, which EVALB compares letter for letter."""
    trees = sentence_trees(doc)
    if [len(tree.words) for tree in trees] == [len(leaves)]:
        return f"{format_tree(replace(trees[0], words=leaves), verbatim=True)}\n"
    return "".join(f"{format_tree(tree)}\n" for tree in trees)
