"""Constituents on the compiled path, where a parse is rows over the words of the whole text."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...array_types import Ints
from ...networks.rows import Rows
from ..base import Labels
from ..sentences import Sentences
from .base import write_flat_phrases


def phrase_block(rows: Rows, nodes: Ints, labels: Ints) -> Ints:
    """Return rows of (start, end, label), from a block's rows of (sentence, start, end)."""
    block = np.empty_like(nodes)
    block[:, :2] = nodes[:, 1:] + (rows.first_word + rows.bounds)[nodes[:, :1]]
    block[:, 2] = labels
    return block


def write_blocks(
    sentences: Sentences, blocks: Sequence[Ints], labels: Labels, spans_key: str
) -> None:
    rows = np.concatenate([np.zeros((0, 3), dtype=np.int64), *blocks])
    write_flat_phrases(
        sentences, rows, rows[:, 0].searchsorted(sentences.bounds), labels, spans_key
    )
