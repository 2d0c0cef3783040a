"""Going on with a stopped `spacy train`.

spaCy's loop always counts from step 0. So a resumed run goes through the finished steps with the
components switched off, which brings the corpus and the schedules to where they were, and then
takes the saved weights and moments. Each step has its own seed, so the result is that of a run
that was never stopped.
"""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from spacy.language import Language
from spacy.util import dict_to_dot, fix_random_seed, registry

from ..errors import InputError
from ..runtime.saved import reading
from ..runtime.weights import with_torch
from .progress import Clock, Log

CHECKPOINT = Path("checkpoint", "state")
_EVERY_SECONDS = 60
_BEST = "model-best"


def resumable(resume: str | None, logger: Callable | None) -> Callable:
    """Return what sets up the logger of a run."""
    folder = Path(resume) if resume else None
    if folder and folder.name in (_BEST, "model-last"):
        folder = folder.parent
    if folder and not (folder / CHECKPOINT).is_file():
        raise InputError(
            folder, None, "there is no checkpoint here. Name the --output folder of a stopped run."
        )

    def setup(nlp: Language, stdout: IO, stderr: IO) -> tuple[Callable, Callable]:
        run = _Run(nlp, folder)
        inner = logger or registry.get("loggers", "spacy.ConsoleLogger.v2")()
        log_step, finalize = inner(nlp, run.log, stderr)

        def after_step(info: dict[str, Any] | None) -> None:
            if run.after_step(info):
                log_step(info)

        def finish() -> None:
            run.switch(on=True)
            finalize()

        return after_step, finish

    return setup


def _settings(nlp: Language) -> dict[str, str]:
    """What must stay the same between a run's parts."""
    flat = dict_to_dot(nlp.config.interpolate())
    skipped = ("paths.resume", "training.logger")
    return {key: str(value) for key, value in flat.items() if not key.startswith(skipped)}


class _Run:
    def __init__(self, nlp: Language, resumed: Path | None) -> None:
        self.nlp, self.resumed, self.log = nlp, resumed, Log()
        self.training = nlp.config.interpolate()["training"]
        self.clock = Clock(self.log, "step", self.training["max_steps"])
        self.files = with_torch("networks.checkpoint:", "Training")
        self.names, self.settings = nlp.pipe_names, _settings(nlp)
        self.output: Path | None = None
        # spaCy's own list of each evaluation's score and step.
        self.results: list[tuple[float, int]] = []
        self.step = self.done = -1
        self.saved_at = time.monotonic()
        if resumed:
            with reading(resumed / CHECKPOINT):
                self.saved = self.files.read(resumed / CHECKPOINT)
                self._check(self.saved["record"]["settings"])
                self.files.restore(nlp, self.saved, None)
            self.done = self.saved["record"]["step"]
            self.log.say(f"Going on from step {self.done:,} of {resumed}.")

    def _check(self, before: dict[str, str]) -> None:
        for key in sorted({*before, *self.settings}):
            if before.get(key) != self.settings.get(key):
                raise InputError(
                    self.resumed,
                    None,
                    f"that run had {key} = {before.get(key)}, not {self.settings.get(key)}. Resume "
                    f"it with the same settings. Its best model is in {CHECKPOINT.parent / _BEST}.",
                )

    def switch(self, *, on: bool) -> None:
        for name in self.names:
            (self.nlp.enable_pipe if on else self.nlp.disable_pipe)(name)

    def after_step(self, info: dict[str, Any] | None) -> bool:
        """Return whether the step was a new one."""
        self.step += 1
        if info:
            self.results = info["checkpoints"]
            if "output_path" in info:
                self.output = Path(info["output_path"]).parent
                self.log.path = self.output / "training.log"
        if is_new := self.step > self.done:
            self.clock.show(self.step)
            if self.output and (info or time.monotonic() > self.saved_at + _EVERY_SECONDS):
                self._save(self.output, is_best=bool(info) and max(self.results)[1] == self.step)
        else:
            self._catch_up(was_scored=bool(info))
        if (seed := self.training["seed"]) is not None:
            fix_random_seed((seed * 1_000_003 + self.step + 1) % 2**32)
        return is_new

    def _save(self, output: Path, *, is_best: bool) -> None:
        # spaCy deletes model-best when a run starts.
        kept = (output / CHECKPOINT).with_name(_BEST)
        if is_best or not kept.exists():
            _link_folder(output / _BEST, kept)
        record = {"step": self.step, "results": self.results, "settings": self.settings}
        self.files.save(self.nlp, output / CHECKPOINT, record)
        self.saved_at = time.monotonic()

    def _catch_up(self, *, was_scored: bool) -> None:
        if was_scored:
            self.results[:] = [
                own for own in self.saved["record"]["results"] if own[1] <= self.step
            ]
            if self.output and self.resumed:
                _link_folder((self.resumed / CHECKPOINT).with_name(_BEST), self.output / _BEST)
        if self.step == self.done:
            self.files.restore(self.nlp, self.saved, self.files.find_optimizer(self.nlp))
        # spaCy saves the pipeline after scoring it, and would save it switched off.
        will_score = (self.step + 1) % self.training["eval_frequency"] == 0
        self.switch(on=will_score or self.step == self.done)


def _link_folder(source: Path, target: Path) -> None:
    """Copy a model that nothing writes into, as hard links where the file system has them."""
    draft = target.with_name(f"{target.name}.unfinished")
    for copy in (os.link, shutil.copy2):
        shutil.rmtree(draft, ignore_errors=True)
        try:
            shutil.copytree(source, draft, copy_function=copy)
            break
        except OSError:
            if copy is not os.link:
                raise
    shutil.rmtree(target, ignore_errors=True)
    draft.rename(target)
