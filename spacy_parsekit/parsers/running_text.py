"""Running text for the sentence finder to train on."""

from __future__ import annotations

import random
from collections import deque
from itertools import pairwise

import numpy as np

from ..array_types import Flags, Ints
from ..networks.batch import Forms
from .gold import Reference

SAMPLE_WORDS = 384


class RunningText:
    """Joins recent training Docs in random order.

    A batch is single sentences of one length. Joined as they come, they would teach the finder
    to count words.
    """

    def __init__(self) -> None:
        self._docs: deque[tuple[list[str], Flags, Ints]] = deque(maxlen=2000)

    def __reduce__(self) -> tuple[type, tuple]:
        return RunningText, ()

    def sample(self, reference: Reference) -> tuple[Forms, Flags, Ints]:
        """Add the Docs of `reference`; return words, their spaces and their sentence starts."""
        text = reference.text
        words = [text.forms.types[number] for number in text.forms.ids.tolist()]
        bounds = text.word_bounds.tolist()
        for start, end in pairwise(bounds):
            if start < end:
                spaces = np.append(text.spaces[start : end - 1], True)
                self._docs.append((words[start:end], spaces, reference.starts[start:end]))
        chosen, size = [], 0
        while size < max(SAMPLE_WORDS, len(text) // 3):
            chosen.append(random.choice(self._docs))
            size += len(chosen[-1][0])
        # oneDNN builds a kernel for each new shape, so keep to a few.
        size = size // SAMPLE_WORDS * SAMPLE_WORDS
        sampled, all_spaces, starts = zip(*chosen, strict=True)
        forms = Forms.of([word for doc in sampled for word in doc][:size])
        return forms, np.concatenate(all_spaces)[:size], np.concatenate(starts)[:size]
