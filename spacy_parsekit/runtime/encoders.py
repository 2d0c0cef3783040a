"""The two networks that read spellings: the BiLSTM encoder, and the senter.

The input of each one's first layer depends on the spelling alone, so its product, the `terms`, is
a column of the table of spellings.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats, Ints
from ..kernels.spellings import with_usage
from ..text.table import SpellingTable
from ..text.word_types import Spellings
from .embeddings import WordEmbedding, no_weights
from .layers import Parameters

Embedding = Callable[[Spellings], Floats]

# The senter's rows for spelling and for lines count this many times over. They start at zero, and
# would otherwise learn far more slowly than the embedding, whose small rows are normalised.
ROW_GAIN = 6.0


class BiLSTMEncoder:
    """Word embeddings under stacked bidirectional LSTMs."""

    def __init__(
        self, extra: Callable[[Parameters], Embedding] | None, weights: Parameters
    ) -> None:
        if "embedding.table" not in weights:
            raise no_weights()
        self.embedding = WordEmbedding(weights.under("embedding"))
        self.extra = extra and extra(weights.under("extras.0"))
        names = map("layers.{}".format, count())
        self.lstm = weights.bilstm(
            [*takewhile(lambda n: f"{n}.leftward.bias_hh_l0" in weights, names)]
        )
        # For a `tok2vec` component. A parser has its own, with a column for its senter too.
        self.table: SpellingTable | None = None

    def terms(self, spellings: Spellings) -> NDArray:
        vectors = self.embedding(spellings)
        return self.lstm.terms(vectors + self.extra(spellings) if self.extra else vectors)


class Senter:
    """Reads each word's spelling, how that word is usually written, and its place on the line."""

    def __init__(self, weights: Parameters) -> None:
        # The words in a window, and the words of context on each side of those that it decides.
        self.window, self.margin = weights["window"].tolist()
        self.embedding = WordEmbedding(weights.under("embedding"))
        self.lstm = weights.bilstm(["layer"])
        self._usage = weights["usage_keys"].astype(np.int64), weights["usage_codes"]
        self._spelling, lines = ROW_GAIN * weights["spelling"], ROW_GAIN * weights["layout"]
        self._output, self._bias = weights["output.weight"].T.copy(), weights["bias"].item()
        places = lines[:, None, None] + lines[:, None] + np.outer([0, 1], weights["space"])
        self._place_terms: NDArray = self.lstm.terms(
            places.reshape(-1, lines.shape[1]).astype(np.float32)
        )

    def terms(self, spellings: Spellings) -> NDArray:
        rows = self._spelling.take(with_usage(spellings.senter_rows, *self._usage), axis=0)
        return self.lstm.terms(self.embedding(spellings) + np.add.reduce(rows))

    def __call__(self, terms: NDArray, types: Ints, places: Ints, windows: Ints) -> Floats:
        """Return the log odds of a boundary before each word, in windows that lie end to end.

        A place numbers how a word ends a line, how it starts one, and whether a space follows it.
        """
        sides = self.lstm(terms, types, windows, (self._place_terms, places)) @ self._output
        log_odds = np.zeros(len(types), dtype=np.float32)
        log_odds[1:] = sides[:-1, 0] + sides[1:, 1] + self._bias
        return log_odds
