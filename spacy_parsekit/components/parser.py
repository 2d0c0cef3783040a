"""The component behind every factory.

Docs -> sentences -> blocks with their vectors -> each task's scores and decoder -> Docs.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import filterfalse
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import Any

import numpy as np
import srsly
from spacy.language import Language
from spacy.lookups import Lookups
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer

from ..annotations.confidence import register_probabilities
from ..annotations.glossary import explain_labels
from ..annotations.noun_chunks import share_ud_noun_chunks, use_ud_noun_chunks
from ..annotations.own_labels import forget_tree_marks
from ..compat.pipe_meta import DeclaredPipe
from ..errors import ParsekitError, check_at_least, check_choice
from ..parsers.base import PredictedTags, Scores, Task
from ..parsers.constraints import KEY as CONSTRAINTS
from ..parsers.dependency.graph import GraphTask
from ..parsers.dependency.marks import RootTask, SharedTokenTask
from ..parsers.senter.boundaries import score_starts, segment
from ..parsers.tagging.task import TAG_LAYERS, TagSlice, TagTask
from ..runtime import saved
from ..runtime.model import PADDED_WORDS, PRECISIONS, Networks, Runtime
from ..runtime.weights import with_torch
from ..text.doc_batch import DocBatch
from ..text.labels import Labels
from ..text.sentences import PackedSentences, Sentences
from ..text.table import SpellingTable
from ..training.gold import Reference
from ..training.mixture import is_second
from .encoders import parser as parser_model
from .schemes import save_scheme
from .scorers import biaffine

# Docs are parsed in groups of about this many tokens: enough to fill batches of like length, and
# few enough to keep memory flat.
GROUP_TOKENS = 30_000


_NO_TAGS = None, PredictedTags()
# The sentences of some Docs, and each task's parse of them all.
Prediction = tuple[Sentences, dict[Task, Any]]


class Parser(DeclaredPipe):
    """A spaCy component that runs its tasks over one encoder."""

    # Whether the labels are UD's, as far as noun chunks go. If not, spaCy's own rules stay.
    labels_are_ud = True
    # In training, what learns a second teacher's labels over the same encoder.
    second: Parser | None = None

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
        check_at_least(1, max_length=max_length)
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
        """Take a model that has no scorers yet, and the tasks whose layers it will score."""
        self.tasks = [task for task in tasks if self.writes(task)]
        has_arcs = any(task.name == "dependencies" for task in self.tasks)
        self.mark_tasks = {task.name: task for task in (RootTask(), SharedTokenTask()) if has_arcs}
        self.model, self.stored_tasks = model, tasks
        layers = [layer for task in (*tasks, *self.mark_tasks.values()) for layer in task.layers]
        self.networks = Networks(model, layers)
        self.tagger = next((task for task in self.tasks if isinstance(task, TagTask)), None)
        self.writes_ud = self.labels_are_ud and has_arcs

    def writes(self, task: Task) -> bool:
        """Say whether a task runs. One that does not is still saved and loaded."""
        return True

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(name for task in self.tasks if task.needs for name in task.label_names)

    @property
    def label_data(self) -> dict[str, list[str]]:
        return {layer.name: list(layer.labels) for task in self.tasks for layer in task.layers}

    def add_label(self, label: str) -> int:
        if label in self.labels:
            return 0
        self.tasks[0].labels.add(label)
        self.networks.fit_scorers()
        return 1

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

    @property
    def runtime(self) -> Runtime:
        """What parses with the weights as they are now."""
        found = self.networks.weights.runtime
        if (
            found is None
            or found.source != (self.precision, self.model.layers)
            or found.encoder_state is not (found.encoder_weights and found.encoder_weights.runtime)
        ):
            self.check_ready()
            found = self.networks.weights.runtime = Runtime(self.networks, self.precision)
        return found

    def check_ready(self) -> None:
        for task in self.tasks:
            if task.needs and not task.is_ready:
                raise ParsekitError(
                    f"The component '{self.name}' has no model yet. Train it, or call "
                    "nlp.initialize with examples."
                )

    def segment(self, docs: Sequence[Doc], runtime: Runtime) -> Sentences:
        text = DocBatch(docs, runtime.table)
        known = text.known_starts()
        for task in self._constrained(text):
            task.close_boundaries(text, known)
        is_open = len(known.nonzero()[0]) < len(known)
        scores = score_starts(text, runtime.senter) if is_open else known
        split_long = self.on_long == "split"
        return segment(text, known, scores, max_length=self.max_length, split_long=split_long)

    def _constrained(self, text: DocBatch) -> Iterable[Task]:
        if any(map(methodcaller("get", CONSTRAINTS), text.user_data)):
            return self.tasks
        return filter(attrgetter("entity_subtrees"), self.tasks)

    def encode(
        self, sentences: Sentences, runtime: Runtime
    ) -> Iterator[tuple[PackedSentences, TagSlice | None, PredictedTags]]:
        """Yield blocks with their vectors, the tags to write, and the tags that tasks may read."""
        blocks, tagger = (
            sentences.blocks(runtime.padded_words or PADDED_WORDS * self.tasks[0].pads),
            self.tagger,
        )
        if is_foreign := blocks and runtime.encoder is None:
            vectors = self.networks.foreign_vectors(self.name, sentences.text)
        while blocks:
            block = blocks.pop(0)  # so that its vectors are freed after it
            block.vectors = vectors[block.words] if is_foreign else runtime.encode(block)
            tagged, tags = tagger.predict(runtime.scorers, block) if tagger else _NO_TAGS
            yield block, tagged, tags

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        runtime = self.runtime
        sentences = self.segment(list(docs), runtime)
        tasks: list[Task] = [*self.tasks, *filter(None, map(self.mark_tasks.get, runtime.scorers))]
        constraints, places, parses = {}, [], list[dict[Task, Any]]()
        for task in self._constrained(sentences.text):
            constraints[task] = task.read_constraints(sentences)
        for block, tagged, tags in self.encode(sentences, runtime):
            places.append(block.words)
            parses.append(own := dict[Task, Any].fromkeys(tasks, tagged))
            for task in tasks:
                if task is not self.tagger:
                    part = (known := constraints.get(task)) and [known[i] for i in block.numbers]
                    own[task] = task.predict(runtime.scorers.get(task.name), block, part, tags)
        if len(places) == 1 and isinstance(places[0], slice):
            return sentences, parses[0]
        words = [*map(np.arange(len(sentences.text)).__getitem__, places)]
        return sentences, {
            task: task.join([own[task] for own in parses], words) if parses else task.empty
            for task in tasks
        }

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        sentences, parses = prediction
        if self.mark_tasks and any(sentences.text.user_data):
            forget_tree_marks(sentences.text.docs)
        for task, parse in parses.items():
            task.annotate(sentences, parse)
        sentences.text.write(sentences.token_starts())
        if self.writes_ud:
            share_ud_noun_chunks(sentences.text.docs, self.vocab)

    # Training

    @cached_property
    def trainer(self) -> Any:
        trainer = with_torch("training.loop:Trainer", "Training")
        return trainer(self.networks, [*self.mark_tasks.values(), *self.tasks], self.reference)

    def reference(
        self, examples: Sequence[Example], table: SpellingTable | None = None
    ) -> Reference:
        split_long = self.on_long == "split"
        return Reference(examples, table, max_length=self.max_length, split_long=split_long)

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: dict[str, list[str]] | None = None,
        lookups: Lookups | None = None,
        plain_text: str | None = None,
        word_lists: str | None = None,
    ) -> None:
        """Take labels and words from the whole training set, and build fresh networks.

        labels: labels to have beside those of the training set, by layer, as in `label_data`.
        lookups: word lists for lemmas, as the tables lemma_index, lemma_exc or lemma_lookup.
        plain_text: a text file or a folder of them, to learn abbreviations and capitals from.
        word_lists: lists of forms and lemmas: files, or "auto" for those of spacy-lookups-data.
        """
        self.second = None
        if others := self.trainer.initialize(
            self.name, self.vocab, get_examples, nlp, labels or {}, lookups, plain_text, word_lists
        ):
            tasks: list[Task] = [GraphTask(biaffine()), TagTask(TAG_LAYERS[:-1])]
            limits: dict[str, Any] = {"max_length": self.max_length, "on_long": self.on_long}
            model = parser_model(self.networks.tok2vec, sentence_width=1)
            self.second = Parser(self.vocab, model, self.name, tasks, **limits, precision="auto")
            self.second.trainer.start_scorers(others, self.networks.width)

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
        self.check_ready()
        if self.second and (others := [*filter(is_second, examples)]):
            losses[self.name] += self.second.trainer.backpropagate(others, drop)
        if examples := [*filterfalse(is_second, examples)]:
            losses[self.name] += self.trainer.backpropagate(examples, drop)
        if sgd:
            self.finish_update(sgd)
        return losses

    def finish_update(self, sgd: Optimizer) -> None:
        for own in filter(None, (self, self.second)):
            own.model.finish_update(sgd)

    def score(self, examples: Iterable[Example], **settings: object) -> Scores:
        examples = list(examples)
        return {key: value for task in self.tasks for key, value in task.score(examples).items()}

    # Saving

    def saved_parts(self, exclude: Iterable[str]) -> dict[str, bytes]:
        cfg = {**self.cfg, "format": saved.FORMAT_VERSION, "width": self.networks.width}
        writers: dict[str, Callable[[], bytes]] = {
            "cfg": lambda: json.dumps(
                {**cfg, "labels": self.networks.label_data()}, indent=1
            ).encode(),
            "state": lambda: srsly.msgpack_dumps(self.states()),
            "model": self.model.to_bytes,
        }
        return {name: write() for name, write in writers.items() if name not in exclude}

    def states(self) -> dict[str, Any]:
        return {own.name: task.state(own.name) for task in self.stored_tasks for own in task.layers}

    def restore(self, cfg: dict[str, Any]) -> None:
        """Take back what was saved from `self.cfg`, before labels and weights are read."""

    def restore_states(self, states: dict[str, Any]) -> None:
        for task in self.stored_tasks:
            for layer in task.layers:
                if layer.name in states:
                    task.restore(layer.name, states[layer.name])

    def load_parts(self, parts: saved.Source, exclude: Iterable[str]) -> None:
        read, source = parts
        if "cfg" not in exclude:
            with saved.reading(source("cfg")):
                self.restore(cfg := saved.read_cfg(parts))
                for layer in self.networks.layers:
                    layer.labels = Labels(cfg["labels"].get(layer.name, ()))
                self.networks.expect(cfg["width"])
        if "state" not in exclude:
            with saved.reading(source("state")):
                self.restore_states(srsly.msgpack_loads(read("state")))
        self.networks.weights.runtime = None
        if "model" not in exclude:
            with saved.reading(source("model")):
                self.model.from_bytes(read("model"))
                self.networks.check_scorers()
        elif "cfg" not in exclude:
            self.networks.fit_scorers(afresh=True)

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return srsly.msgpack_dumps(self.saved_parts(exclude))

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Parser:
        self.load_parts(saved.bytes_source(bytes_data, self.name), exclude)
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        saved.to_disk(self.saved_parts(exclude), Path(path))
        if self.second:
            save_scheme(self.second.networks, self.second.tasks, Path(path, saved.SPACY_SCHEME))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Parser:
        self.load_parts(saved.folder_source(Path(path)), exclude)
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
