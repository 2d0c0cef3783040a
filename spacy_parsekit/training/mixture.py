"""The corpus of a teacher or a student: a treebank, and what else it learns trees and tags from."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from math import ceil, sqrt
from random import Random
from weakref import WeakKeyDictionary

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..errors import check_rate
from .corpus import corpus

# A treebank's share of a teacher's data grows with its size to this power.
_SIZE_POWER = 0.7
_SECOND = "parsekit_second_scheme"
# `spacy train` makes its corpus twice, and reads it several times.
_read: WeakKeyDictionary[Language, tuple[tuple, list[Example]]] = WeakKeyDictionary()


class Extra(Example):
    """An example that teaches trees and tags, but not words, sentences or lemmas."""


def is_second(example: Example) -> bool:
    """Say whether an example has the labels of a second teacher."""
    return _SECOND in example.reference.user_data


def mixture(
    path: str | list[str] | None,
    helpers: str | list[str] | None = None,
    silver: str | list[str] | None = None,
    second: str | list[str] | None = None,
    variants: float = 0.1,
    gold_words: bool = True,
    sentences_per_doc: int = 1,
    limit: int = 0,
    skip_invalid: bool = False,
    function_tags: bool = False,
    encoding: str | None = None,
) -> Callable[[Language], Iterable[Example]]:
    """spacy_parsekit.Mixture.v1: a treebank, repeated as often as its size asks, among other data.

    Words, sentences and lemmas are learned from `path` alone. The settings after `variants` are
    those of spacy_parsekit.Corpus.v1, and apply to each part.

    path: the treebank, as for spacy_parsekit.Corpus.v1.
    helpers: other treebanks, as of other languages. The smaller ones are repeated too.
    silver: text that a teacher has labelled.
    second: text that a teacher with other labels has labelled, for a second set of scorers.
    variants: the share of sentences that are also given in other case, without their stop, or with
        a list's marker or an emoji.
    """
    check_rate(variants=variants)
    reader: Callable = partial(
        corpus,
        gold_words=gold_words,
        sentences_per_doc=sentences_per_doc,
        limit=limit,
        skip_invalid=skip_invalid,
        function_tags=function_tags,
        encoding=encoding,
    )
    settings = reader(path), helpers, silver, second, variants
    variants *= sentences_per_doc == 1

    def read(nlp: Language) -> list[Example]:
        from ..formats.files import listed_paths

        if nlp not in _read or _read[nlp][0] != settings:
            others = [[*reader(own)(nlp)] for own in listed_paths(helpers or [])]
            gold, text, other_text = (
                [*reader(path)(nlp)],
                *([*reader(own)(nlp)] if own else [] for own in (silver, second)),
            )
            _read[nlp] = settings, [*_mix(nlp, gold, others, text, other_text, variants)]
        return _read[nlp][1]

    return read


def repeats(gold: int, helpers: Iterable[int], silver: int) -> list[int]:
    """Return how often an epoch has the treebank, and then each helper, from their words."""
    sizes = [gold, *helpers]
    times = [(max(sizes) / size) ** (1 - _SIZE_POWER) for size in sizes]
    times[0] *= 2 if len(sizes) > 1 else 1
    return [max(round(times[0]), ceil(sqrt(silver / gold) / 2)), *map(round, times[1:])]


def _mix(
    nlp: Language,
    gold: list[Example],
    helpers: list[list[Example]],
    silver: list[Example],
    second: list[Example],
    share: float,
) -> Iterator[Example]:
    from ..annotations.multiword import copy_words
    from .variants import Variants

    words, silver_words, *others = (sum(map(len, part)) for part in (gold, silver, *helpers))
    counts = repeats(words, others, silver_words)
    if others or silver:
        print(
            f"An epoch has those {counts[0]} time(s), beside {sum(others):,} tokens of helpers and "
            f"{silver_words:,} of labelled text.",
            file=sys.stderr,
        )
    for one in chain(*helpers, silver, second):
        one.reference.from_array(["LEMMA"], np.zeros(len(one.reference), np.uint64))  # type: ignore[arg-type]
    yield from gold
    random = Random(0)
    for part, count in zip([gold, *helpers, silver, second], [*counts, 1, 1], strict=True):
        vary = Variants(_labels(one.reference for one in part[:2000]), nlp.make_doc)
        for one in part:
            varied = [vary(one.reference) for _ in range(count) if random.random() < share]
            for doc in [one.reference, *varied] if part is second else ():
                doc.user_data[_SECOND] = True
            yield from [Extra(one.predicted, one.reference)] * (count - (part is gold))
            yield from (Extra(copy_words(doc), doc) for doc in varied)


def _labels(docs: Iterable[Doc]) -> set[str]:
    return {label for doc in docs for token in doc for label in (token.dep_, token.pos_)}
