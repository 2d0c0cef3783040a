"""The component behind every factory.

Docs -> sentences -> batches of like length -> vectors -> each task's scores and decoder -> Docs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.util import minibatch
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer, set_dropout_rate
from torch import Tensor

from ..annotations.confidence import register_probabilities
from ..annotations.glossary import explain_labels
from ..annotations.noun_chunks import use_ud_noun_chunks
from ..compat.whole_corpus import whole_corpus
from ..errors import ParsekitError
from ..networks.batch import Batch, Ints, group_by_length
from ..networks.bridge import Encoder, ForeignVectors, prepare_encoder, shim_of
from ..networks.precision import PRECISIONS, bfloat16, inference
from ..parsers.base import Task, check_choice
from ..parsers.gold import Reference
from ..parsers.sentences import Sentences, Text, segment
from ..parsers.tags import tag_tasks
from . import saving
from .running_text import RunningText

# Docs are parsed in groups of about this many tokens: enough to fill batches of like length, and
# few enough to keep memory flat.
GROUP_TOKENS = 30_000
TRAINING_BATCH_WORDS = 4096


class Prediction(NamedTuple):
    sentences: Sentences
    parses: list[tuple[Task, list[Any]]]


class Parser(TrainablePipe):
    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        tasks: Sequence[Task],
        *,
        tags: Sequence[str],
        max_length: int,
        on_long: str,
        precision: str,
    ) -> None:
        check_choice("on_long", on_long, ("error", "split"))
        check_choice("precision", precision, PRECISIONS)
        if max_length < 1:
            raise ParsekitError(f"max_length is {max_length}, but must be 1 or more.")
        self.vocab = vocab
        self.model = model
        self.name = name
        self.cfg: dict[str, Any] = {}
        self.scorer = None
        self.tasks = [*tasks, *tag_tasks(tags)]
        for task in self.tasks:
            task.join(self.tasks)
        register_probabilities()
        explain_labels()
        if any(task.name == "dependencies" for task in tasks):
            use_ud_noun_chunks(vocab)
        self.max_length = max_length
        self.on_long = on_long
        self.precision = precision
        self.width: int | None = None if model.layers else 0
        self._built_for: dict[str, int] = {}
        self._running_text = RunningText()

    @property
    def shim(self) -> Any:
        return self.model.shims[0]

    @property
    def tok2vec(self) -> Model | None:
        return self.model.layers[0] if self.model.layers else None

    @property
    def encoder(self) -> Encoder | None:
        """The encoder if it is one of ours, which the parser runs without Thinc."""
        shim = None if self.tok2vec is None else shim_of(self.tok2vec)
        return None if shim is None else shim.module

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(name for task in self.tasks if task.needs for name in task.label_names)

    @property
    def label_data(self) -> dict[str, list[str]]:
        return {task.name: list(task.labels) for task in self.tasks}

    def add_label(self, label: str) -> int:
        if label in self.labels:
            return 0
        self.tasks[0].labels.add(label)
        self.build_scorers()
        return 1

    def build_scorers(self) -> None:
        """Fit each task's scorer to its labels, keeping what it has learned about the old ones."""
        for task in self.tasks:
            count = len(task.labels)
            if self.width is None or task.build_scorer is None:
                continue
            if count and (task.scorer is None or count != self._built_for[task.name]):
                scorer = task.build_scorer(self.width, count)
                if task.scorer is not None:
                    grown = scorer.state_dict()
                    for key, old in task.scorer.state_dict().items():
                        grown[key][tuple(map(slice, old.shape))] = old
                self.shim.module.scorers[task.name] = task.scorer = scorer
                self._built_for[task.name] = count
                self.shim.reset()

    def forget_scorers(self) -> None:
        self.shim.module.scorers.clear()
        for task in self.tasks:
            task.scorer = None

    # Parsing

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        for docs in _groups(stream, batch_size):
            try:
                self.set_annotations(docs, self.predict(docs))
            except Exception as error:
                if len(docs) == 1:
                    self.get_error_handler()(self.name, self, docs, error)
                    continue
                # An error handler that skips bad Docs must not lose their neighbours.
                docs = self.pipe(docs, batch_size=1)  # type: ignore[assignment]
            yield from docs

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        tasks = self._ready_tasks()
        with self.inference():
            sentences = self.segment(list(docs))
            givens = [task.read_given(sentences) for task in tasks]
            parses: list[list[Any]] = [[None] * len(sentences) for _ in tasks]
            for group, batch, vectors in self.encode(sentences):
                indices = group.tolist()
                for task, given, results in zip(tasks, givens, parses, strict=True):
                    part = None if given is None else [given[index] for index in indices]
                    for index, parse in zip(
                        indices, task.predict(vectors, batch, part), strict=True
                    ):
                        results[index] = parse
        return Prediction(sentences, list(zip(tasks, parses, strict=True)))

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        sentences = prediction.sentences
        for task, parses in prediction.parses:
            task.annotate(sentences, parses)
        sentences.text.write(sentences.token_starts)

    def inference(self) -> Any:
        """The context in which `segment`, `encode` and the scorers run at parse time."""
        encoder = self.encoder
        return inference(self.precision, one_thread=encoder is None or encoder.one_thread)

    def segment(self, docs: Sequence[Doc]) -> Sentences:
        text, finder = Text(docs), self.shim.module.sentence_finder
        known = text.known_starts()
        for task in self.tasks:
            task.close_boundaries(text, known)
        return segment(
            text,
            known,
            lambda: finder.score(text.forms, text.spaces, text.word_bounds),
            max_length=self.max_length,
            split_long=self.on_long == "split",
        )

    def encode(self, sentences: Sentences) -> Iterator[tuple[Ints, Batch, Tensor]]:
        """Yield batches of like length: the sentences' numbers, the batch and its vectors."""
        if len(sentences):
            if self.tok2vec is not None and self.encoder is None:
                _check_listeners(self.tok2vec, sentences.text.docs, self.name)
            encode = self._vectors_of(sentences.text, is_train=False)
            for group, batch in self._batches(sentences, (self.encoder or Encoder).batch_words):
                yield group, batch, encode(batch)

    def _ready_tasks(self) -> list[Task]:
        if not all(task.is_ready for task in self.tasks if task.needs):
            raise ParsekitError(
                f"The component '{self.name}' has no model yet. Train it, or call "
                "nlp.initialize with examples."
            )
        return [task for task in self.tasks if task.is_ready]

    def _batches(self, sentences: Sentences, max_words: int) -> Iterator[tuple[Ints, Batch]]:
        forms, device = sentences.text.forms, self.shim.device
        for group in group_by_length(sentences.lengths, max_words):
            yield group, Batch(forms, sentences.bounds[group], sentences.lengths[group], device)

    def _vectors_of(self, text: Text, *, is_train: bool) -> Callable[[Batch], Tensor]:
        if self.tok2vec is None:
            return lambda batch: torch.zeros(len(batch), batch.longest, 0)
        words = torch.from_numpy(text.tokens).to(self.shim.device)
        return self.encoder or ForeignVectors(self.tok2vec, text.docs, words, is_train)

    # Training

    def reference(self, examples: Sequence[Example]) -> Reference:
        return Reference(examples, max_length=self.max_length, split_long=self.on_long == "split")

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: dict[str, list[str]] | None = None,
    ) -> None:
        """Take labels and words from the whole training set, and build fresh networks."""
        self.forget_scorers()
        for task in self.tasks:
            for label in (labels or {}).get(task.name, ()):
                task.labels.add(label)
        words: Counter[str] = Counter()
        golds: list[list[Any]] = [[] for _ in self.tasks]
        sample: list[Doc] = []
        for examples in minibatch(whole_corpus(get_examples, nlp), 1000):
            validate_examples(examples, "Parser.initialize")
            reference = self.reference(examples)
            forms = reference.text.forms
            words.update(dict(zip(forms.types, np.bincount(forms.ids).tolist(), strict=False)))
            sample = sample or [example.predicted for example in examples[:10]]
            if len(reference.text):
                for task, found in zip(self.tasks, golds, strict=True):
                    found.extend(gold for gold in task.read(reference) if gold is not None)
        for task, found in zip(self.tasks, golds, strict=True):
            task.learn(found)
            if task.needs and not len(task.labels) and not task.is_ready:
                raise ParsekitError(
                    f"The component '{self.name}' learns from {task.needs}, but its training "
                    "data has none. Check paths.train."
                )
        self.shim.module.sentence_finder.embedding.learn_words(words)
        self.shim.reset()
        if self.tok2vec is not None:
            if self.encoder is None:
                self.tok2vec.initialize(X=sample)
            else:
                prepare_encoder(self.tok2vec, words)
            self.width = _width_of(self.tok2vec, sample)
        self.build_scorers()

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, "Parser.update")
        if not any(len(example.predicted) for example in examples):
            return losses
        self._ready_tasks()
        reference = self.reference(examples)
        set_dropout_rate(self.model, drop)
        encode = self._vectors_of(reference.text, is_train=True)
        if len(reference.text):
            golds = [task.read(reference) for task in self.tasks]
            self.build_scorers()
            with ExitStack() as stack:
                for model in (self.model, self.tok2vec if self.encoder else None):
                    if model is not None:
                        stack.enter_context(model.shims[0].training(drop))  # type: ignore[attr-defined]
                for loss in self._losses(reference, golds, encode):
                    loss.backward()
                    losses[self.name] += loss.item()
        if isinstance(encode, ForeignVectors):
            encode.backprop()
        if sgd:
            self.finish_update(sgd)
        return losses

    def _losses(
        self, reference: Reference, golds: list[Sequence[Any]], encode: Callable[[Batch], Tensor]
    ) -> Iterator[Tensor]:
        """Yield the loss for each word in parts, so that only one batch's graph is alive."""
        finder = self.shim.module.sentence_finder
        if finder.embedding.table.numel():
            with bfloat16(self.shim.device):
                loss = finder.loss(*self._running_text.sample(reference))
            yield loss
        for group, batch in self._batches(reference.sentences, TRAINING_BATCH_WORDS):
            with bfloat16(self.shim.device):
                vectors = encode(batch)
                parts = [
                    _task_loss(task, vectors, batch, [gold[index] for index in group.tolist()])
                    for task, gold in zip(self.tasks, golds, strict=True)
                ]
            if found := [part for part in parts if part is not None]:
                yield torch.stack(found).sum() / len(reference.text)

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        examples = list(examples)
        return {key: value for task in self.tasks for key, value in task.score(examples).items()}

    # Saving

    def saved_parts(self, exclude: Iterable[str]) -> dict[str, bytes]:
        return saving.write_parts(self, exclude)

    def load_parts(self, parts: saving.Source, exclude: Iterable[str]) -> None:
        saving.read_parts(self, parts, exclude)

    def restore(self, cfg: dict[str, Any]) -> None:
        """Take back what was saved from `self.cfg`, before labels and weights are read."""

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return saving.to_bytes(self, exclude)

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Parser:
        saving.from_bytes(self, bytes_data, exclude)
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        saving.to_disk(self, Path(path), exclude)

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Parser:
        saving.from_disk(self, Path(path), exclude)
        return self


def _groups(stream: Iterable[Doc], max_docs: int) -> Iterator[list[Doc]]:
    docs, tokens = [], 0
    for doc in stream:
        docs.append(doc)
        tokens += len(doc)
        if len(docs) >= max_docs or tokens >= GROUP_TOKENS:
            yield docs
            docs, tokens = [], 0
    if docs:
        yield docs


def _task_loss(task: Task, vectors: Tensor, batch: Batch, golds: list[Any]) -> Tensor | None:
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


def _check_listeners(tok2vec: Model, docs: Sequence[Doc], name: str) -> None:
    listens = any(node.name == "tok2vec-listener" for node in tok2vec.walk())
    if listens and any(len(doc) != len(doc.tensor) for doc in docs if len(doc)):
        raise ParsekitError(
            f"The component '{name}' listens to a tok2vec component, which has not run on these "
            "tokens. Put it earlier in the pipeline, and do not disable it."
        )
