"""Training batches of like length, which waste little on padding."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from spacy.training import Example
from spacy.util import minibatch

from ..errors import check_at_least
from ..text.sentences import group_by_length


def batch_by_length(
    examples: Iterable[Example], *, words: int, buffer: int
) -> Iterator[list[Example]]:
    """Yield every example once, in batches of like length and in random order."""
    for pool in minibatch(examples, buffer):
        # Noise in the lengths gives each sentence other neighbours in every epoch.
        lengths = np.array([len(example) for example in pool]) + np.random.randint(0, 2, len(pool))
        groups = list(group_by_length(np.maximum(lengths, 1), words))
        random.shuffle(groups)
        for group in groups:
            yield [pool[index] for index in group]


def length_batcher(words: int = 600, buffer: int = 4000) -> Callable:
    """spacy_parsekit.LengthBatcher.v1: batches of examples of like length.

    words: the most words of a batch, padding included. A longer example is a batch by itself.
    buffer: the number of examples that are sorted together.
    """
    check_at_least(1, words=words, buffer=buffer)
    return partial(batch_by_length, words=words, buffer=buffer)
