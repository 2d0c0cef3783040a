"""Running text for the sentence finder to train on."""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from spacy.attrs import DEP, POS, TAG

from ..array_types import Ints
from ..networks.batch import Forms
from ..networks.sentences.finder import LABELS, Sample
from ..networks.sentences.layout import PARAGRAPH, SPACE, gap_of
from ..networks.sentences.word_usage import Usage, UsageCounts, learn_usage
from .gold import Reference
from .layouts import Layouts, Sentence, Word
from .sentences import Text

SAMPLE_WORDS = 576
MAX_SENTENCES = 400_000
_FOLDS = 8
_SURVEYED = 20_000  # sentences, for the treebank's habits
_SMALL_CORPUS = 200  # sentences, for which a smaller sample is plenty
_SHORT = 8  # words


def gaps_of(text: Text) -> Ints:
    """For each word, what follows it: one of the gaps of `networks.sentences.layout`."""
    gaps = text.spaces.astype(np.int64)
    if len(text.whitespace):
        ids, places = np.unique(text.token_ids[text.whitespace], return_inverse=True)
        kinds = np.array([gap_of(text.forms.types[number]) for number in ids.tolist()])[places]
        words = text.tokens.searchsorted(text.whitespace) - 1
        np.maximum.at(gaps, words[words >= 0], kinds[words >= 0])
    gaps[text.word_bounds[text.word_bounds > 0] - 1] = PARAGRAPH
    return gaps


class RunningText:
    """Keeps the training sentences in their order, and lays samples of them out as paragraphs.

    The batches will not do: each holds single sentences of one length, which would teach the
    finder to count words. They are used only when training resumes, and no corpus was seen.
    """

    def __init__(self) -> None:
        self.plain_text = UsageCounts()
        self._sentences: list[Sentence] = []
        self._seen = 0
        self._words: dict[Word, Word] = {}
        self._labels: tuple[dict[str, int], ...] = ({}, {})
        self._held_out: list[Usage] = []
        self._layouts: Layouts | None = None
        self._surveyed = 0
        self._random = random.Random()

    def __reduce__(self) -> tuple[type, tuple]:
        return RunningText, ()

    def add(self, reference: Reference, *, with_labels: bool) -> None:
        """Keep the sentences of `reference`. Beyond `MAX_SENTENCES`, keep a fair sample."""
        text = reference.text
        gaps = gaps_of(text)
        gaps[gaps == PARAGRAPH] = SPACE
        forms = [text.forms.types[number] for number in text.forms.ids.tolist()]
        labels = self._read_labels(reference) if with_labels else []
        words = [*map(Word, forms, gaps.tolist(), reference.starts.tolist(), *labels)]
        # Equal words share one object, so that a sentence costs a pointer a word.
        words = [*map(self._words.setdefault, words, words)]
        bounds = [*np.flatnonzero(reference.starts == 1).tolist(), len(words)]
        sentences = [tuple(words[start:end]) for start, end in pairwise(bounds)]
        self._seen += len(sentences)
        place = len(self._sentences)
        if place >= MAX_SENTENCES:
            self._words.clear()
            place = random.randrange(self._seen)
        if place <= len(self._sentences):
            self._sentences[place : place + len(sentences)] = sentences

    def _read_labels(self, reference: Reference) -> list[list[int]]:
        tags = reference.column(TAG)
        columns = (tags if any(tags[0]) else reference.column(POS), reference.column(DEP))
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

    def sample(self, reference: Reference) -> Sample:
        """Return the words of one training step, whose batch is `reference`."""
        if not self._held_out:
            self.add(reference, with_labels=False)
        self._random.seed(random.getrandbits(64))  # so that `fix_random_seed` reaches it
        if self._layouts is None or len(self._sentences) > 2 * self._surveyed:
            self._surveyed = len(self._sentences)
            surveyed = self._sentences[:: 1 + self._surveyed // _SURVEYED]
            self._layouts = Layouts(surveyed, self._random)
        # oneDNN builds a kernel for each new shape, so keep to a few.
        size = 2 * SAMPLE_WORDS // 3 if len(self._sentences) < _SMALL_CORPUS else SAMPLE_WORDS
        size *= max(len(reference.text) // (4 * size), 1)
        fold = self._random.randrange(_FOLDS)
        words: list[Word] = []
        while len(words) < size:
            words += self._layouts.paragraph(self._run(fold))
        words[size - 1 :] = [words[size - 1].before(PARAGRAPH)]
        forms, *columns = zip(*words, strict=True)
        gaps, starts, tags, relations = np.array(columns)
        usage = self._held_out[fold] if self._held_out else None
        return Sample(Forms.of(forms), gaps, starts, np.stack([tags, relations], axis=1), usage)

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
