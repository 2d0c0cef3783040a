"""What `spacy train` says at its start: what the treebank has, and what it had to guess."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from spacy.attrs import IS_SPACE, ORTH, SENT_START
from spacy.language import Language
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.tokens import Doc

from ..annotations.multiword import find_marks
from ..annotations.own_labels import IN_TAG, SHARED, UD_ROOT, shared_words
from ..formats.conllu import FEATS, Sentence
from ..formats.omissions import listed
from ..parsers.base import Task
from ..parsers.dependency.marks import RootTask
from ..parsers.tagging.task import TagTask
from ..tokenizer.tokenizer import TreebankTokenizer

_LAYER_NAMES = {"pos": "UPOS", "tag": "XPOS", "morph": "features", "lemma": "lemmas"}
_UNNAMED = re.compile(r"(?:^|\|)(?:(?!_(?:\||$))[^=|]+(?:\||$)|POS=)", re.IGNORECASE)
_GUESSES = {
    "script": "its script has none, so there is one only between numbers or foreign words",
    "punctuation": "they are taken to be those of ordinary writing, with none before a stop",
}
# For each pipeline, the sentences of the splits read so far; None once they have been compared.
_splits: WeakKeyDictionary[Language, dict[str, Counter[int]] | None] = WeakKeyDictionary()


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def watch_corpus(
    nlp: Language,
    splits: list[str],
    docs: Iterable[Doc],
    guessed_spacings: Callable[[], dict[str, str | None]],
    losses: Iterable[str],
) -> Iterator[Doc]:
    """Pass on the Docs of a corpus that is the pipeline's "train" split, its "dev", or both.

    Training reads each in full anyway, so counting and comparing them costs no reading of its own.
    `guessed_spacings` gives `guessed_spacing` by the name of each file. `losses` is filled by
    `note_losses` as the Docs are read.
    """
    seen = _splits.setdefault(nlp, {})
    if seen is None or seen.keys() >= set(splits):
        yield from docs
        return
    sentences, word_count = Counter[int](), 0
    for doc in docs:
        words, starts, is_space = doc.to_array([ORTH, SENT_START, IS_SPACE]).reshape(-1, 3).T
        bounds = sorted({0, *np.flatnonzero(starts == 1).tolist(), len(doc)})
        sentences.update(hash(words[start:end].tobytes()) for start, end in pairwise(bounds))
        groups = map(shared_words, find_marks(doc.user_data, SHARED).values())
        word_count += len(doc) - int(is_space.sum()) + sum(len(group) - 1 for group in groups)
        yield doc
    if "train" in splits:
        _say(f"Training on {sentences.total():,} sentences, with {word_count:,} words.")
        _describe_spacing(guessed_spacings())
        for loss in sorted(losses):
            _say(loss)
    seen.update(dict.fromkeys(splits, sentences))
    if len(seen) == 2:
        _splits[nlp] = None
        train, dev = seen["train"], seen["dev"]
        if shared := sum(count for sentence, count in dev.items() if sentence in train):
            _say(
                f"Warning: {shared:,} of the {dev.total():,} dev sentences "
                f"({shared / dev.total():.1%}) are also in the training set. Dev scores overstate "
                "the accuracy on new text to that extent."
            )


def note_losses(sentences: Iterable[Sentence], losses: set[str]) -> Iterator[Sentence]:
    """Pass on the sentences, and note what they say that a Doc cannot hold."""
    for sentence in sentences:
        if sentence.heads.count(0) > 1:
            losses.add("Some sentences have several roots. The others are attached to one of them.")
        if _UNNAMED.search("|".join(row[FEATS] for row in sentence.words)):
            losses.add("Features that are no Name=Value pairs, or are named POS, are not learned.")
        yield sentence


def _describe_spacing(guesses: dict[str, str | None]) -> None:
    for kind, guess in _GUESSES.items():
        if files := [file for file, own in guesses.items() if own == kind]:
            _say(f"The treebank does not mark spaces ({listed('file', files)}): {guess}.")


def describe_model(name: str, tasks: Sequence[Task], nlp: Language) -> None:
    """Say what a component has found to learn, unless it is initialised without a config."""
    if not nlp.config["paths"].get("train"):
        return
    _say(f"Words are found by {_word_finder(nlp.tokenizer)}.")
    learned = [
        _LAYER_NAMES.get(layer.name, layer.name)
        for task in tasks
        for layer in task.layers
        if task.needs or (len(layer.labels) and isinstance(task, TagTask))
    ]
    _say(f"The component '{name}' learns sentences, {', '.join(learned)}.")
    if lacking := [layer for layer in _LAYER_NAMES.values() if layer not in learned]:
        _say(
            f"It does not learn {', '.join(lacking)}, which the treebank or the setting tags lacks."
        )
    for task in tasks:
        if isinstance(task, TagTask):
            _describe_tags(task)
        elif isinstance(task, RootTask) and (own := sorted({*task.labels} - {UD_ROOT})):
            _say(
                f"Roots have the {listed('label', own)}. Files get them back; on a Doc it is ROOT."
            )


def _word_finder(tokenizer: object) -> str:
    if not isinstance(tokenizer, TreebankTokenizer):
        return "the config's tokenizer, which does not learn from the treebank"
    if tokenizer.segmenter:
        return "a segmenter, since the treebank's tokens do not follow its spaces"
    return "spaCy's rules for the language, corrected where the treebank cuts differently"


def _describe_tags(task: TagTask) -> None:
    tags = {tag for layer in task.layers if layer.name == "pos" for tag in layer.labels}
    if own := sorted({tag.removesuffix(IN_TAG) for tag in tags} - POS_IDS.keys()):
        _say(
            f"The UPOS column has the {listed('tag', own)}, which UD lacks. Files get such tags "
            "back in that column. On a Doc they are token.tag_, if there is no XPOS."
        )
    if task.lemmatizer and task.lemmatizer.dotless:
        _say("The treebank has a dotless i, so lemmas follow Turkish case.")
