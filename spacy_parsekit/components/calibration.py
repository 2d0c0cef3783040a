"""Fit the temperatures behind `confidence` and the k best trees' probabilities on dev data."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from random import Random

from spacy.language import Language
from spacy.training import Example
from spacy.util import resolve_dot_names

from ..parsers.constituency.span import SpanTask
from ..parsers.dependency.graph import GraphTask
from ..runtime.weights import weights_of
from ..training.temperatures import calibrate_arcs, calibrate_spans
from .pipeline import structured_tasks

# Enough to fit a temperature to a few percent, and quick enough for every checkpoint.
SAMPLE_TOKENS = 12_000


def fit_temperatures(
    nlp: Language, examples: Iterable[Example], *, exclude: Collection[str] = ()
) -> None:
    """Calibrate each parser that gives probabilities, on examples that it was not trained on.

    A parser whose kind of tree the examples lack stays as it is.

    nlp: the pipeline, which is changed in place.
    examples: gold trees. A sample of about 12,000 tokens is used.
    exclude: the names of components to leave alone.
    """
    shuffled = list(examples)
    Random(0).shuffle(shuffled)
    components = [component for _, component in nlp.pipeline]
    for parser, task in structured_tasks(nlp):
        position = components.index(parser)
        if nlp.pipe_names[position] in exclude:
            continue
        sample = _sample(shuffled, getattr(task, "spans_key", None))
        if not sample or not task.is_ready:
            continue
        if not weights_of(
            parser.networks.tok2vec
        ):  # a listener reads what earlier components leave
            for earlier in components[:position]:
                for example in sample:
                    earlier(example.predicted)
        runtime = parser.runtime
        reference, scorer = parser.reference(sample, runtime.table), runtime.scorers[task.name]
        blocks = parser.encode(reference.sentences, runtime)
        if isinstance(task, GraphTask):
            scored = ((block, scorer(block, tags.coarse)) for block, _, tags in blocks)
            calibrate_arcs(task, reference, scored)
        elif isinstance(task, SpanTask):
            calibrate_spans(task, reference, ((block, scorer(block)) for block, _, _ in blocks))


def _sample(examples: list[Example], spans_key: str | None) -> list[Example]:
    """Copy the first examples that have constituents under `spans_key`, or else dependencies."""
    sample: list[Example] = []
    tokens = 0
    for example in examples:
        gold = example.reference
        annotated = gold.spans.get(spans_key) if spans_key else gold.has_annotation("DEP")
        if annotated and len(example.predicted):
            sample.append(Example(example.predicted.copy(), gold))
            tokens += len(gold)
            if tokens >= SAMPLE_TOKENS:
                break
    return sample


def calibrate() -> Callable[[Language], Language]:
    """spacy_parsekit.Calibrate.v1, for `[training.before_to_disk]`.

    It runs `fit_temperatures` on the dev corpus before each checkpoint, and has no settings.
    """
    examples: list[Example] = []

    def before_to_disk(nlp: Language) -> Language:
        config = nlp.config.interpolate()
        if not examples:
            (corpus,) = resolve_dot_names(config, [config["training"]["dev_corpus"]])
            examples.extend(corpus(nlp))
        fit_temperatures(nlp, examples, exclude=config["training"]["frozen_components"])
        return nlp

    return before_to_disk
