"""Train a shipped config for a fixed CPU time, so that unlike parsers can be compared."""

import random
from collections.abc import Collection
from functools import cache
from itertools import chain, count
from pathlib import Path
from time import process_time

import spacy
import torch
from spacy.training import Example
from spacy.util import fix_random_seed, load_config, load_model_from_config, registry

from spacy_parsekit.training.corpus import corpus

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
WARM_UP = 0.04
TURNS = 20


@cache
def _blank(language: str) -> spacy.Language:
    return spacy.blank(language)


@cache
def examples(path: Path, language: str = "en") -> list[Example]:
    """Gold words and sentences, read once for all the pipelines that are compared."""
    return list(corpus(path)(_blank(language)))


class Run:
    """One pipeline in training, with `settings` for its parser that differ from the config's.

    The learning rate rises and falls with the time spent, not with the step. Reading, initialising
    and a first step at rate 0, which compiles kernels, are not timed.
    """

    def __init__(self, config_name: str, settings: dict, path: Path, language: str = "en") -> None:
        torch.set_num_threads(1)
        overrides = {f"components.parser.{name}": value for name, value in settings.items()}
        overrides["nlp.lang"] = language
        config = load_config(ROOT / "configs" / config_name, overrides, interpolate=True)
        fix_random_seed(0)
        self.nlp = load_model_from_config(config, vocab=_blank(language).vocab, auto_fill=True)
        data = examples(path, language)
        self.nlp.initialize(lambda: data)
        training = config["training"]
        self._dropout = training["dropout"]
        self._peak = training["optimizer"]["learn_rate"]["initial_rate"]
        optimizer = {**training["optimizer"], "learn_rate": 0.0}
        parts = registry.resolve({"optimizer": optimizer, "batcher": training["batcher"]})
        self._optimizer = parts["optimizer"]
        epochs = (parts["batcher"](random.sample(data, len(data))) for _ in count())
        self._batches = chain.from_iterable(epochs)
        self.words, self.seconds = 0, 0.0
        self._step(0.0)

    def _step(self, rate: float) -> int:
        batch = next(self._batches)
        self._optimizer.learn_rate = rate
        self.nlp.update(batch, drop=self._dropout, sgd=self._optimizer)
        return sum(map(len, batch))

    def train_until(self, seconds: float, budget: float) -> None:
        while self.seconds < seconds:
            self._timed_step(self.seconds / budget)

    def train_steps(self, steps: int) -> None:
        """Train for a number of steps instead, which the learning rate then follows."""
        for step in range(steps):
            self._timed_step((step + 0.5) / steps)

    def _timed_step(self, spent: float) -> None:
        start = process_time()
        self.words += self._step(self._peak * min(spent / WARM_UP, (1 - spent) / (1 - WARM_UP)))
        self.seconds += process_time() - start


def train(runs: Collection[Run], seconds: float) -> None:
    """Train each for `seconds`. They take turns, so that a busy spell slows them all alike."""
    for turn in range(1, TURNS + 1):
        for run in runs:
            run.train_until(seconds * turn / TURNS, seconds)


def markdown(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])
