"""The trainable twin of the senter: a very small BiLSTM that says which words start a sentence."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from ..array_types import Ints
from ..kernels.spellings import SENTER_ROWS, with_usage
from ..parsers.senter.line_features import LINE_ROWS, line_rows
from ..parsers.senter.running_text import LABELS, Sample
from ..parsers.senter.word_usage import Usage
from ..runtime.encoders import ROW_GAIN
from ..text.table import NOTHING
from ..text.word_types import WordTypes
from .batch import Batch
from .encoders.embedding import WordEmbedding
from .layers import BiLSTMLayer, SharedDropout, cross_entropy

TRAINING_WINDOW = 48
_LABEL_WEIGHT = 0.04
# Samples favour the hard boundaries. Training adds this to the log odds, so that parsing is fair.
_OVERSAMPLING = 0.6
_MAX_WORDS = _HASHED_ROWS = 8000
# The words in a window, and the words of context on each side of those that it decides.
_WINDOW = (112, 8)
# Punctuation decides until then: spaCy scores a pipeline, and may keep it, after its first update.
_FIRST_UPDATES = 10


class Senter(nn.Module):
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
        self.spelling = nn.Parameter(torch.zeros(SENTER_ROWS, width))
        self.layout = nn.Parameter(torch.zeros(LINE_ROWS, width))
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
        self.progress = {"updates": 0}

    def initialize(self, word_counts: Mapping[str, int], usage: Usage) -> None:
        """Start afresh, for a training set with these words."""
        self.load_state_dict(Senter(self.embedding.width).state_dict())
        self.zero_grad()
        self.progress = {"updates": 0}
        self.embedding.learn_words(word_counts)
        self.usage_keys, self.usage_codes = (
            torch.from_numpy(a).to(self.space.device) for a in usage
        )

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self.usage_keys = self.usage_keys.new_empty(len(state[prefix + "usage_keys"]))
        self.usage_codes = self.usage_codes.new_empty(len(self.usage_keys), 2)
        super()._load_from_state_dict(state, prefix, *args)  # type: ignore[arg-type]

    def log_odds(self, sample: Sample, batch: Batch) -> tuple[Tensor, Tensor]:
        """For windows of the sample: a boundary's log odds after each word but the last, and the
        states [windows, words, 2 * width].
        """
        (types, ids), gaps, words = sample.forms, sample.gaps, batch.positions.ravel()
        forms = WordTypes(types, np.arange(len(types)))
        each = Batch(forms, np.array([0]), np.array([len(types)]), batch.device)
        keys, codes = sample.usage or (
            own.cpu().numpy() for own in (self.usage_keys, self.usage_codes)
        )
        rows = with_usage(each.distinct[0].senter_rows, keys.astype(np.int64), codes).T
        lines = line_rows(np.array([*map(len, types)])[ids], gaps)
        vectors = self.embedding(each)[0] + _sum_rows(self.spelling, rows)
        vectors = vectors.index_select(0, batch.tensor(ids[words]))
        vectors = vectors + batch.tensor(gaps[words] != NOTHING)[:, None] * self.space
        vectors = vectors + _sum_rows(self.layout, lines[words])
        states = self.layer(self.dropout(vectors.view(*batch.positions.shape, -1)), batch)
        sides = self.output(states).float()
        return sides[:, :-1, 0] + sides[:, 1:, 1] + self.bias, states

    def loss(self, sample: Sample) -> Tensor:
        """The mean loss for a word."""
        self.progress["updates"] += 1
        if self.progress["updates"] >= _FIRST_UPDATES:
            self.trained.fill_(True)
        forms, gaps, starts, labels, _ = sample
        firsts = np.arange(0, len(gaps), TRAINING_WINDOW)
        lengths = np.minimum(TRAINING_WINDOW, len(gaps) - firsts)
        batch = Batch(forms, firsts, lengths, self.space.device)
        log_odds, states = self.log_odds(sample, batch)
        targets = batch.tensor(np.where(batch.mask, starts[batch.positions], 0)[:, 1:])
        loss = nn.functional.softplus(-targets * (log_odds + _OVERSAMPLING))
        loss = (loss * (targets != 0)).sum()
        # Boundaries are few. Tags and relations teach it at every word what a whole clause is.
        labels = np.where(batch.mask[..., None], labels[batch.positions], -1)
        scores = self.labeller(states).unflatten(-1, (2, LABELS))
        return (loss + _LABEL_WEIGHT * cross_entropy(scores, batch.tensor(labels))) / len(gaps)


def _sum_rows(table: Tensor, rows: Ints) -> Tensor:
    """For so small a table, a product is faster to train than a look-up."""
    chosen = table.new_zeros(len(rows), len(table))
    return chosen.scatter_(1, torch.from_numpy(rows).to(table.device), ROW_GAIN) @ table
