"""The classic linear arc scorer (McDonald, Crammer and Pereira 2005), over hashed features."""

from __future__ import annotations

from itertools import chain

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Ints
from ..batch import Batch
from . import LabelScorer

# A feature joins attributes of the dependent to those of the head. Each counts twice: with the
# arc's direction, and with its direction and distance. Saved weights depend on this list.
TEMPLATES = (
    ("", "word"),
    ("", "tag"),
    ("word", ""),
    ("tag", "tag"),
    ("word", "word"),
    ("word", "tag"),
    ("tag", "word"),
    ("word tag", "tag"),
    ("tag", "word tag"),
    ("prefix", "prefix"),
    ("prefix tag", "tag"),
    ("tag", "prefix tag"),
    ("suffix", "suffix"),
    ("suffix tag", "tag"),
    ("tag", "suffix tag"),
    ("tag before", "tag"),
    ("tag after", "tag"),
    ("tag", "tag before"),
    ("tag", "tag after"),
    ("tag before", "tag before"),
    ("tag before", "tag after"),
    ("tag after", "tag before"),
    ("tag after", "tag after"),
    ("tag before after", "tag"),
    ("tag", "tag before after"),
    ("tag word_before", "tag"),
    ("tag", "tag word_before"),
)
_DISTANCE_BINS = np.array([2, 3, 4, 5, 6, 8, 11, 16])
# Adam moves every weight at one rate, which suits dense layers but is slow for rare features.
_GAIN = 8.0
_LOOKUPS_AT_ONCE = 1 << 22
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def mix(*values: Ints | int) -> Ints:
    """Hash integer arrays together, elementwise."""
    state = np.zeros(1, dtype=np.uint64)
    for value in values:
        state = (state + np.uint64(1) + np.asarray(value).astype(np.uint64)) * _MULTIPLIER
        state ^= state >> np.uint64(31)
    return state.view(np.int64)


def distance_bins(dependents: Ints, heads: Ints) -> Ints:
    """From -9 to 9: negative for a head on the left, and 0 for the root."""
    bins = 1 + _DISTANCE_BINS.searchsorted(abs(heads - dependents), side="right")
    return np.where(heads == 0, 0, np.sign(heads - dependents) * bins)


def after_root(values: Ints) -> Ints:
    return np.pad(values, ((0, 0), (1, 0)), constant_values=-1)


def word_hashes(batch: Batch) -> Ints:
    """[sentences, words, FEATURES]: the hashes of each word's spelling, affixes and shape."""
    spellings, places = batch.distinct
    return spellings.hashes[places]


class LinearScorer(nn.Module):
    """Sums a weight for each feature of an arc, and of its label.

    It is an arc scorer that is called with predicted tags [sentences, words], not with vectors.
    """

    def __init__(self, width: int, n_labels: int, bits: int) -> None:
        super().__init__()
        self.n_labels = n_labels
        self.arcs = nn.Parameter(torch.zeros(1 << bits))
        self.labels = nn.Parameter(torch.zeros(1 << (bits - 1)))

    def forward(self, tags: Ints, batch: Batch) -> tuple[Tensor, LabelScorer]:
        dependents, heads = _word_keys(tags, batch)
        words = np.arange(batch.longest + 1)
        bins = np.arange(-9, 10)[:, None, None]
        templates = np.arange(len(TEMPLATES))
        # [bin, 2, template]
        shapes = mix(np.concatenate([bins, 10 * np.sign(bins) + 100], axis=1), templates)
        rows = max(_LOOKUPS_AT_ONCE // (2 * heads.size), 1)
        parts = []
        for first in range(1, len(words), rows):
            some = words[first : first + rows]
            pairs = dependents[:, some, None] ^ heads[:, None]
            keys = pairs[..., None, :] ^ shapes[distance_bins(some[:, None], words) + 9]
            parts.append(_total(self.arcs, keys.reshape(*keys.shape[:3], -1), batch))

        def score_labels(chosen: Tensor) -> Tensor:
            numbers = chosen.cpu().numpy()
            keys = dependents[:, 1:] ^ np.take_along_axis(heads, numbers[..., None], axis=1)
            keys ^= shapes[distance_bins(words[1:], numbers) + 9, 1]
            return _total(self.labels, keys[:, :, None] + np.arange(self.n_labels)[:, None], batch)

        return torch.cat(parts, dim=1), score_labels


def _word_keys(tags: Ints, batch: Batch) -> tuple[Ints, Ints]:
    """[sentences, root and words, template]: each word's half of a key, as dependent and head."""
    spellings, tags = word_hashes(batch), after_root(np.where(batch.mask, tags, -2))
    words = after_root(spellings[..., 0])
    attributes = {
        "word": words,
        "prefix": after_root(spellings[..., 2]),
        "suffix": after_root(spellings[..., 5]),
        "tag": tags,
        "before": after_root(tags[:, :-1]),
        "word_before": after_root(words[:, :-1]),
        "after": np.pad(tags[:, 1:], ((0, 0), (0, 1)), constant_values=-2),
    }
    halves = [
        mix(np.full_like(tags, number), *(attributes[name] for name in names.split()))
        for number, names in enumerate(chain.from_iterable(TEMPLATES))
    ]
    return np.stack(halves[0::2], axis=-1), np.stack(halves[1::2], axis=-1)


def _total(weights: Tensor, keys: Ints, batch: Batch) -> Tensor:
    """Sum the weights of the features on the last axis."""
    slots = batch.tensor(keys.ravel() & (len(weights) - 1))
    return _GAIN * weights.index_select(0, slots).view(keys.shape).sum(-1)
