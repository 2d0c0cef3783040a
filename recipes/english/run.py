"""A run's folder. Each result is written whole or not at all, so a stopped step goes on."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from spacy_parsekit.formats.files import atomic_binary_output

from . import gold, sentences
from .roberta import Features, Roberta
from .sentences import Sentence


@dataclass
class Run:
    """Where the data is and where results go, with what several steps need of them."""

    data: Path
    folder: Path

    @cached_property
    def roberta(self) -> Roberta:
        sentences = self.gold("ewt", "train")
        return Roberta(sentences[:: 1 + len(sentences) // 80])

    def gold(self, corpus: str, split: str) -> list[Sentence]:
        path = self.folder / "gold" / f"{corpus}-{split}.pickle"
        if not path.exists():
            sentences.save(list(gold.read(self.data, corpus, split)), path)
        return sentences.load(path)

    def features(self, corpus: str, split: str) -> Features:
        """Return the vectors of a gold corpus's words, which are computed once."""
        path = self.folder / "gold" / f"{corpus}-{split}.npy"
        if not path.exists():
            features = self.roberta.features(self.gold(corpus, split))
            with atomic_binary_output(path) as file:
                np.save(file, features)
        return np.load(path, mmap_mode="r")

    @contextmanager
    def new_folder(self, name: str) -> Iterator[Path]:
        """Yield an empty folder, which gets its name once it is filled."""
        unfinished = self.folder / f"{name}.unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        yield unfinished
        unfinished.rename(self.folder / name)
