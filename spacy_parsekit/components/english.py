"""The bundled English model, as a pipeline and as one component."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from spacy import util
from spacy.language import Language
from spacy.vocab import Vocab

from ..errors import ParsekitError
from ..parsers.base import check_choice
from ..parsers.constituency.span import SpanTask
from ..parsers.dependency.from_tags import graph_task
from ..parsers.tags import TAG_LAYERS
from . import saving
from .parser import Parser

MODEL = Path(__file__).resolve().parents[1] / "model"
_LAYERS = {"tags": TAG_LAYERS, "dependencies": ("dependencies",), "constituents": ("constituents",)}
_ARCHITECTURE = ("model", "arc_scorer", "span_scorer")


def load(**overrides: Any) -> Language:
    """Return the bundled English pipeline. The keywords are those of `spacy.load`."""
    return util.load_model_from_path(MODEL, **overrides)


class English(Parser):
    """The bundled weights, which training leaves alone.

    A saved pipeline holds the weights and their architecture, so it gives the same trees after
    the package's own model has changed.
    """

    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        annotate: Sequence[str],
        spans_key: str,
        task_settings: dict[str, Any],
        limits: dict[str, Any],
    ) -> None:
        if not annotate:
            raise ParsekitError(f"annotate is empty. List any of {', '.join(_LAYERS)}.")
        for layer in annotate:
            check_choice("An item of annotate", layer, _LAYERS)
        self.vocab = vocab
        self.name = name
        self._wanted = {task for layer in annotate for task in _LAYERS[layer]}
        self._settings = spans_key, task_settings, limits
        bundled = util.load_config(MODEL / "config.cfg", interpolate=True)["components"]["parser"]
        self._assemble({key: bundled[key] for key in _ARCHITECTURE})
        self.from_disk(MODEL / "parser")

    def _assemble(self, architecture: dict[str, Any]) -> None:
        spans_key, settings, limits = self._settings
        parts = util.registry.resolve(architecture)
        tasks = [
            graph_task(parts["arc_scorer"], **settings),
            SpanTask(parts["span_scorer"], spans_key=spans_key, **settings),
        ]
        super().__init__(self.vocab, parts["model"], self.name, tasks, tags=TAG_LAYERS, **limits)
        self.cfg["architecture"] = architecture
        self._all_tasks = self.tasks
        for model in self.model.walk():
            model.shims[0].storage = torch.float16  # type: ignore[attr-defined]

    def restore(self, cfg: dict[str, Any]) -> None:
        if cfg.get("architecture", self.cfg["architecture"]) != self.cfg["architecture"]:
            self._assemble(cfg["architecture"])

    @contextmanager
    def _whole(self) -> Iterator[None]:
        """Save and load every layer, whichever of them this component writes."""
        self.tasks = self._all_tasks
        try:
            yield
        finally:
            self.tasks = [task for task in self._all_tasks if task.name in self._wanted]
            for task in self.tasks:
                task.join(self.tasks)

    def saved_parts(self, exclude: Iterable[str]) -> dict[str, bytes]:
        with self._whole():
            return super().saved_parts(exclude)

    def load_parts(self, parts: saving.Source, exclude: Iterable[str]) -> None:
        with self._whole():
            super().load_parts(parts, exclude)

    @property
    def is_trainable(self) -> bool:
        return False

    def initialize(self, get_examples: Callable, *, nlp: Language | None = None) -> None:  # type: ignore[override]
        pass

    def update(self, examples: Any, *, losses: dict | None = None, **settings: Any) -> dict:  # type: ignore[override]
        return {} if losses is None else losses
