"""How a component learns: from the whole training set once, then a batch at a time."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import filterfalse, groupby
from typing import Any
from weakref import WeakSet

import numpy as np
import torch
from spacy.language import Language
from spacy.lookups import Lookups
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.util import minibatch
from spacy.vocab import Vocab
from thinc.api import Model, set_dropout_rate
from torch import Tensor

from ..compat.whole_corpus import whole_corpus
from ..errors import ParsekitError
from ..networks.batch import Batch
from ..networks.precision import bfloat16, own_settings
from ..networks.tok2vec import ForeignVectors, prepare_encoder
from ..parsers.base import Task
from ..parsers.dependency.marks import MarkTask
from ..parsers.senter.running_text import RunningText
from ..parsers.structured import StructuredTask
from ..parsers.tagging.lemmas.word_lists import WordLists
from ..parsers.tagging.task import TagTask
from ..runtime.model import Networks
from ..runtime.weights import weights_of
from ..text.labels import Labels
from ..text.sentences import group_by_length
from .gold import Reference
from .mixture import Extra, is_second
from .objectives import arcs, phrases, tags, transitions
from .objectives.base import Objective
from .objectives.lemmas import LemmaObjective
from .summary import describe_model

TRAINING_BATCH_WORDS = 4096
# By the kind of layer.
OBJECTIVES: dict[str, type[Objective]] = {
    "arcs": arcs.GraphObjective,
    "arcs_from_tags": arcs.GraphObjective,
    "arc_standard": transitions.ArcStandardObjective,
    "stack_pointer": transitions.StackPointerObjective,
    "shift_reduce": transitions.ShiftReduceObjective,
    "spans": phrases.SpanObjective,
    "supertags": phrases.CCGObjective,
    "grammar": phrases.PCFGObjective,
    "tags": tags.TagObjective,
}


class Trainer:
    """Trains a component's networks for its tasks. `read` aligns Examples with their gold."""

    def __init__(
        self,
        networks: Networks,
        tasks: Sequence[Task],
        read: Callable[[Sequence[Example]], Reference],
    ) -> None:
        self.networks, self.tasks, self.read = networks, tasks, read
        self.running_text = RunningText()

    def objectives(self) -> list[Objective]:
        tagger = next((task for task in self.tasks if isinstance(task, TagTask)), None)
        scorers, found = self.networks.weights.module.scorers, []
        for task in self.tasks:
            for layer in task.layers:
                kind: Any = LemmaObjective if layer.name == "lemma" else OBJECTIVES[layer.kind]
                kind = arcs.CountingObjective if getattr(task, "counts", False) else kind
                kind = tags.MarkObjective if isinstance(task, MarkTask) else kind
                found.append(kind(task, layer, scorers, tagger))
        return found

    @own_settings()
    def initialize(
        self,
        name: str,
        vocab: Vocab,
        get_examples: Callable[[], Iterable[Example]],
        nlp: Language | None,
        labels: Mapping[str, list[str]],
        lookups: Lookups | None,
        plain_text: str | None,
        word_lists: str | None,
    ) -> list[Example]:
        """Take labels and words from the whole training set, and build fresh networks.

        Return the examples that are in a second scheme, and so are left out.
        """
        objectives, running_text = self.objectives(), RunningText()
        if word_lists and isinstance(objectives[-1], LemmaObjective):
            objectives[-1].word_lists = WordLists.load(word_lists, vocab.lang or "xx")
        if lookups is not None:
            if not isinstance(objectives[-1], LemmaObjective):
                raise ParsekitError(
                    'lookups is set, but no lemmas are learned. Add "lemma" to tags.'
                )
            objectives[-1].word_lists = WordLists.from_lookups(lookups)
        if plain_text is not None:
            running_text.add_plain_text(plain_text)
        self._start_labels(labels)
        words: Counter[str] = Counter()
        golds: list[list[object]] = [[] for _ in objectives]
        sample: list[Doc] = []
        second: list[Example] = []
        for is_extra, examples in _distinct_batches(whole_corpus(get_examples, nlp)):
            validate_examples(examples, "Parser.initialize")
            second += filter(is_second, examples)
            if not (examples := [*filterfalse(is_second, examples)]):
                continue
            reference = self.read(examples)
            words.update(reference.text.forms.words())
            sample = sample or [example.predicted for example in examples[:10]]
            if len(reference.text) and not is_extra:
                running_text.add(reference.text, reference.starts, reference.column)
            for objective, found in zip(objectives, golds, strict=True):
                if len(reference.text) and not (is_extra and objective.layer.name == "lemma"):
                    found.extend(gold for gold in objective.read(reference) if gold is not None)
        for objective, found in zip(objectives, golds, strict=True):
            objective.learn(found)
            if (task := objective.task).needs and not len(task.labels) and not task.is_ready:
                raise ParsekitError(
                    f"The component '{name}' learns from {task.needs}, but its training data has "
                    "none. Check paths.train."
                )
        self.running_text = running_text
        self.networks.weights.module.sentence_finder.initialize(words, running_text.finish())
        self.networks.fit_scorers(afresh=True, width=self._prepare_encoder(words, vocab, sample))
        for objective, found in zip(objectives, golds, strict=True):
            objective.prime(found)
        if nlp is not None:
            describe_model(name, self.tasks, nlp)
        if nlp is not None and nlp.component_names == [name] and vocab.vectors.size:
            self._warn_of_unread_vectors(name)
        return second

    @own_settings()
    def start_scorers(self, examples: Sequence[Example], width: int | None) -> None:
        """Take the labels of some examples, for an encoder that another component has prepared."""
        references = [*map(self.read, minibatch(examples, 1000))]
        for objective in self.objectives():
            golds = (gold for reference in references for gold in objective.read(reference))
            objective.learn([gold for gold in golds if gold is not None])
        self.networks.fit_scorers(afresh=True, width=width)

    def _start_labels(self, labels: Mapping[str, list[str]]) -> None:
        """Drop an earlier run's labels. Those of a written grammar stay, or of a new component."""
        for task in self.tasks:
            was_trained = not getattr(task, "is_written", False) and task.is_ready
            for layer in task.layers:
                if was_trained:
                    layer.labels, layer.size = Labels(), 0
                for label in labels.get(layer.name, ()):
                    layer.labels.add(label)
            if isinstance(task, StructuredTask):
                task.temperatures = dict.fromkeys(task.temperatures, 1.0)
            if isinstance(task, TagTask):
                task.combinations = task.lemmatizer = None

    def _prepare_encoder(self, words: Mapping[str, int], vocab: Vocab, sample: list[Doc]) -> int:
        """Return its width."""
        if (tok2vec := self.networks.tok2vec) is None:
            return 0
        if weights_of(tok2vec):
            prepare_encoder(tok2vec, words, vocab)
        else:
            tok2vec.initialize(X=sample)
        return _width_of(tok2vec, sample)

    def _warn_of_unread_vectors(self, name: str) -> None:
        """A Thinc encoder may be what the vectors are for."""
        tok2vec = self.networks.tok2vec
        if tok2vec is None or ((own := weights_of(tok2vec)) and not own.module.reads_vectors):
            warnings.warn(
                f"The component '{name}' does not read the pipeline's vectors: they only go into "
                "the vocabulary. The BiLSTM and window encoders read them.",
                stacklevel=2,
            )

    @own_settings()
    def backpropagate(self, examples: Sequence[Example], drop: float) -> float:
        """Add the gradients of some examples to those gathered so far, and return their loss."""
        networks, reference, total = self.networks, self.read(examples), 0.0
        set_dropout_rate(networks.model, drop)
        trainable, own = networks.weights.trainable(), weights_of(networks.tok2vec)
        encode: Callable[[Batch], Tensor] = own.module if own else _no_vectors
        if networks.tok2vec is not None and not own:
            words = torch.from_numpy(reference.text.tokens).to(trainable.device)
            encode = ForeignVectors(networks.tok2vec, reference.text.docs, words)
        if len(reference.text):
            golds = [(objective, objective.read(reference)) for objective in self.objectives()]
            networks.fit_scorers()
            with trainable.training(drop), own.trainable().training(drop) if own else ExitStack():
                for loss in self._losses(reference, golds, encode):
                    loss.backward()
                    total += loss.item()
        if isinstance(encode, ForeignVectors):
            encode.backprop()
        return total

    def _losses(
        self,
        reference: Reference,
        golds: list[tuple[Objective, Sequence[object]]],
        encode: Callable[[Batch], Tensor],
    ) -> Iterator[Tensor]:
        """Yield the loss for each word in parts, so that only one batch's graph is alive."""
        weights, text, sentences = self.networks.weights, reference.text, reference.sentences
        # Beside a written grammar, the senter may never have been initialised.
        if len((senter := weights.module.sentence_finder).embedding.table):
            with bfloat16(weights.device):
                loss = senter.loss(self.running_text.sample(text, reference.starts))
            yield loss
        for group in group_by_length(sentences.lengths, TRAINING_BATCH_WORDS):
            batch = Batch(
                text.forms, sentences.bounds[group], sentences.lengths[group], weights.device
            )
            with bfloat16(weights.device):
                vectors = encode(batch)
                parts = [
                    layer_loss(objective, vectors, batch, [own[i] for i in group.tolist()])
                    for objective, own in golds
                ]
            if found := [part for part in parts if part is not None]:
                yield torch.stack(found).sum() / len(text)


def _distinct_batches(examples: Iterable[Example]) -> Iterator[tuple[bool, list[Example]]]:
    """Yield batches that are all `Extra` or all not, without the repeats of a mixture."""
    seen: WeakSet[Doc] = WeakSet()
    for is_extra, alike in groupby(examples, lambda example: isinstance(example, Extra)):
        for batch in minibatch(alike, 1000):
            docs = {example.reference: example for example in batch}
            if new := [own for doc, own in docs.items() if doc not in seen] if is_extra else batch:
                yield is_extra, new
            seen.update(docs)


def _no_vectors(batch: Batch) -> Tensor:
    return torch.zeros(len(batch), batch.longest, 0)


def layer_loss(
    objective: Objective, vectors: Tensor, batch: Batch, golds: list[object]
) -> Tensor | None:
    """Return a layer's loss over the sentences that are annotated for it."""
    rows = [row for row, gold in enumerate(golds) if gold is not None]
    if not rows or not len(objective.layer.labels):
        return None
    if len(rows) < len(batch):
        batch = batch.select(rows)
        vectors = vectors.index_select(0, batch.tensor(np.array(rows)))[:, : batch.longest]
    return objective.loss(vectors, batch, [golds[row] for row in rows])


def _width_of(tok2vec: Model, sample: list[Doc]) -> int:
    if tok2vec.has_dim("nO"):
        return tok2vec.get_dim("nO")
    # spacy-transformers sets the width on its listener, not on the chain around it.
    for node in tok2vec.walk():
        if node.name.endswith("listener") and node.has_dim("nO"):
            return node.get_dim("nO")
    return tok2vec.predict(sample)[0].shape[1]
