"""Train a shipped config for a fixed CPU time or number of steps, to compare unlike parsers."""

import random
from collections.abc import Collection, Mapping
from itertools import chain, count
from pathlib import Path
from time import process_time

import spacy
import torch
from spacy.training import Example
from spacy.util import fix_random_seed, load_config, load_model_from_config, registry

from .data import ROOT
from .scoring import blank, examples

WARM_UP = 0.04
TURNS = 20


class Run:
    """One pipeline in training, with `settings` for its parser that differ from the config's.

    The learning rate rises and falls with the budget spent. Reading, initialising and a first
    step at rate 0, which compiles kernels, are not timed.
    """

    def __init__(
        self, name: str, settings: Mapping[str, object], treebank: Path, language: str = "en"
    ) -> None:
        torch.set_num_threads(1)
        overrides = {f"components.parser.{key}": value for key, value in settings.items()}
        overrides["nlp.lang"] = language
        config = load_config(ROOT / "configs" / f"{name}.cfg", overrides, interpolate=True)
        fix_random_seed(0)
        self.nlp = load_model_from_config(config, vocab=blank(language).vocab, auto_fill=True)
        data = examples(treebank, language)
        self.nlp.initialize(lambda: data)
        training = config["training"]
        self._dropout = training["dropout"]
        self.peak_rate = training["optimizer"]["learn_rate"]["initial_rate"]
        optimizer = {**training["optimizer"], "learn_rate": 0.0}
        parts = registry.resolve({"optimizer": optimizer, "batcher": training["batcher"]})
        self._optimizer = parts["optimizer"]
        random.seed(0)  # the same batches, whatever initialising has drawn
        epochs = (parts["batcher"](random.sample(data, len(data))) for _ in count())
        self.batches = chain.from_iterable(epochs)
        self.words, self.seconds = 0, 0.0
        self.step(next(self.batches), 0.0)

    def step(self, batch: list[Example], rate: float) -> None:
        self._optimizer.learn_rate = rate
        self.nlp.update(batch, drop=self._dropout, sgd=self._optimizer)

    def advance(self, spent: float) -> None:
        """Take the next step, when the share `spent` of the budget is gone."""
        start, batch = process_time(), next(self.batches)
        self.step(batch, self.peak_rate * min(spent / WARM_UP, (1 - spent) / (1 - WARM_UP)))
        self.words += sum(map(len, batch))
        self.seconds += process_time() - start

    def save(self, folder: Path) -> str:
        """Save the pipeline without the treebank's strings, and return its name for loading."""
        folder.mkdir(parents=True, exist_ok=True)
        self.nlp.to_disk(folder, exclude=["vocab"])
        spacy.blank(self.nlp.lang).vocab.to_disk(folder / "vocab")
        return str(folder)


def train_seconds(runs: Collection[Run], seconds: float) -> None:
    """Train each for that CPU time. They take turns, so that a slow spell falls on all alike."""
    for turn in range(1, TURNS + 1):
        for run in runs:
            while run.seconds < seconds * turn / TURNS:
                run.advance(run.seconds / seconds)


def train_steps(run: Run, steps: int) -> None:
    for step in range(steps):
        run.advance((step + 0.5) / steps)
