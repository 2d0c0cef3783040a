"""How a component learns: from the whole training set once, then a batch at a time."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import cast

import numpy as np
import torch
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.util import minibatch
from thinc.api import Model, set_dropout_rate
from torch import Tensor

from ..compat.whole_corpus import whole_corpus
from ..errors import ParsekitError
from ..networks.batch import Batch
from ..networks.bridge import ForeignVectors, TorchShim, prepare_encoder
from ..networks.precision import bfloat16
from ..parsers.base import Labels, Task
from ..parsers.gold import Reference
from ..parsers.structured import StructuredTask
from .core import ParserCore

TRAINING_BATCH_WORDS = 4096


def initialize(
    parser: ParserCore,
    get_examples: Callable[[], Iterable[Example]],
    nlp: Language | None,
    labels: dict[str, list[str]] | None,
) -> None:
    """Take labels and words from the whole training set, and build fresh networks."""
    _forget_training(parser)
    for task in parser.tasks:
        for label in (labels or {}).get(task.name, ()):
            task.labels.add(label)
    words: Counter[str] = Counter()
    golds: list[list[object]] = [[] for _ in parser.tasks]
    sample: list[Doc] = []
    for examples in minibatch(whole_corpus(get_examples, nlp), 1000):
        validate_examples(examples, "Parser.initialize")
        reference = parser.reference(examples)
        forms = reference.text.forms
        words.update(dict(zip(forms.types, np.bincount(forms.ids).tolist(), strict=False)))
        sample = sample or [example.predicted for example in examples[:10]]
        if len(reference.text):
            parser.segmenter.observe(reference)
            for task, found in zip(parser.tasks, golds, strict=True):
                found.extend(gold for gold in task.read(reference) if gold is not None)
    for task, found in zip(parser.tasks, golds, strict=True):
        task.learn(found)
        if task.needs and not len(task.labels) and not task.is_ready:
            raise ParsekitError(
                f"The component '{parser.name}' learns from {task.needs}, but its training "
                "data has none. Check paths.train."
            )
    parser.segmenter.initialize(words)
    parser.shim.reset()
    if parser.tok2vec is not None:
        if parser.encoder is None:
            parser.tok2vec.initialize(X=sample)
        else:
            prepare_encoder(parser.tok2vec, words, parser.vocab)
        parser.width = _width_of(parser.tok2vec, sample)
    parser.build_scorers()
    if nlp is not None:
        _warn_of_unread_vectors(parser, nlp)


def _forget_training(parser: ParserCore) -> None:
    """Drop an earlier run's labels. Those of a written grammar stay, or of a new component."""
    for task in parser.tasks:
        if not getattr(task, "is_written", False) and task.is_ready:
            task.labels = Labels()
        if isinstance(task, StructuredTask):
            task.temperatures = dict.fromkeys(task.temperatures, 1.0)
    parser.forget_scorers()


def _warn_of_unread_vectors(parser: ParserCore, nlp: Language) -> None:
    """Another component, or a Thinc encoder, may be what the vectors are for."""
    may_read = (
        parser.tok2vec is not None if parser.encoder is None else parser.encoder.reads_vectors
    )
    if parser.vocab.vectors.size and not may_read and nlp.component_names == [parser.name]:
        warnings.warn(
            f"The component '{parser.name}' does not read the pipeline's vectors: they only go "
            "into the vocabulary. The BiLSTM and window encoders read them.",
            stacklevel=2,
        )


def backpropagate(parser: ParserCore, examples: Sequence[Example], drop: float) -> float:
    """Add the gradients of some examples to those gathered so far, and return their loss."""
    total = 0.0
    parser.ready_tasks()
    reference = parser.reference(examples)
    set_dropout_rate(parser.model, drop)
    encode = parser.vectors_of(reference.text, is_train=True)
    if len(reference.text):
        golds = [task.read(reference) for task in parser.tasks]
        parser.build_scorers()
        with ExitStack() as stack:
            for model in (parser.model, parser.tok2vec if parser.encoder else None):
                if model is not None:
                    stack.enter_context(cast(TorchShim, model.shims[0]).training(drop))
            for loss in _losses(parser, reference, golds, encode):
                loss.backward()
                total += loss.item()
    if isinstance(encode, ForeignVectors):
        encode.backprop()
    return total


def _losses(
    parser: ParserCore,
    reference: Reference,
    golds: list[Sequence[object]],
    encode: Callable[[Batch], Tensor],
) -> Iterator[Tensor]:
    """Yield the loss for each word in parts, so that only one batch's graph is alive."""
    with bfloat16(parser.shim.device):
        loss = parser.segmenter.loss(reference)
    if loss is not None:
        yield loss
    for group, batch in parser.batches(reference.sentences, TRAINING_BATCH_WORDS):
        with bfloat16(parser.shim.device):
            vectors = encode(batch)
            parts = [
                task_loss(task, vectors, batch, [gold[index] for index in group.tolist()])
                for task, gold in zip(parser.tasks, golds, strict=True)
            ]
        if found := [part for part in parts if part is not None]:
            yield torch.stack(found).sum() / len(reference.text)


def task_loss(task: Task, vectors: Tensor, batch: Batch, golds: list[object]) -> Tensor | None:
    """Return a task's loss over the sentences that are annotated for it."""
    rows = [row for row, gold in enumerate(golds) if gold is not None]
    if not rows or not len(task.labels):
        return None
    if len(rows) < len(batch):
        batch = batch.select(rows)
        vectors = vectors.index_select(0, batch.tensor(np.array(rows)))[:, : batch.longest]
    return task.loss(vectors, batch, [golds[row] for row in rows])


def _width_of(tok2vec: Model, sample: list[Doc]) -> int:
    if tok2vec.has_dim("nO"):
        return tok2vec.get_dim("nO")
    # spacy-transformers sets the width on its listener, not on the chain around it.
    for node in tok2vec.walk():
        if node.name.endswith("listener") and node.has_dim("nO"):
            return node.get_dim("nO")
    return tok2vec.predict(sample)[0].shape[1]
