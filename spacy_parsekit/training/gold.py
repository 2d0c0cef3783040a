"""The gold annotation of some Examples, seen from the words that the parser reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from spacy.attrs import DEP, HEAD, ORTH, SENT_START
from spacy.training import Example

from ..annotations.multiword import find_marks
from ..array_types import Hashes, Ints
from ..parsers.constituency.base import CHAIN
from ..parsers.dependency.base import Arcs
from ..parsers.senter.boundaries import segment
from ..text.doc_batch import DocBatch
from ..text.labels import Labels
from ..text.table import SpellingTable
from ..trees import NO_HEAD, ROOT, Constituent, unary_chains


class Reference:
    """A word has gold annotation only if it is exactly one gold token."""

    def __init__(
        self,
        examples: Sequence[Example],
        table: SpellingTable | None = None,
        *,
        max_length: int,
        split_long: bool,
    ) -> None:
        self.examples = examples
        self.text = text = DocBatch([example.predicted for example in examples], table)
        self._docs = [example.reference for example in examples]
        self._bounds = np.cumsum([0, *map(len, self._docs)])
        orths, starts, heads, deps = self._read([ORTH, SENT_START, HEAD, DEP]).T
        # For each word its gold token, and the reverse; -1 where there is none.
        self._gold_tokens = self._align(orths)[text.tokens]
        self.is_aligned = self._gold_tokens >= 0
        aligned = np.flatnonzero(self.is_aligned)
        self._words = np.full(len(orths), -1)
        self._words[self._gold_tokens[aligned]] = aligned
        gold_heads = np.arange(len(orths)) + heads.astype(np.int64)
        # For each word, its head word (itself for a root), or -1 if that is not known.
        self.heads: Ints = self._by_word(np.where(deps != 0, self._words[gold_heads], -1), -1)
        self.starts = self._starts(starts.astype(np.int64), gold_heads)
        scores = np.zeros_like(self.starts)
        self.sentences = segment(
            text, self.starts, scores, max_length=max_length, split_long=split_long
        )

    def _read(self, attributes: list[int | str]) -> Hashes:
        return np.concatenate(
            [doc.to_array(attributes).reshape(-1, len(attributes)) for doc in self._docs]
        )

    def _by_word(self, values: np.ndarray, missing: int) -> np.ndarray:
        return np.append(values, np.array(missing, dtype=values.dtype))[self._gold_tokens]

    def _align(self, gold_orths: Hashes) -> Ints:
        text = self.text
        if np.array_equal(text.token_bounds, self._bounds) and np.array_equal(
            gold_orths[text.tokens], text.orths
        ):
            return np.arange(len(gold_orths))
        parts = []
        for example, offset in zip(self.examples, self._bounds, strict=False):
            forward, backward = example.alignment.x2y, example.alignment.y2x
            single = np.flatnonzero(forward.lengths == 1)
            gold = forward.data.ravel()[(np.cumsum(forward.lengths) - 1)[single]].astype(np.int64)
            part = np.full(len(example.predicted), -1)
            part[single] = np.where(backward.lengths[gold] == 1, gold + offset, -1)
            parts.append(part)
        return np.concatenate(parts)

    def _starts(self, gold_starts: Ints, gold_heads: Ints) -> Ints:
        """For each word, 1 if it starts a gold sentence, -1 if not, 0 if that is not known."""
        # spaCy derives starts from heads, wrongly for some crossing arcs: no arc spans a real one.
        tokens, spanning = np.arange(len(gold_heads)), np.zeros(len(gold_heads) + 1, dtype=np.int64)
        np.add.at(spanning, np.minimum(tokens, gold_heads) + 1, 1)
        np.add.at(spanning, np.maximum(tokens, gold_heads) + 1, -1)
        gold_starts[np.cumsum(spanning)[:-1] > 0] = -1
        starts = self._by_word(gold_starts, 0)
        aligned = np.flatnonzero(self.is_aligned)
        numbers = np.cumsum(gold_starts == 1)[self._gold_tokens[aligned]]
        starts[aligned[1:][np.diff(numbers) > 0]] = 1
        firsts = self.text.word_bounds[:-1]
        starts[aligned[np.isin(np.arange(len(aligned)), aligned.searchsorted(firsts))]] = 0
        starts[firsts[firsts < len(starts)]] = 1
        return starts

    def column(self, attribute: int) -> tuple[list[str], Ints]:
        """Return an attribute's distinct gold values, and for each word an index into them.

        A missing value is "".
        """
        values = self._by_word(self._read([attribute])[:, 0], 0)
        keys, first, ids = np.unique(values, return_index=True, return_inverse=True)
        owners = self.text.word_bounds.searchsorted(first, side="right") - 1
        pairs = zip(owners.tolist(), keys.tolist(), strict=True)
        return [self._docs[owner].vocab.strings[key] for owner, key in pairs], ids

    def marks(self, name: str) -> list[str]:
        """Return each word's gold mark of that name, or ""; no list at all if no word has one."""
        found = [find_marks(doc.user_data, name) for doc in self._docs]
        if not any(found):
            return []
        pairs = zip(self._docs, found, strict=True)
        values = [marks.get(token.idx, "") for doc, marks in pairs for token in doc] + [""]
        return [values[token] for token in self._gold_tokens.tolist()]

    def spans(self, key: str) -> list[list[Constituent] | None]:
        """Return the spans of a group in each sentence, in their order, over its words.

        A sentence gets None if its Doc lacks the group. Spans that do not start and end with a
        word of one sentence are left out.
        """
        sentences = self.sentences
        owners = self.text.word_bounds.searchsorted(sentences.bounds[:-1], side="right") - 1
        found: list[list[Constituent] | None] = [
            [] if key in self._docs[owner].spans else None for owner in owners.tolist()
        ]
        numbers = np.repeat(np.arange(len(sentences)), sentences.lengths).tolist()
        bounds = sentences.bounds.tolist()
        for first, last, label in self._aligned_spans(key):
            number = numbers[first]
            spans = found[number]
            if spans is not None and numbers[last] == number:
                spans.append(Constituent(first - bounds[number], last + 1 - bounds[number], label))
        return found

    def _aligned_spans(self, key: str) -> Iterator[tuple[int, int, str]]:
        words = self._words.tolist()
        for doc, offset in zip(self._docs, self._bounds.tolist(), strict=False):
            for span in doc.spans.get(key, ()):
                if span.start < span.end:
                    first, last = words[offset + span.start], words[offset + span.end - 1]
                    if first >= 0 and last >= 0:
                        yield first, last, span.label_


def read_arcs(reference: Reference, labels: Labels) -> list[Arcs | None]:
    """Return each sentence's gold arcs, or None if it has none, and add their labels."""
    sentences, words = reference.sentences, np.arange(len(reference.heads))
    heads, firsts = reference.heads, sentences.bounds[:-1].repeat(sentences.lengths)
    inside = (heads >= 0) & (firsts[heads] == firsts)
    heads = np.where(heads == words, 0, np.where(inside, heads - firsts + 1, NO_HEAD))
    names, ids = reference.column(DEP)
    labelled = np.zeros(len(names), dtype=bool)
    labelled[ids[heads > 0]] = True
    numbers = [
        labels.add(name) if used and name.upper() != ROOT else -1
        for name, used in zip(names, labelled, strict=True)
    ]
    gold = np.where(heads > 0, np.array(numbers, dtype=np.int64)[ids], -1)
    return [
        Arcs(*pair) if pair[0].max() >= 0 else None
        for pair in zip(sentences.split(heads), sentences.split(gold), strict=True)
    ]


def read_phrases(reference: Reference, spans_key: str, labels: Labels) -> list[Ints | None]:
    """Return each sentence's rows of (start, end, chain's label) in pre-order, or None."""
    return [
        np.array(
            [(*span, labels.add(CHAIN.join(chain))) for span, chain in unary_chains(spans).items()],
            dtype=np.int64,
        )
        if spans
        else None
        for spans in reference.spans(spans_key)
    ]
