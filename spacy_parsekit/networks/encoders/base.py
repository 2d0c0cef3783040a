"""What every torch encoder is."""

from __future__ import annotations

from collections.abc import Mapping

import torch
from torch import nn

from ...array_types import Floats
from ...text.sentences import PackedSentences
from ..batch import Batch, to_numpy
from ..precision import inference
from .vectors import StaticVectors


class Encoder(nn.Module):
    """Maps a `Batch` to [sentences, words, width]."""

    width: int
    # The padded size of a batch at parse time, and whether its steps are too small for threads.
    batch_words = 1024
    one_thread = True
    # Whether it wants the static vectors of the pipeline's vocabulary.
    reads_vectors = False

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        """Start afresh, to train on a corpus with these words."""

    def take_vectors(self, vectors: StaticVectors) -> None:
        """Take pretrained word vectors, after `prepare`. Called only if `reads_vectors`."""

    def learn_rate(self, scheduled: float) -> float:
        """Return the rate for this step, given that of `[training.optimizer]`."""
        return scheduled

    def for_parsing(self, *, reduced: bool) -> Encoder:
        """Return what parses with these weights, trading precision for speed if `reduced`."""
        return self

    def encode(self, block: PackedSentences) -> Floats:
        """[words, width], as a twin gives them."""
        device = next(self.parameters(), torch.zeros(0)).device
        batch = Batch(block.forms, block.bounds[:-1], block.lengths, device)
        with inference(one_thread=self.one_thread):
            return to_numpy(self(batch))[batch.mask]
