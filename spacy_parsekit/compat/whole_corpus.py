"""The training set in full, also when spaCy streams it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from spacy.language import Language
from spacy.training import Example
from spacy.util import resolve_dot_names

# With `max_epochs = -1`, spaCy shows `initialize` this many examples.
_SPACY_SAMPLE = 100
# A stream may have no end. Labels that first come later are added as they come.
MAX_STREAMED = 200_000


def whole_corpus(
    get_examples: Callable[[], Iterable[Example]], nlp: Language | None
) -> Iterator[Example]:
    count = 0
    for example in get_examples():
        count += 1
        yield example
    if nlp is not None and count == _SPACY_SAMPLE:
        config = nlp.config.interpolate()
        if config["training"]["max_epochs"] == -1:
            (corpus,) = resolve_dot_names(config, [config["training"]["train_corpus"]])
            yield from islice(corpus(nlp), count, MAX_STREAMED)
