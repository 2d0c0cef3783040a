"""A parsed Doc as JSON lines for programs, or as a table for people."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TypedDict

from spacy.tokens import Doc, Span, Token

from ..annotations.confidence import HEAD_PROB, SPAN_PROB
from ..annotations.constituents import SPANS_KEY, Nodes, sentence_nodes
from ..annotations.multiword import find_marks
from ..annotations.own_labels import IN_TAG, OWN_POS, OWN_ROOT, UD_ROOT
from ..compat.user_data import extension_key, user_data
from ..errors import ParsekitError
from ..formats.ptb import format_tree
from ..formats.terminal import align, printable
from ..grammar.enhanced import Heads, format_heads
from ..trees import ConstituencyTree
from .conllu.enhanced import token_heads
from .conllu.words import ENHANCED

#: The span groups that hold trees.
TREE_GROUPS = (SPANS_KEY, "ccg")

_COLUMNS = ("id", "text", "pos", "tag", "head", "dep", "head_prob", "deps")


class TokenRecord(TypedDict, total=False):
    """A word as jsonl has it. What the model does not give is missing."""

    id: int
    text: str
    start: int
    end: int
    start_char: int
    end_char: int
    lemma: str
    pos: str
    tag: str
    morph: str
    head: int
    dep: str
    head_prob: float
    deps: str


class NodeRecord(TypedDict, total=False):
    """A constituent as jsonl has it."""

    label: str
    start: int
    end: int
    prob: float


class SentenceRecord(TypedDict, total=False):
    """A sentence as jsonl has it."""

    text: str
    tokens: list[TokenRecord]
    parse_string: str
    constituents: list[NodeRecord]
    derivation: str
    ccg: list[NodeRecord]


def sentence_records(doc: Doc, locate: Callable[[int], int] = int) -> Iterator[SentenceRecord]:
    """Yield each sentence as plain data. Words count from 1, and a head of 0 is the root.

    `locate` turns an offset in the Doc into one in the document that it was made of.
    """
    groups = {key: sentence_nodes(doc, key) for key in TREE_GROUPS if key in doc.spans}
    text = doc.text
    enhanced = token_heads(doc) if find_marks(doc.user_data, ENHANCED) else None
    for index, own in enumerate(sentence_words(doc, list(groups.values()))):
        record: SentenceRecord = {
            "text": text[own[0].idx : own[-1].idx + len(own[-1])],
            "tokens": token_records(own, locate),
        }
        if enhanced:
            for token, heads in zip(record["tokens"], numbered_heads(own, enhanced), strict=True):
                token["deps"] = format_heads(heads)
        for key, trees in groups.items():
            brackets, nodes = format_tree(trees[index][0]), _node_records(*trees[index])
            if key == SPANS_KEY:
                record.update({"parse_string": brackets, "constituents": nodes})
            else:
                record.update({"derivation": brackets, "ccg": nodes})
        yield record


def sentence_words(item: Doc | Span, groups: Sequence[Sequence[Nodes]]) -> list[list[Token]]:
    """Return each sentence's words. If there are trees, they say what the sentences are."""
    words = [token for token in item if not token.is_space]
    if groups:
        sizes, *others = ([len(tree.words) for tree, _ in group] for group in groups)
        if any(other != sizes for other in others):
            raise ParsekitError("The span groups divide the text into different sentences.")
    else:
        starts = [token.i for token in item if token.is_sent_start]
        sizes = list(Counter(bisect_right(starts, word.i) for word in words).values())
    return [words[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def token_records(words: list[Token], locate: Callable[[int], int] = int) -> list[TokenRecord]:
    """Return the words of a sentence as plain data. A head outside them is left out."""
    numbers = {token.i: number for number, token in enumerate(words, 1)}
    offset, doc = words[0].idx, words[0].doc
    heads = _heads(words, numbers)
    records, marks = [], user_data(doc)
    for number, token in enumerate(words, 1):
        start = token.idx - offset
        record = TokenRecord(id=number, text=token.text, start=start, end=start + len(token))
        record["start_char"], record["end_char"] = locate(token.idx), locate(token.idx + len(token))
        if token.lemma:
            record["lemma"] = token.lemma_
        if pos := token.pos_ or marks.get(extension_key(OWN_POS, token.idx)):
            record["pos"] = pos.removesuffix(IN_TAG)
        if token.tag:
            record["tag"] = token.tag_
        if token.has_morph():
            record["morph"] = str(token.morph)
        if token.dep and (head := heads[number - 1]):
            record["head"], record["dep"] = head, token.dep_
            if head == number:
                own = marks.get(extension_key(OWN_ROOT, token.idx), UD_ROOT)
                record["head"], record["dep"] = 0, own
            if (probability := _probability(doc, HEAD_PROB, token.idx, None)) is not None:
                record["head_prob"] = probability
        records.append(record)
    return records


def numbered_heads(words: list[Token], heads: Mapping[int, Heads]) -> list[Heads]:
    """Return the words' `token_heads`, by their numbers among the words. Others are left out."""
    numbers = {token.i: number for number, token in enumerate(words, 1)}
    return [
        [(numbers[head] * (head != own), label) for head, label in heads[own] if head in numbers]
        for own in numbers
    ]


def _heads(words: list[Token], numbers: Mapping[int, int]) -> list[int | None]:
    """Return each word's head by its number, though other parsers let whitespace head words."""
    heads: list[int | None] = []
    stand_ins: dict[int, int] = {}  # for a root that is whitespace, its first dependent
    for number, token in enumerate(words, 1):
        head = token.head
        if head.is_space:
            head = next((one for one in token.ancestors if not one.is_space), head)
        heads.append(stand_ins.setdefault(head.i, number) if head.is_space else numbers.get(head.i))
    return heads


def probability_of(span: Span) -> float | None:
    return _probability(span.doc, SPAN_PROB, span.start_char, span.end_char)


def _probability(doc: Doc, name: str, start: int, end: int | None) -> float | None:
    # Read where spaCy keeps it, since a Doc from a file may come before the extension exists.
    probability = user_data(doc).get(extension_key(name, start, end))
    return None if probability is None else round(float(probability), 4)


def _node_records(tree: ConstituencyTree, spans: list[Span]) -> list[NodeRecord]:
    records: list[NodeRecord] = []
    for (start, end, label), span in zip(tree.constituents, spans, strict=True):
        records.append({"label": label, "start": start, "end": end})
        if (probability := probability_of(span)) is not None:
            records[-1]["prob"] = probability
    return records


def format_table(record: SentenceRecord) -> str:
    """Return a sentence's text, a row for each word, its brackets and a blank line."""
    tokens = record["tokens"]
    columns = [name for name in _COLUMNS if any(name in token for token in tokens)]
    rows = [columns, *([str(token.get(name, "")) for name in columns] for token in tokens)]
    lines = [" ".join(record["text"].split()), *align(rows)]
    lines += filter(None, (record.get("parse_string"), record.get("derivation")))
    if nodes := [node for node in record.get("constituents", ()) if "prob" in node]:
        rows = [[n["label"], f"{n['start'] + 1}-{n['end']}", str(n["prob"])] for n in nodes]
        lines += align([["label", "words", "prob"], *rows])
    return printable("\n".join(lines)) + "\n\n"
