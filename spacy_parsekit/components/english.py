"""The bundled English model, as a pipeline and as one component."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from spacy import util
from spacy.language import Language
from spacy.vocab import Vocab
from thinc.api import Model

from ..compat.lexemes import speed_up_lexemes
from ..compat.pipe_meta import Meta
from ..errors import ParsekitError, check_choice, setting
from ..parsers.base import Task
from ..parsers.constituency.span import SpanTask
from ..parsers.dependency.graph import GraphTask
from ..parsers.tagging.task import TAG_LAYERS, TagTask
from ..runtime.saved import SPACY_SCHEME
from .parser import Parser
from .schemes import SCHEMES, load_scheme

MODEL = Path(__file__).resolve().parents[1] / "model"
_LAYERS = ("tags", "dependencies", "constituents")
_ARCHITECTURE = ("model", "arc_scorer", "span_scorer")


def load(*, scheme: str = "ud", **overrides: Any) -> Language:
    """Return the bundled English pipeline: a tokenizer, and one component named `parser`.

    scheme: "ud", or "spacy" for the tokens, tags, heads and labels of spaCy's English pipelines.
    overrides: the keywords of `spacy.load`, such as `vocab` and `config`.
    """
    check_choice("scheme", scheme, SCHEMES)
    if scheme == "ud":
        return util.load_model_from_path(MODEL, **overrides)
    config = util.load_config(MODEL / "config.cfg")
    config["nlp"]["tokenizer"] = {"@tokenizers": "spacy.Tokenizer.v1"}
    config["components"]["parser"] = {"factory": "parsekit_english", "scheme": scheme}
    changes = util.dict_to_dot(overrides.pop("config", {}), for_overrides=True)
    config = util.load_config_from_str(config.to_str(interpolate=False), changes)
    meta = {**bundled_meta(), "description": "English, with the labels of spaCy's own pipelines."}
    nlp = util.load_model_from_config(config, meta=meta, auto_fill=True, **overrides)
    speed_up_lexemes(nlp.vocab)
    return nlp


def bundled_meta() -> Meta:
    return util.load_meta(MODEL / "meta.json")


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
        scheme: str,
        annotate: Sequence[str],
        spans_key: str,
        confidence: bool,
        entity_subtrees: bool,
        max_length: int,
        on_long: str,
        precision: str,
    ) -> None:
        check_choice("scheme", scheme, SCHEMES)
        if vocab.lang not in ("en", "xx", "mul", "", None):
            warnings.warn(
                f"parsekit_english reads only English, but this pipeline's language is "
                f"'{vocab.lang}'. The ready pipelines are spacy.load(\"spacy_parsekit\") and "
                'spacy_parsekit.load(scheme="spacy"), both English. For another language, train '
                "configs/biaffine.cfg on its treebank.",
                stacklevel=2,
            )
        self.labels_are_ud = scheme == "ud"
        if not annotate:
            raise ParsekitError(f"annotate is empty. List any of {', '.join(_LAYERS)}.")
        for layer in annotate:
            check_choice("An item of annotate", layer, _LAYERS)
        self._wanted = set(annotate)
        self._spans_key = spans_key
        self._settings = {"confidence": confidence, "entity_subtrees": entity_subtrees}
        bundled = util.load_config(MODEL / "config.cfg", interpolate=True)["components"]["parser"]
        architecture = {key: bundled[key] for key in _ARCHITECTURE if key in bundled}
        model, tasks = self._build(architecture)
        super().__init__(
            vocab, model, name, tasks, max_length=max_length, on_long=on_long, precision=precision
        )
        self.cfg["architecture"] = architecture
        self.from_disk(MODEL / "parser")
        if scheme != "ud":
            if not (MODEL / SPACY_SCHEME).exists():
                raise ParsekitError(
                    "The bundled model has no labels but its treebank's. Train its student with "
                    "--vars.second_teacher en_core_web_trf."
                )
            load_scheme(self.networks, self.stored_tasks, MODEL / SPACY_SCHEME)
            self.cfg["scheme"] = scheme

    def _build(self, architecture: dict[str, Any]) -> tuple[Model, list[Task]]:
        parts = util.registry.resolve(architecture)
        for model in parts["model"].walk():
            model.shims[0].storage = np.float16
        settings: dict[str, Any] = self._settings
        # A model that `bundle` has put here may have one kind of tree only.
        tasks: list[Task] = (
            [GraphTask(parts["arc_scorer"], **settings)] if "arc_scorer" in parts else []
        )
        if "span_scorer" in parts:
            tasks.append(SpanTask(parts["span_scorer"], spans_key=self._spans_key, **settings))
        return parts["model"], [*tasks, TagTask(TAG_LAYERS)]

    def writes(self, task: Task) -> bool:
        return task.name in self._wanted

    def restore(self, cfg: dict[str, Any]) -> None:
        saved, wanted = (str(one.get("scheme", "ud")) for one in (cfg, self.cfg))
        if saved != wanted:
            raise ParsekitError(
                f"The component '{self.name}' was saved with {setting('scheme', saved)}, and holds "
                f"no other. For {setting('scheme', wanted)}, add a new parsekit_english."
            )
        if cfg.get("architecture", self.cfg["architecture"]) != self.cfg["architecture"]:
            self.set_networks(*self._build(cfg["architecture"]))
            self.cfg["architecture"] = cfg["architecture"]

    @property
    def is_trainable(self) -> bool:
        return False

    def initialize(self, get_examples: Callable, *, nlp: Language | None = None) -> None:  # type: ignore[override]
        pass

    def update(self, examples: object, *, losses: dict | None = None, **settings: object) -> dict:  # type: ignore[override]
        return {} if losses is None else losses
