"""Training batches of like length, which waste little on padding."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from spacy.training import Example
from spacy.util import minibatch

from ..networks.batch import group_by_length


def batch_by_length(
    examples: Iterable[Example], *, words: int, buffer: int
) -> Iterator[list[Example]]:
    for pool in minibatch(examples, buffer):
        # Noise in the lengths gives each sentence other neighbours in every epoch.
        lengths = np.array([len(example) for example in pool]) + np.random.randint(0, 2, len(pool))
        groups = list(group_by_length(np.maximum(lengths, 1), words))
        random.shuffle(groups)
        for group in groups:
            yield [pool[index] for index in group]


def length_batcher(words: int = 600, buffer: int = 4000) -> Callable:
    """spacy_parsekit.LengthBatcher.v1: sorts `buffer` examples into batches of `words`, padded."""
    return partial(batch_by_length, words=words, buffer=buffer)
