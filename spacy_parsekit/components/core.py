"""What parsing, training and saving share: a component's networks and tasks, and their batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

import torch
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model
from torch import Tensor

from ..annotations.confidence import register_probabilities
from ..annotations.glossary import explain_labels
from ..annotations.noun_chunks import use_ud_noun_chunks
from ..array_types import Floats, Ints
from ..compat.listeners import silent_upstream
from ..compat.pipe_meta import DeclaredPipe
from ..errors import ParsekitError
from ..kernels.cpu import int8_instructions
from ..networks.batch import Batch, group_by_length
from ..networks.bridge import Encoder, ForeignVectors, TorchShim, shim_of
from ..networks.encoders.bilstm import BiLSTMEncoder
from ..networks.encoders.packed import PackedEncoder
from ..networks.precision import PRECISIONS, inference
from ..parsers.base import Task, check_choice
from ..parsers.gold import Reference
from ..parsers.segmenter import Segmenter
from ..parsers.sentences import Sentences, Text, segment


class ParserCore(DeclaredPipe):
    """An encoder, a sentence finder and some tasks. `Parser` adds spaCy's methods to it."""

    # Whether the labels are UD's, as far as noun chunks go. If not, spaCy's own rules stay.
    labels_are_ud = True

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        tasks: Sequence[Task],
        *,
        max_length: int,
        on_long: str,
        precision: str,
    ) -> None:
        check_choice("on_long", on_long, ("error", "split"))
        check_choice("precision", precision, PRECISIONS)
        if max_length < 1:
            raise ParsekitError(f"max_length is {max_length}, but must be 1 or more.")
        self.vocab = vocab
        self.name = name
        self.cfg: dict[str, object] = {}
        self.scorer = None
        self.max_length = max_length
        self.on_long = on_long
        self.precision = precision
        register_probabilities()
        explain_labels()
        self.set_networks(model, tasks)
        if self.writes_ud:
            use_ud_noun_chunks(vocab)

    def set_networks(self, model: Model, tasks: Sequence[Task]) -> None:
        """Take a model that has no scorers yet, and the tasks that will build them."""
        self.model = model
        self.segmenter = Segmenter(self.shim.module.sentence_finder)
        self.width: int | None = None if model.layers else 0
        self._built_for: dict[str, int] = {}
        self.set_tasks(tasks)

    def set_tasks(self, tasks: Sequence[Task]) -> None:
        self.tasks = list(tasks)
        for task in self.tasks:
            task.join(self.tasks)

    @property
    def writes_ud(self) -> bool:
        return self.labels_are_ud and any(task.name == "dependencies" for task in self.tasks)

    @property
    def shim(self) -> TorchShim:
        return cast(TorchShim, self.model.shims[0])

    @property
    def tok2vec(self) -> Model | None:
        return self.model.layers[0] if self.model.layers else None

    @property
    def encoder(self) -> Encoder | None:
        """The encoder if it is one of ours, which the parser runs without Thinc."""
        shim = None if self.tok2vec is None else shim_of(self.tok2vec)
        return None if shim is None else shim.module

    @property
    def is_compiled(self) -> bool:
        """Whether the settings, the device and the processor allow the compiled path."""
        is_int8 = self.precision == "auto" and int8_instructions() is not None
        return is_int8 and self.shim.device.type == "cpu"

    @property
    def packed_encoder(self) -> PackedEncoder | None:
        encoder = self.encoder
        return encoder.packed() if self.is_compiled and isinstance(encoder, BiLSTMEncoder) else None

    @property
    def label_data(self) -> dict[str, list[str]]:
        return {task.name: list(task.labels) for task in self.tasks}

    def restore(self, cfg: dict[str, Any]) -> None:
        """Take back what was saved from `self.cfg`, before labels and weights are read."""

    def build_scorers(self) -> None:
        """Fit each task's scorer to its labels, keeping what it has learned about the old ones."""
        for task in self.tasks:
            count = len(task.labels)
            if self.width is None or task.build_scorer is None:
                continue
            if count and (task.module is None or count != self._built_for[task.name]):
                old, scorer = task.module, task.build_scorer(self.width, count)
                self.shim.module.scorers[task.name] = task.module = scorer
                self._built_for[task.name] = count
                self.shim.grow(old, scorer)

    def forget_scorers(self) -> None:
        self.shim.module.scorers.clear()
        for task in self.tasks:
            task.module = None

    def inference(self) -> AbstractContextManager[None]:
        """The context in which `segment`, `encode` and the scorers run at parse time."""
        encoder = self.encoder
        return inference(self.precision, one_thread=encoder is None or encoder.one_thread)

    def segment(self, docs: Sequence[Doc]) -> Sentences:
        text = Text(docs)
        known = text.known_starts()
        for task in self.tasks:
            task.close_boundaries(text, known)
        return segment(
            text,
            known,
            lambda: self._score_starts(text),
            max_length=self.max_length,
            split_long=self.on_long == "split",
        )

    def _score_starts(self, text: Text) -> Floats:
        if self.is_compiled:
            return self.segmenter.score_compiled(text)
        with self.inference():
            return self.segmenter.score(text)

    def encode(self, sentences: Sentences) -> Iterator[tuple[Ints, Batch, Tensor]]:
        """Yield batches of like length: the sentences' numbers, the batch and its vectors."""
        if len(sentences):
            if self.tok2vec is not None and self.encoder is None:
                _check_listeners(self.tok2vec, sentences.text.docs, self.name)
            encode = self.vectors_of(sentences.text, is_train=False)
            for group, batch in self.batches(sentences, (self.encoder or Encoder).batch_words):
                yield group, batch, encode(batch)

    def ready_tasks(self) -> list[Task]:
        if not all(task.is_ready for task in self.tasks if task.needs):
            raise ParsekitError(
                f"The component '{self.name}' has no model yet. Train it, or call "
                "nlp.initialize with examples."
            )
        return [task for task in self.tasks if task.is_ready]

    def batches(self, sentences: Sentences, max_words: int) -> Iterator[tuple[Ints, Batch]]:
        forms, device = sentences.text.forms, self.shim.device
        for group in group_by_length(sentences.lengths, max_words):
            yield group, Batch(forms, sentences.bounds[group], sentences.lengths[group], device)

    def vectors_of(self, text: Text, *, is_train: bool) -> Callable[[Batch], Tensor]:
        if self.tok2vec is None:
            return lambda batch: torch.zeros(len(batch), batch.longest, 0)
        words = torch.from_numpy(text.tokens).to(self.shim.device)
        return self.encoder or ForeignVectors(self.tok2vec, text.docs, words, is_train)

    def reference(self, examples: Sequence[Example]) -> Reference:
        return Reference(examples, max_length=self.max_length, split_long=self.on_long == "split")


def _check_listeners(tok2vec: Model, docs: Sequence[Doc], name: str) -> None:
    if kind := silent_upstream(tok2vec, docs):
        raise ParsekitError(
            f"The component '{name}' listens to a {kind} component, which has not run on these "
            "tokens. Put it earlier in the pipeline, and do not disable it."
        )
