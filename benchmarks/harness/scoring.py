"""Reading a treebank, parsing it again, and scoring that."""

from functools import cache
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import minibatch

from .data import SENTENCES_A_PARAGRAPH


def read(nlp: Language, treebank: Path, **settings: object) -> list[Example]:
    """Return an Example for each sentence: its gold words, and its gold annotation."""
    return list(spacy.registry.readers.get("spacy_parsekit.Corpus.v1")(treebank, **settings)(nlp))


@cache
def blank(language: str) -> Language:
    return spacy.blank(language)


@cache
def examples(treebank: Path, language: str = "en") -> list[Example]:
    """The same, read once for all the pipelines that train side by side."""
    return read(blank(language), treebank)


def as_sentence(doc: Doc) -> Doc:
    """Mark a Doc as one given sentence."""
    for token in doc:
        token.is_sent_start = token.i == 0
    return doc


def parse(nlp: Language, treebank: Path, *, raw: bool = False) -> list[Example]:
    """Parse the gold words and sentences, with no tags, or raw paragraphs of ten sentences."""
    given = read(nlp, treebank)
    golds = [example.reference for example in given]
    if not raw:
        return [*map(Example, nlp.pipe(as_sentence(one.predicted) for one in given), golds)]
    tens = list(minibatch(golds, SENTENCES_A_PARAGRAPH))
    docs = nlp.pipe(" ".join(gold.text.strip() for gold in ten) for ten in tens)
    return [*map(Example, docs, map(Doc.from_docs, tens))]


def score(nlp: Language, parsed: list[Example]) -> dict[str, float]:
    """Return the scores that docs/reference.md lists, without their prefix `parsekit_`.

    For brackets, the gold tags say what is punctuation, so no sentence is left out.
    """
    scores = nlp.pipeline[-1][1].score(parsed)
    return {
        name.removeprefix("parsekit_"): value
        for name, value in scores.items()
        if name.startswith("parsekit_") and value is not None
    }
