"""The component behind every factory.

Docs -> sentences -> vectors -> each task's scores and decoder -> Docs. On the compiled path the
sentences go in blocks of unpadded rows; in torch, in padded batches of like length.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from spacy.language import Language
from spacy.lookups import Lookups
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from thinc.api import Optimizer

from ..annotations.noun_chunks import share_ud_noun_chunks
from ..networks.precision import building, own_settings
from ..parsers.base import BlockParser, Scores, Task
from ..parsers.sentences import Sentences
from ..parsers.tags import use_word_lists
from . import saving, training
from .core import ParserCore

# Docs are parsed in groups of about this many tokens: enough to fill batches of like length, and
# few enough to keep memory flat.
GROUP_TOKENS = 30_000


class Prediction(NamedTuple):
    """The sentences of some Docs, and for each task its parses, with what writes them."""

    sentences: Sentences
    layers: list[tuple[Callable[[Sentences, Sequence[object]], None], Sequence[object]]]


class Parser(ParserCore):
    """A spaCy component that runs its tasks over one encoder."""

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(name for task in self.tasks if task.needs for name in task.label_names)

    def add_label(self, label: str) -> int:
        if label in self.labels:
            return 0
        self.tasks[0].labels.add(label)
        with own_settings():
            self.build_scorers()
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

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        tasks = self.ready_tasks()
        sentences = self.segment(list(docs))
        return self._predict_blocks(sentences, tasks) or self._predict_batches(sentences, tasks)

    def _predict_blocks(self, sentences: Sentences, tasks: list[Task]) -> Prediction | None:
        """The compiled path, if the encoder and all tasks have one for these sentences."""
        encoder = self.packed_encoder
        parsers = [task.block_parser(sentences) for task in tasks] if encoder else [None]
        if encoder is None or not all(parsers):
            return None
        layers: list[tuple[BlockParser, list[object]]] = [(p, []) for p in parsers if p]
        for rows in encoder.rows(sentences.text.forms, sentences.bounds):
            for parser, blocks in layers:
                blocks.append(parser.predict(rows))
        return Prediction(sentences, [(parser.annotate, blocks) for parser, blocks in layers])

    def _predict_batches(self, sentences: Sentences, tasks: list[Task]) -> Prediction:
        constraints = [task.read_constraints(sentences) for task in tasks]
        parses: list[list[object]] = [[None] * len(sentences) for _ in tasks]
        with self.inference():
            for group, batch, vectors in self.encode(sentences):
                indices = group.tolist()
                for task, own, results in zip(tasks, constraints, parses, strict=True):
                    part = None if own is None else [own[index] for index in indices]
                    for index, parse in zip(
                        indices, task.predict(vectors, batch, part), strict=True
                    ):
                        results[index] = parse
        return Prediction(sentences, [(t.annotate, p) for t, p in zip(tasks, parses, strict=True)])

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        sentences = prediction.sentences
        for annotate, parses in prediction.layers:
            annotate(sentences, parses)
        sentences.text.write(sentences.token_starts)
        if self.writes_ud:
            share_ud_noun_chunks(sentences.text.docs, self.vocab)

    # Training

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: dict[str, list[str]] | None = None,
        lookups: Lookups | None = None,
        plain_text: str | None = None,
    ) -> None:
        """Take labels and words from the whole training set, and build fresh networks.

        labels: labels to have beside those of the training set, by task, as in `label_data`.
        lookups: word lists for lemmas, as the tables lemma_index, lemma_exc or lemma_lookup.
        plain_text: a text file or a folder of them, to learn abbreviations and capitals from.
        """
        use_word_lists(self.tasks, lookups)
        if plain_text is not None:
            self.segmenter.observe_plain_text(plain_text)
        with own_settings():
            training.initialize(self, get_examples, nlp, labels)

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
        with own_settings():
            losses[self.name] += training.backpropagate(self, examples, drop)
        if sgd:
            self.finish_update(sgd)
        return losses

    def finish_update(self, sgd: Optimizer) -> None:
        with own_settings():
            super().finish_update(sgd)

    def score(self, examples: Iterable[Example], **settings: object) -> Scores:
        examples = list(examples)
        return {key: value for task in self.tasks for key, value in task.score(examples).items()}

    # Saving

    def saved_parts(self, exclude: Iterable[str]) -> dict[str, bytes]:
        with own_settings():
            return saving.write_parts(self, exclude)

    def load_parts(self, parts: saving.Source, exclude: Iterable[str]) -> None:
        with building():
            saving.read_parts(self, parts, exclude)

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return saving.to_bytes(self.saved_parts(exclude))

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> Parser:
        self.load_parts(saving.bytes_source(bytes_data, self.name), exclude)
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        saving.to_disk(self.saved_parts(exclude), Path(path))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Parser:
        self.load_parts(saving.folder_source(Path(path)), exclude)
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
