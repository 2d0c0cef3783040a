"""The model card: teacher and student side by side, the student's speed and size, and credits."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.scorer import Scorer
from spacy.tokens import Doc
from spacy.training import Example

from ...treebanks.conllu.docs import score_dependencies
from ...treebanks.ptb import score_constituents

MEGABYTES = 12
CARD = """\
# {name}

A spacy-parsekit pipeline of {size:.1f} MB. It learned from a treebank of {gold:,} tokens, and from
{silver:,} tokens of model-labelled text. It parsed {speed:,.0f} words of raw text a second, on one
core of the machine that trained it.

## Scores

On the treebank's {split} set, from raw text in paragraphs of ten sentences. The teacher gets the
student's words and sentences.{caveat}

{tables}
## Credits

{credits}

- Subword vectors: {encoder}
- Word lists: {word_lists}
"""
OWN_LABELS = """ It has labels of its own, so these scores are not accuracy, but
agreement with what it gives for the treebank's words and sentences."""
_PHRASES = "constituents"
_LAYERS = {
    "words": "words",
    "sentences": "sentences",
    "upos": "UPOS",
    "xpos": "XPOS",
    "feats": "features",
    "lemmas": "lemmas",
    "uas": "UAS",
    "las": "LAS",
    "clas": "CLAS",
    "bracket_f": "bracket F1",
}


def scores(
    parsed: Sequence[Doc], golds: Sequence[Doc]
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the score of each layer that both sides have, and the F1 of each label."""
    examples = [*map(Example, parsed, golds)]
    found: dict[str, Any] = {}
    by_label: dict[str, Any] = {}
    if any(gold.has_annotation("DEP") for gold in golds):
        found |= score_dependencies(examples)
        by_label |= Scorer.score_deps(examples, "dep", getter=_relation)["dep_las_per_type"] or {}
    if any(gold.spans.get(_PHRASES) for gold in golds):
        found |= score_constituents(examples, _PHRASES)
        by_label |= (
            Scorer.score_spans(
                examples,
                _PHRASES,
                getter=lambda doc, key: doc.spans.get(key, ()),
                allow_overlap=True,
            )[f"{_PHRASES}_per_type"]
            or {}
        )
    for name, attribute in ("xpos", "TAG"), ("feats", "MORPH"), ("lemmas", "LEMMA"):
        if not all(any(d.has_annotation(attribute) for d in side) for side in (parsed, golds)):
            found.pop(f"parsekit_{name}", None)
    layers = {title: found.get(f"parsekit_{name}") for name, title in _LAYERS.items()}
    return (
        {title: value for title, value in layers.items() if value is not None},
        {label: own["f"] for label, own in by_label.items()},
    )


def _relation(token: Any, attribute: str = "") -> str:
    return token.dep_.lower().partition(":")[0]


def words_a_second(nlp: Language, paragraphs: Sequence[str]) -> float:
    """Time text that the pipeline has not seen, once its kernels are compiled."""
    list(nlp.pipe(paragraphs[:20]))
    started = time.process_time()
    words = sum(map(len, nlp.pipe(paragraphs[20:] or paragraphs)))
    return words / max(time.process_time() - started, 1e-6)


def megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def tables(golds: Sequence[Doc], teacher: Sequence[Doc], student: Sequence[Doc]) -> Iterator[str]:
    """Yield the lines of a Markdown table by layer, and of one by label."""
    layers, labels = zip(scores(teacher, golds), scores(student, golds), strict=True)
    yield from _table(["layer"], ((name, []) for name in layers[1]), layers)
    counts = Counter(_relation(token) for gold in golds for token in gold if token.dep)
    counts.update(span.label_ for gold in golds for span in gold.spans.get(_PHRASES, ()))
    rows = ((label, [f"{count:,}"]) for label, count in counts.most_common())
    yield from _table(["F1 by label", "in the treebank"], rows, labels)


def _table(
    heads: list[str], rows: Iterable[tuple[str, list[str]]], sides: Sequence[dict[str, float]]
) -> Iterator[str]:
    yield f"| {' | '.join(heads)} | teacher | student |"
    yield "|---|" + "---:|" * (len(heads) + 1)
    for name, cells in rows:
        figures = (f"{100 * side[name]:.2f}" if name in side else "" for side in sides)
        yield "| " + " | ".join([name.replace("|", "\\|"), *cells, *figures]) + " |"
    yield ""
