"""A generative arc scorer from smoothed counts, in the manner of Eisner (1996) and Collins (1997).

A head generates a dependent's tag and place, then its word, then the arc's label. Each of the three
backs off from lexical to plainer contexts by Witten-Bell interpolation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ...array_types import Floats, Ints
from ...text.word_types import Spellings, WordTypes
from ..batch import Batch
from . import LabelScorer
from .linear import after_root, distance_bins, mix, word_hashes

# How much each distinct outcome of a context says that the next one will be new.
_DIVERSITY = 5.0


class TaggedTree(NamedTuple):
    """One gold sentence to count. A tag, head or label of -1 is not annotated."""

    words: list[str]
    tags: Ints
    heads: Ints
    labels: Ints


class _ArcAttributes(NamedTuple):
    """Arrays that broadcast together, with one element an arc."""

    word: Ints
    tag: Ints
    head_word: Ints
    head_tag: Ints
    place: Ints


class _Step(NamedTuple):
    """One thing generated, its probability with no counts, and its contexts, plainest first."""

    outcome: Ints
    floor: float
    contexts: list[Ints]


def _arc_steps(arc: _ArcAttributes) -> Iterator[_Step]:
    side = np.sign(arc.place)
    yield _Step(
        mix(arc.tag, arc.place), 1e-3, [mix(1, arc.head_tag), mix(2, arc.head_tag, arc.head_word)]
    )
    by_tags = mix(4, arc.tag, arc.head_tag, side)
    yield _Step(arc.word, 1e-5, [mix(3, arc.tag), by_tags, mix(by_tags, arc.head_word)])


def _label_step(arc: _ArcAttributes, labels: Ints) -> _Step:
    by_tags = mix(6, arc.tag, arc.head_tag, np.sign(arc.place))
    by_place = mix(by_tags, arc.place)
    return _Step(labels, 1e-2, [mix(5, arc.tag), by_tags, by_place, mix(7, by_tags, arc.word)])


class GenerativeScorer(nn.Module):
    """Scores arcs from tags, by log-probabilities. Its counts are its only weights."""

    keys: Tensor  # sorted hashes, of contexts and of outcomes in context
    counts: Tensor  # [keys, 2]: how often each was seen, and a context's distinct outcomes

    def __init__(self, width: int, n_labels: int) -> None:
        super().__init__()
        self.register_buffer("keys", torch.zeros(1, dtype=torch.int64))
        self.register_buffer("counts", torch.zeros(1, 2, dtype=torch.int32))
        self.n_labels = n_labels

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self.keys = self.keys.new_empty(len(state[prefix + "keys"]))
        self.counts = self.counts.new_empty(len(self.keys), 2)
        super()._load_from_state_dict(state, prefix, *args)

    def count(self, trees: Sequence[TaggedTree]) -> None:
        types, ids = WordTypes.of([word for tree in trees for word in tree.words])
        words = Spellings(types).hashes[ids, 0]
        tags, heads, labels = (np.concatenate([tree[i] for tree in trees]) for i in (1, 2, 3))
        positions = np.concatenate([np.arange(1, len(tree.words) + 1) for tree in trees])
        at_head = np.where(heads > 0, np.arange(len(heads)) + heads - positions, -1)
        head_words, head_tags = np.append(words, -1)[at_head], np.append(tags, -1)[at_head]
        columns = np.stack([words, tags, head_words, head_tags, distance_bins(positions, heads)])
        known = (heads >= 0) & (tags >= 0) & ((head_tags >= 0) | (heads == 0))
        labelled = known & (labels >= 0)
        steps = [
            *_arc_steps(_ArcAttributes(*columns[:, known])),
            _label_step(_ArcAttributes(*columns[:, labelled]), labels[labelled]),
        ]
        tables = [np.zeros((1, 3), dtype=np.int64)]
        for outcome, _, contexts in steps:
            for context in contexts:
                events, first, seen = np.unique(
                    mix(context, outcome, 0), return_index=True, return_counts=True
                )
                keys, totals = np.unique(context, return_counts=True)
                distinct = np.unique(context[first], return_counts=True)[1]
                tables.append(np.column_stack([events, seen, np.zeros_like(seen)]))
                tables.append(np.column_stack([keys, totals, distinct]))
        table = np.concatenate(tables)
        table = table[table[:, 0].argsort()]
        self.keys = torch.from_numpy(table[:, 0].copy()).to(self.keys)
        self.counts = torch.from_numpy(table[:, 1:]).to(self.counts).contiguous()

    def _look_up(self, wanted: Ints) -> tuple[Ints, Ints]:
        keys, counts = self.keys.cpu().numpy(), self.counts.cpu().numpy()
        # Many arcs share a key, and sorted keys are found with few cache misses.
        distinct, inverse = np.unique(wanted, return_inverse=True)
        slots = keys.searchsorted(distinct).clip(max=len(keys) - 1)
        found = (counts[slots] * (keys[slots] == distinct)[:, None])[inverse.reshape(wanted.shape)]
        return found[..., 0], found[..., 1]

    def _log_probability(self, step: _Step) -> Floats:
        probability: Floats | float = step.floor
        for context in step.contexts:
            total, distinct = self._look_up(context)
            seen, _ = self._look_up(mix(context, step.outcome, 0))
            unseen = np.maximum(_DIVERSITY * distinct, 1.0)
            probability = (seen + unseen * probability) / (total + unseen)
        return np.log(probability).astype(np.float32)

    def forward(self, tags: Ints, batch: Batch) -> tuple[Tensor, LabelScorer]:
        """An arc's score sums over its labels."""
        words = word_hashes(batch)[..., 0]
        head_words, head_tags = after_root(words), after_root(tags)
        positions = np.arange(batch.longest + 1)
        dependents = words[..., None], tags[..., None]
        places = distance_bins(positions[1:, None], positions)
        arcs = _ArcAttributes(*dependents, head_words[:, None], head_tags[:, None], places)
        first, second = map(self._log_probability, _arc_steps(arcs))

        def score_labels(chosen: Tensor) -> Tensor:
            heads = chosen.cpu().numpy()
            of_heads = [np.take_along_axis(x, heads, 1)[..., None] for x in (head_words, head_tags)]
            place = distance_bins(positions[1:], heads)[..., None]
            arc = _ArcAttributes(*dependents, of_heads[0], of_heads[1], place)
            return batch.tensor(self._log_probability(_label_step(arc, np.arange(self.n_labels))))

        return batch.tensor(first + second), score_labels
