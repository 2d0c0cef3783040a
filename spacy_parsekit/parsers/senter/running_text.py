"""Running text for the senter to train on."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from spacy.attrs import DEP, POS, TAG
from spacy.util import minibatch

from ...array_types import Ints
from ...errors import InputError
from ...formats.files import find_files, read_lines
from ...text.doc_batch import DocBatch
from ...text.table import PARAGRAPH, SPACE
from ...text.word_types import WordTypes
from .augmenting import Augmenter, Sentence, Word
from .word_usage import Usage, UsageCounts, learn_usage

LABELS = 48  # the most tags, and the most relations, that the senter learns on the side
SAMPLE_WORDS = 576
MAX_SENTENCES = 400_000
_FOLDS = 8
_SURVEYED = 20_000  # sentences, for the treebank's habits
_SMALL_CORPUS = 200  # sentences, for which a smaller sample is plenty
_SHORT = 8  # words


# Gives an attribute's distinct gold values, and for each word an index into them.
Column = Callable[[int], tuple[list[str], Ints]]


class Sample(NamedTuple):
    """Running text to train on.

    For each word: the gap after it; 1 if it starts a sentence, -1 if not, 0 if that is not known;
    and its tag and relation, or -1. `usage`, if given, stands in for the senter's own.
    """

    forms: WordTypes
    gaps: Ints
    starts: Ints
    labels: Ints
    usage: Usage | None


class RunningText:
    """Keeps the training sentences in their order, and lays samples of them out as paragraphs.

    The batches will not do: each holds single sentences of one length, which would teach the
    senter to count words. They are used only when training resumes, and no corpus was seen.
    """

    def __init__(self) -> None:
        self.plain_text = UsageCounts()
        self._sentences: list[Sentence] = []
        self._seen = 0
        self._words: dict[Word, Word] = {}
        self._labels: tuple[dict[str, int], ...] = ({}, {})
        self._held_out: list[Usage] = []
        self._augmenter: Augmenter | None = None
        self._surveyed = 0
        self._random = random.Random()

    def __reduce__(self) -> tuple[type, tuple]:
        return RunningText, ()

    def add_plain_text(self, path: str | Path) -> None:
        """Count capitals and stops in a file, or in a folder's .txt files."""
        for file in find_files(path, [".txt"]):
            for lines in minibatch(read_lines(file), 1000):
                # The stop keeps a line's first word from counting as inside a sentence.
                self.plain_text.add(" . ".join(filter(str.strip, lines)))
        if not self.plain_text.everywhere:
            raise InputError(path, None, "plain_text must be a file of text, or hold .txt files.")

    def add(self, text: DocBatch, starts: Ints, column: Column | None = None) -> None:
        """Keep the sentences with these gold `starts`, or beyond `MAX_SENTENCES` a fair sample."""
        gaps = text.gaps()
        gaps[gaps == PARAGRAPH] = SPACE
        forms, labels = text.forms.words(), self._read_labels(column) if column else []
        words = [*map(Word, forms, gaps.tolist(), starts.tolist(), *labels)]
        # Equal words share one object, so that a sentence costs a pointer a word.
        words = [*map(self._words.setdefault, words, words)]
        bounds = [*np.flatnonzero(starts == 1).tolist(), len(words)]
        sentences = [tuple(words[start:end]) for start, end in pairwise(bounds)]
        self._seen += len(sentences)
        place = len(self._sentences)
        if place >= MAX_SENTENCES:
            self._words.clear()
            place = random.randrange(self._seen)
        if place <= len(self._sentences):
            self._sentences[place : place + len(sentences)] = sentences

    def _read_labels(self, column: Column) -> list[list[int]]:
        tags = column(TAG)
        columns = (tags if any(tags[0]) else column(POS), column(DEP))
        found = []
        for (names, ids), numbers in zip(columns, self._labels, strict=True):
            # Where there are too many, as with positional tags, the commonest are met first.
            for index in np.argsort(-np.bincount(ids), kind="stable").tolist():
                if names[index] and len(numbers) < LABELS:
                    numbers.setdefault(names[index], len(numbers))
            found.append(np.array([numbers.get(name, -1) for name in names])[ids].tolist())
        return found

    def finish(self) -> Usage:
        """Take what was added as the whole corpus, and return how its words are written."""
        parts = [UsageCounts() for _ in range(_FOLDS)]
        for index, sentence in enumerate(self._sentences):
            spelled = " ".join([word.form for word in sentence]).replace(" .", ".")
            parts[index // self._block % _FOLDS].add(spelled)
        usage, held_out = learn_usage([*parts, self.plain_text])
        self._held_out = held_out[:_FOLDS] if len(self._sentences) >= _FOLDS else []
        self.plain_text, self._words = UsageCounts(), {}
        return usage

    @property
    def _block(self) -> int:
        """How many consecutive sentences are in one fold: about a document's worth."""
        return min(max(len(self._sentences) // (4 * _FOLDS), 1), 64)

    def sample(self, text: DocBatch, starts: Ints) -> Sample:
        """Return the words of one training step, whose batch is `text`."""
        if not self._held_out:
            self.add(text, starts)
        self._random.seed(random.getrandbits(64))  # so that `fix_random_seed` reaches it
        if self._augmenter is None or len(self._sentences) > 2 * self._surveyed:
            self._surveyed = len(self._sentences)
            surveyed = self._sentences[:: 1 + self._surveyed // _SURVEYED]
            self._augmenter = Augmenter(surveyed, self._random)
        # oneDNN builds a kernel for each new shape, so keep to a few.
        size = 2 * SAMPLE_WORDS // 3 if len(self._sentences) < _SMALL_CORPUS else SAMPLE_WORDS
        size *= max(len(text) // (4 * size), 1)
        fold = self._random.randrange(_FOLDS)
        words: list[Word] = []
        while len(words) < size:
            words += self._augmenter.paragraph(self._run(fold))
        words[size - 1 :] = [words[size - 1].before(PARAGRAPH)]
        forms, *columns = zip(*words, strict=True)
        gaps, firsts, tags, relations = np.array(columns)
        usage = self._held_out[fold] if self._held_out else None
        return Sample(WordTypes.of(forms), gaps, firsts, np.stack([tags, relations], axis=1), usage)

    def _run(self, fold: int) -> Iterator[Sentence]:
        """Yield sentences of a fold for ever, most of them after the one that they followed.

        Short sentences come more often: they cost less, and theirs are the hard boundaries.
        """
        sentences, block, choose = self._sentences, self._block, self._random
        while not self._held_out:
            yield choose.choice(sentences)
        while True:
            first = choose.randrange(fold * block, len(sentences), _FOLDS * block)
            end = min(first + block, len(sentences))
            start = choose.randrange(first, end)
            if choose.random() * len(sentences[start]) < _SHORT:
                for sentence in sentences[start:end]:
                    yield sentence
                    if choose.random() > 0.85 * min(2 * _SHORT / len(sentence), 1):
                        break
