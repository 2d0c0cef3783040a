"""A parser's networks: the layers that they score, and what runs them at parse time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from thinc.api import Model

from ..array_types import Floats
from ..compat.listeners import silent_upstream
from ..errors import ParsekitError
from ..kernels.cpu import int8_instructions
from ..text.doc_batch import DocBatch
from ..text.labels import Labels
from ..text.sentences import PackedSentences
from ..text.table import SpellingTable
from .encoders import BiLSTMEncoder, Senter
from .layers import Arrays, Parameters
from .weights import Architecture, Weights, twin_of, weights_of, with_torch

PRECISIONS = ("auto", "float32")
# The padded size of a batch of a scorer in torch, unless the encoder has its own.
PADDED_WORDS = 1024
_SENTER = "sentence_finder"


@dataclass(eq=False)
class Layer:
    """A layer of annotation, with its own labels and scorer.

    name: names the labels, state and weights in a saved component.
    kind: names the function of `networks.flat` that gives a torch scorer's scores as the task
        takes them.
    scorer: builds the torch scorer from the encoder's width and the number of labels. A weight
        whose shape depends on the labels keeps the old labels' part at the start of each axis.
    size: the number of labels that the scorer has been built for.
    """

    name: str
    kind: str
    scorer: Callable[[int, int], Any] | None
    labels: Labels = field(default_factory=Labels)
    size: int = 0


class Networks:
    """A Parser.v1 model: an encoder, a senter, and a scorer for each of the `layers`."""

    def __init__(self, model: Model, layers: Sequence[Layer]) -> None:
        self.model, self.layers = model, layers
        self.weights = cast(Weights, model.shims[0])
        self.width: int | None = None if model.layers else 0
        self._bare = self.weights.architecture

    @property
    def tok2vec(self) -> Model | None:
        return self.model.layers[0] if self.model.layers else None

    def label_data(self) -> dict[str, list[str]]:
        return {layer.name: list(layer.labels) for layer in self.layers}

    def expect(self, width: int | None) -> None:
        """Describe a scorer for each layer that has labels, before weights are given or drawn."""
        self.width, bare, scorers, sizes = width, self._bare, {}, dict[str, Any]()
        for layer in self.layers:
            layer.size = len(layer.labels) if layer.scorer and width is not None else 0
            if layer.size:
                scorers[layer.name] = layer.scorer, width, layer.size
                if isinstance(layer.scorer, Architecture):
                    sizes.update(layer.scorer.sizes_under(f"scorers.{layer.name}", layer.size))
        twin = bare.twin if all(twin_of(scorer) for scorer, _, _ in scorers.values()) else None
        settings = {**bare.settings, "scorers": scorers}
        self.weights.architecture = Architecture(
            bare.network, settings, twin, {**bare.sizes, **sizes}
        )

    def fit_scorers(self, *, afresh: bool = False, width: int | None = None) -> None:
        """Fit the scorers to their labels. Unless `afresh`, keep what they know of the old ones."""
        stale = [own for own in self.layers if own.scorer and own.size != len(own.labels)]
        if afresh or (stale and self.width is not None):
            trainable = self.weights.trainable()
            if afresh:
                trainable.module.scorers.clear()
                trainable.reset()
            self.expect(self.width if width is None else width)
            for layer in self.layers if afresh else stale:
                if layer.size and layer.scorer:
                    trainable.put_scorer(layer.name, layer.scorer, self.width, layer.size)

    def check_scorers(self) -> None:
        """Refuse loaded weights that were made for other layers or labels."""
        if self.weights.architecture.twin:
            arrays = self.weights.arrays(copy=False)
            saved = {name.split(".")[1] for name in arrays if name.startswith("scorers.")}
            if saved != (wanted := {layer.name for layer in self.layers if layer.size}):
                raise ValueError(f"it scores {sorted(saved)}, not {sorted(wanted)}")

    def replace_scorers(self, arrays: Arrays) -> None:
        """Take other weights for some layers, by their names, once those have their new labels."""
        new = {f"scorers.{name}": array for name, array in arrays.items()}
        arrays = self.weights.arrays() | new
        self.expect(self.width)
        self.weights.replace(arrays)

    def foreign_vectors(self, name: str, text: DocBatch) -> Floats:
        """Run any Thinc tok2vec or listener, or none at all, for the component of that name."""
        if (tok2vec := self.tok2vec) is None:
            return np.zeros((len(text), 0), dtype=np.float32)
        if kind := silent_upstream(tok2vec, text.docs):
            raise ParsekitError(
                f"The component '{name}' listens to a {kind} component, which has not run on these "
                "tokens. Put it earlier in the pipeline, and do not disable it."
            )
        outputs = [tok2vec.ops.to_numpy(own) for own in tok2vec.predict(text.docs) if len(own)]
        if outputs[0].shape[1] != self.width:
            raise ParsekitError(
                f"The component '{name}' learned from vectors of width {self.width}, but now gets "
                f"{outputs[0].shape[1]}. Give it the encoder that it was trained with."
            )
        return np.concatenate(outputs, dtype=np.float32)[text.tokens]


def encoder_of(tok2vec: Model | None, precision: str) -> Any:
    """Return our encoder's twin, or else its torch module made ready; None for a foreign one."""
    if (weights := weights_of(tok2vec)) is None:
        return None
    if weights.runtime is None or weights.runtime[0] != precision:
        if (twin := twin_of(weights.architecture)) and not weights.is_on_gpu:
            encoder = twin(Parameters(weights.arrays(), _uses_int8(precision)))
        else:
            encoder = weights.module.for_parsing(reduced=precision == "auto")
        weights.runtime = precision, encoder
    return weights.runtime[1]


def _uses_int8(precision: str) -> bool:
    return precision == "auto" and int8_instructions() is not None


class Runtime:
    """The senter, the encoder and the scorers, each as its twin if it has one and is on a CPU."""

    def __init__(self, networks: Networks, precision: str) -> None:
        weights, tok2vec = networks.weights, networks.tok2vec
        self.encoder = encoder = encoder_of(tok2vec, precision)
        # What it was made for. A `Weights` drops what was built from it whenever it may change.
        self.source = precision, [*networks.model.layers]
        self.encoder_weights = own = weights_of(tok2vec)
        self.encoder_state = own and own.runtime
        parameters = Parameters(weights.arrays(), _uses_int8(precision))
        senter = parameters.under(_SENTER)
        is_trained = "trained" in senter and senter["trained"].item()
        self.senter = Senter(senter) if is_trained else None
        self._is_twin = isinstance(encoder, BiLSTMEncoder)
        # The senter's terms are the first column, and the encoder's the last.
        readers: list[Any] = [self.senter] * bool(self.senter) + [encoder] * self._is_twin
        self.table = SpellingTable([reader.terms for reader in readers]) if readers else None
        self.padded_words: int = getattr(encoder, "batch_words", 0)
        self.scorers: dict[str, Any] = {}
        for layer in networks.layers:
            if layer.size and (twin := twin_of(layer.scorer)) and not weights.is_on_gpu:
                self.scorers[layer.name] = twin(parameters.under(f"scorers.{layer.name}"))
            elif layer.size:
                flat = with_torch("networks.flat:FlatScorer", f"The scorer of {layer.name}")
                module, device = weights.module.scorers[layer.name], weights.device
                self.scorers[layer.name] = flat(layer, module, device)
                self.padded_words = self.padded_words or PADDED_WORDS

    def encode(self, block: PackedSentences) -> Floats:
        if not self._is_twin:
            return self.encoder.encode(block)
        return self.encoder.lstm(block.sentences.text.page.terms[-1], block.ids, block.bounds)
