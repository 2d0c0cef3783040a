"""Warning of dev sentences that are also in the training set."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from spacy.attrs import ORTH, SENT_START
from spacy.language import Language
from spacy.tokens import Doc

# For each pipeline, the sentences of the splits read so far; None once they have been compared.
_splits: WeakKeyDictionary[Language, dict[str, Counter[int]] | None] = WeakKeyDictionary()


def watch_for_overlap(nlp: Language, splits: list[str], docs: Iterable[Doc]) -> Iterator[Doc]:
    """Pass on the Docs of a corpus that is the pipeline's "train" split, its "dev", or both.

    Training reads each in full anyway, so the comparison costs no reading of its own.
    """
    seen = _splits.setdefault(nlp, {})
    if seen is None or seen.keys() >= set(splits):
        yield from docs
        return
    sentences: Counter[int] = Counter()
    for doc in docs:
        words, starts = doc.to_array([ORTH, SENT_START]).reshape(-1, 2).T
        bounds = sorted({0, *np.flatnonzero(starts == 1).tolist(), len(doc)})
        sentences.update(hash(words[start:end].tobytes()) for start, end in pairwise(bounds))
        yield doc
    seen.update(dict.fromkeys(splits, sentences))
    if len(seen) == 2:
        _splits[nlp] = None
        train, dev = seen["train"], seen["dev"]
        if shared := sum(count for sentence, count in dev.items() if sentence in train):
            print(
                f"Warning: {shared:,} of the {dev.total():,} dev sentences "
                f"({shared / dev.total():.1%}) are also in the training set. Dev scores overstate "
                "the accuracy on new text to that extent.",
                file=sys.stderr,
            )
