"""A very small BiLSTM that says which words start a sentence.

It runs before the encoder, on windows of running text, so that the encoder can read one sentence
at a time and a tree never depends on the sentences around it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...array_types import Flags, Floats, Ints
from ..batch import Batch, Forms, group_by_length, to_numpy
from ..encoders.embedding import WordEmbedding
from ..layers import BiLSTMLayer, Packable, SharedDropout, cross_entropy, pack_layers
from ..rows import blocks
from ..type_cache import TypeCache
from .layout import LAYOUT_ROWS, NOTHING, layout_rows
from .word_usage import SPELLING_ROWS, Usage, spelling_rows

LABELS = 48  # the most tags, and the most relations, that the finder learns on the side
# The rows of `spelling` and `layout` count this many times over. They start at zero, and would
# otherwise learn far more slowly than the embedding, whose small rows are normalised.
ROW_GAIN = 6.0
TRAINING_WINDOW = 48
_LABEL_WEIGHT = 0.04
# Samples favour the hard boundaries. Training adds this to the log odds, so that parsing is fair.
_OVERSAMPLING = 0.6
_MAX_WORDS = _HASHED_ROWS = 8000
# The words in a window, and the words of context on each side of those that it decides.
_WINDOW = (112, 8)
_FORMAT_1_WINDOW = (32, 6)
# Punctuation decides until then: spaCy scores a pipeline, and may keep it, after its first update.
_FIRST_UPDATES = 10
_PLACE_STEPS = np.array([2 * LAYOUT_ROWS, 2])
_FINAL_MARKS = frozenset(".!?…。！？")
_CLOSERS = frozenset("\"'”’»)]}")


class Sample(NamedTuple):
    """Running text to train on.

    For each word: the gap after it; 1 if it starts a sentence, -1 if not, 0 if that is not known;
    and its tag and relation, or -1. `usage`, if given, stands in for the finder's own.
    """

    forms: Forms
    gaps: Ints
    starts: Ints
    labels: Ints
    usage: Usage | None


class SentenceFinder(Packable):
    """Reads each word's spelling, how that word is usually written, and its place on the line."""

    trained: Tensor
    window: Tensor
    usage_keys: Tensor
    usage_codes: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        # Boundaries without punctuation are few, and it would soon know them by heart.
        self.embedding = WordEmbedding(
            width, max_words=_MAX_WORDS, hashed_rows=_HASHED_ROWS, dropout=0.5, affix_dropout=0.4
        )
        self.spelling = nn.Parameter(torch.zeros(SPELLING_ROWS, width))
        self.layout = nn.Parameter(torch.zeros(LAYOUT_ROWS, width))
        self.space = nn.Parameter(torch.randn(width))
        self.dropout = SharedDropout()
        self.layer = BiLSTMLayer(width, width)
        self.output = nn.Linear(2 * width, 2, bias=False)
        self.bias = nn.Parameter(torch.tensor(-3.0))
        self.labeller = nn.Linear(2 * width, 2 * LABELS)
        self.register_buffer("trained", torch.tensor(False))
        self.register_buffer("window", torch.tensor(_WINDOW))
        self.register_buffer("usage_keys", torch.zeros(0, dtype=torch.int32))
        self.register_buffer("usage_codes", torch.zeros(0, 2, dtype=torch.uint8))
        self._updates = 0

    def initialize(self, word_counts: Mapping[str, int], usage: Usage) -> None:
        """Start afresh, for a training set with these words."""
        self.load_state_dict(SentenceFinder(self.embedding.width).state_dict())
        self.zero_grad()
        self._updates = 0
        self.embedding.learn_words(word_counts)
        self.usage_keys, self.usage_codes = (
            torch.from_numpy(a).to(self.space.device) for a in usage
        )

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self._packed = None
        if prefix + "layout" not in state:
            # A finder of format 1 read only words and spaces: it is one whose other rows are zero.
            state[prefix + "window"] = torch.tensor(_FORMAT_1_WINDOW)
            for name in ("spelling", "layout", "labeller.weight", "labeller.bias"):
                state[prefix + name] = torch.zeros_like(self.get_parameter(name))
            for name in ("usage_keys", "usage_codes"):
                state[prefix + name] = self.get_buffer(name)[:0]
        rows, known = (len(state[f"{prefix}embedding.{name}"]) for name in ("table", "known"))
        self.embedding.hashed_rows = rows - known - 1 if rows else _HASHED_ROWS
        self.usage_keys = self.usage_keys.new_empty(len(state[prefix + "usage_keys"]))
        self.usage_codes = self.usage_codes.new_empty(len(self.usage_keys), 2)
        super()._load_from_state_dict(state, prefix, *args)  # type: ignore[arg-type]

    @property
    def usage(self) -> Usage:
        return Usage(self.usage_keys.cpu().numpy().copy(), self.usage_codes.cpu().numpy().copy())

    def pack(self) -> PackedFinder:
        return PackedFinder(self)

    def type_vectors(self, types: list[str], usage: Usage | None = None) -> Tensor:
        """[types, width]: the part of a word's input that depends on its spelling alone."""
        usage = usage or self.usage
        forms = Forms(types, np.arange(len(types)))
        batch = Batch(forms, np.array([0]), np.array([len(types)]), self.space.device)
        return self.embedding(batch)[0] + _sum_rows(self.spelling, spelling_rows(types, usage))

    def _states(self, batch: Batch, types: Tensor, spaces: Flags, layout: Ints) -> Tensor:
        """[windows, words, 2 * width]. `types` has a row for each type; arrays, for each word."""
        words = batch.positions.ravel()
        vectors = types.index_select(0, batch.tensor(batch.forms.ids[words]))
        vectors = vectors + batch.tensor(spaces[words])[:, None] * self.space
        vectors = vectors + _sum_rows(self.layout, layout[words])
        return self.layer(self.dropout(vectors.view(*batch.positions.shape, -1)), batch)

    def _log_odds(self, states: Tensor) -> Tensor:
        """[windows, words - 1]: the log odds of a boundary after each word but the last."""
        sides = self.output(states).float()
        return sides[:, :-1, 0] + sides[:, 1:, 1] + self.bias

    def loss(self, sample: Sample) -> Tensor:
        """The mean loss for a word."""
        self._updates += 1
        if self._updates >= _FIRST_UPDATES:
            self.trained.fill_(True)
        forms, gaps, starts, labels, usage = sample
        firsts = np.arange(0, len(gaps), TRAINING_WINDOW)
        lengths = np.minimum(TRAINING_WINDOW, len(gaps) - firsts)
        batch = Batch(forms, firsts, lengths, self.space.device)
        types = self.type_vectors(forms.types, usage)
        states = self._states(batch, types, gaps != NOTHING, layout_rows(forms, gaps))
        targets = batch.tensor(np.where(batch.mask, starts[batch.positions], 0)[:, 1:])
        log_odds = self._log_odds(states) + _OVERSAMPLING
        loss = (nn.functional.softplus(-targets * log_odds) * (targets != 0)).sum()
        # Boundaries are few. Tags and relations teach it at every word what a whole clause is.
        labels = np.where(batch.mask[..., None], labels[batch.positions], -1)
        scores = self.labeller(states).unflatten(-1, (2, LABELS))
        return (loss + _LABEL_WEIGHT * cross_entropy(scores, batch.tensor(labels))) / len(gaps)

    def score(self, forms: Forms, spaces: Flags, gaps: Ints, bounds: Ints) -> Floats:
        """Return each word's log odds of starting a sentence, in the texts between `bounds`."""
        if not self.trained:
            return _score_by_punctuation(forms, spaces)
        firsts, lengths, decided_from, decided_to = _windows(bounds, *self.window.tolist())
        types, layout = self.type_vectors(forms.types), layout_rows(forms, gaps)
        scores = np.zeros(len(spaces), dtype=np.float32)
        for group in group_by_length(lengths, 2048):
            batch = Batch(forms, firsts[group], lengths[group], self.space.device)
            words = batch.positions[:, 1:]
            decided = (words >= decided_from[group, None]) & (words < decided_to[group, None])
            decided &= batch.mask[:, 1:]
            log_odds = self._log_odds(self._states(batch, types, spaces, layout))
            scores[words[decided]] = to_numpy(log_odds)[decided]
        return scores


class PackedFinder:
    """A `SentenceFinder` on the compiled path, which calls no torch."""

    def __init__(self, finder: SentenceFinder) -> None:
        self._trained = bool(finder.trained)
        if not self._trained:
            return
        self._window = finder.window.tolist()
        self._output, self._bias = to_numpy(finder.output.weight).T.copy(), finder.bias.item()
        self._lstm = lstm = pack_layers([finder.layer])
        embedding, usage = finder.embedding, finder.usage
        spelling, layout = (ROW_GAIN * to_numpy(rows) for rows in (finder.spelling, finder.layout))

        def type_terms(types: Sequence[str]) -> NDArray[np.int16]:
            rows = spelling.take(spelling_rows(types, usage).T, axis=0)
            return lstm.terms(embedding.embed_types(types) + rows.sum(axis=0))

        self._type_terms = TypeCache(type_terms)
        # A place is a word's two layout rows and whether a space follows it.
        spaces = np.outer([0, 1], to_numpy(finder.space))
        places = layout[:, None, None, :] + layout[:, None] + spaces
        self._place_terms = lstm.terms(places.reshape(2 * LAYOUT_ROWS**2, -1).astype(np.float32))

    def score(self, forms: Forms, spaces: Flags, gaps: Ints, bounds: Ints) -> Floats:
        """As `SentenceFinder.score`."""
        if not self._trained:
            return _score_by_punctuation(forms, spaces)
        terms, rows = self._type_terms(forms.types)
        types, places = rows[forms.ids], layout_rows(forms, gaps) @ _PLACE_STEPS + spaces
        if len(bounds) == 2 and len(spaces) <= self._window[0] - 2 * self._window[1]:
            return self._log_odds(terms, types, places, bounds)
        firsts, lengths, decided_from, decided_to = _windows(bounds, *self._window)
        # The windows end to end: for each row, its word and whether it decides on that word.
        edges = np.append(0, lengths.cumsum())
        words = np.arange(edges[-1]) + (firsts - edges[:-1]).repeat(lengths)
        decided = (words >= decided_from.repeat(lengths)) & (words < decided_to.repeat(lengths))
        decided[edges[:-1]] = False
        log_odds = np.zeros(len(words), dtype=np.float32)
        for start, end, own in blocks(edges):
            part = words[start:end]
            log_odds[start:end] = self._log_odds(terms, types[part], places[part], own)
        scores = np.zeros(len(spaces), dtype=np.float32)
        scores[words[decided]] = log_odds[decided]
        return scores

    def _log_odds(self, terms: NDArray, types: Ints, places: Ints, windows: Ints) -> Floats:
        sides = self._lstm(terms, types, windows, (self._place_terms, places)) @ self._output
        log_odds = np.zeros(len(types), dtype=np.float32)
        log_odds[1:] = sides[:-1, 0] + sides[1:, 1] + self._bias
        return log_odds


def _windows(bounds: Ints, window: int, margin: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Cover each text. Return each window's first word, its length, and the range it decides."""
    step = window - 2 * margin
    counts = -((bounds[:-1] - bounds[1:]) // step)
    text = np.arange(len(counts)).repeat(counts)
    own = bounds[text] + step * (np.arange(len(text)) - (counts.cumsum() - counts)[text])
    firsts = np.maximum(own - margin, bounds[text])
    return firsts, np.minimum(own + step + margin, bounds[text + 1]) - firsts, own, own + step


def _sum_rows(table: Tensor, rows: Ints) -> Tensor:
    """For so small a table, a product is faster to train than a look-up."""
    chosen = table.new_zeros(len(rows), len(table))
    return chosen.scatter_(1, torch.from_numpy(rows).to(table.device), ROW_GAIN) @ table


def _score_by_punctuation(forms: Forms, spaces: Flags) -> Floats:
    """The rule for a parser that needs no training, as with a written grammar."""
    scores = np.full(len(spaces), -1, dtype=np.float32)
    ended = False
    for position, number in enumerate(forms.ids.tolist()):
        characters = set(forms.types[number])
        if characters <= _FINAL_MARKS:
            ended = True
        elif ended and (spaces[position - 1] or not characters <= _CLOSERS):
            scores[position], ended = 1, False
    return scores
