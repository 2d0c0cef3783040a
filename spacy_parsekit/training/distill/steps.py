"""The steps from a treebank to a package. Each goes on where it was, and is skipped once done."""

from __future__ import annotations

import json
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from math import ceil, gcd
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch

from ...errors import InputError, ParsekitError
from ...formats.files import atomic_output, listed_paths, read_lines
from ...parsers.tagging.lemmas.word_lists import WordLists
from ..bundling import META, compact
from ..corpus import corpus
from ..launch import default_encoder
from ..mixture import repeats
from ..progress import Clock, Log
from ..regrouping import regroup
from ..resuming import CHECKPOINT
from . import report
from .folders import claim, finish
from .labelling import in_shards, label_shards, plain_text_files, sample_evenly, write_docs
from .teacher import Teacher, words_and_sentences

AUTO = "auto"
# Each model reads its data so many times, and so many words at most.
TEACHER_EPOCHS, TEACHER_WORDS = 4, 1_800_000
STUDENT_EPOCHS, STUDENT_WORDS = 10, 60_000_000
SENTER_EPOCHS, SENTER_WORDS = 100, 1_500_000
# A teacher with little data reads it more often, up to this many times and words.
_SMALL_EPOCHS, _SMALL_WORDS = 40, 400_000
_EVALUATIONS = 4
_WIDE_SCORERS = {
    "arc_scorer": {
        "@architectures": "spacy_parsekit.Biaffine.v1",
        "arc_width": 256,
        "label_width": 128,
    },
    "span_scorer": {
        "@architectures": "spacy_parsekit.Spans.v1",
        "span_width": 256,
        "label_width": 128,
    },
}
_SCORERS = {
    "parsekit_biaffine": ["arc_scorer"],
    "parsekit_constituency": ["span_scorer"],
    "parsekit_joint": ["arc_scorer", "span_scorer"],
}


@dataclass
class Run:
    """The variables of project.yml, which explains them, and a folder for the results."""

    folder: Path
    lang: str
    gold: str
    dev: str
    test: str = ""
    text: str = ""
    factory: str = "parsekit_biaffine"
    helpers: str = ""
    encoder: str = AUTO
    teacher: str = AUTO
    second_teacher: str = ""
    silver: str = ""
    words: int = 1_200_000
    word_lists: str = AUTO
    credits: str = ""
    name: str = "distilled"
    build: str = "wheel"
    gpu: int = -1
    overrides: str = ""
    teacher_overrides: str = ""

    def __post_init__(self) -> None:
        self.log = Log(self.folder / "distill.log")
        self.encoder = default_encoder(self.lang) if self.encoder == AUTO else self.encoder
        self.teacher_model = str(self._best("teacher")) if self.teacher == AUTO else self.teacher
        self.silver_folder = Path(self.silver or self.folder / "silver")
        # The treebank again, as a teacher with a scheme of its own labels it.
        self.relabelled = self.folder / "relabelled"

    def _best(self, name: str) -> Path:
        return self.folder / name / "model-best"

    @cached_property
    def _blank(self) -> Language:
        return spacy.blank("xx")

    def _read(self, path: str, nlp: Language | None = None) -> list[Doc]:
        return [example.reference for example in corpus(path)(nlp or self._blank)]

    def _size(self, path: str) -> int:
        return sum(map(len, self._read(path)))

    def check(self) -> None:
        """Refuse at once what would otherwise stop the run after the teacher's training."""
        plain_text_files(listed_paths(self.text))
        self._credits()
        if self.word_lists != AUTO:
            WordLists.load(self.word_lists, self.lang)

    def train_teacher(self) -> None:
        if self.teacher != AUTO:
            self.log.say(f"The teacher is {self.teacher}.")
            return
        gold, *helpers = map(self._size, [self.gold, *listed_paths(self.helpers)])
        times = repeats(gold, helpers, 0)
        epoch = sum(n * size for n, size in zip(times, [gold, *helpers], strict=True))
        words = max(TEACHER_EPOCHS * epoch, min(_SMALL_EPOCHS * epoch, _SMALL_WORDS))
        settings: dict[str, Any] = {
            "paths.helpers": self.helpers or None,
            "encoder.name": self.encoder,
            **{f"components.parser.{n}": _WIDE_SCORERS[n] for n in _SCORERS.get(self.factory, ())},
        }
        inputs = [self.helpers]
        self._train("teacher", min(words, TEACHER_WORDS), settings, inputs, self.teacher_overrides)

    def _train(
        self, name: str, words: int, settings: dict[str, Any], inputs: list[str], overrides: str
    ) -> None:
        """Run `spacy train` into the folder `name`, for as many steps as read that many words."""
        config = Path("configs", f"{'distill' if name == 'student' else name}.cfg")
        output, given = self.folder / name, shlex.split(overrides)
        batch = (
            576
            if name == "senter"
            else spacy.util.load_config(config)["training"]["batcher"]["words"]
        )
        every = max(ceil(words / batch / _EVALUATIONS), 10)
        settings = {
            "paths.train": self.gold,
            "paths.dev": self.dev,
            "nlp.lang": self.lang,
            "components.parser.factory": self.factory,
            "training.max_steps": every * _EVALUATIONS,
            "training.eval_frequency": every,
            "training.optimizer.learn_rate.warmup_steps": min(every // 2, 100),
            **settings,
        }
        # spaCy scores, and so keeps, only a step that is a multiple of eval_frequency.
        if steps := re.search(r"--training\.max_steps[ =]+([1-9]\d*)", overrides):
            settings["training.eval_frequency"] = int(steps[1]) // gcd(int(steps[1]), _EVALUATIONS)
        arguments = [str(config), "--output", str(output), "--gpu-id", str(self.gpu)]
        for key, value in settings.items():
            arguments += [f"--{key}", value if isinstance(value, str) else json.dumps(value)]
        arguments += given
        treebanks = (str(settings[key]) for key in ("paths.train", "paths.dev"))
        if claim(output, arguments, [str(config), *treebanks, *inputs], self.log):
            return
        if (output / CHECKPOINT).exists():
            arguments += ["--paths.resume", str(output)]
        self._spacy("train", *arguments)
        finish(output)

    def _spacy(self, *arguments: str) -> None:
        self.log.say(f"spacy {shlex.join(arguments)}")
        launch = [sys.executable, "-m", "spacy_parsekit.training.launch", "spacy"]
        if subprocess.run([*launch, *arguments]).returncode:
            raise ParsekitError(f"spacy {arguments[0]} stopped. Run this command again to go on.")

    def _teacher(self, model: str, gold: str) -> tuple[Teacher, list[Doc]]:
        """`model` is what `spacy.load` takes, or "module:function" for what returns a pipeline."""
        module, _, function = model.rpartition(":")
        try:
            is_code = module and function.isidentifier() and not Path(model).exists()
            nlp = getattr(import_module(module), function)() if is_code else spacy.load(model)
        except (OSError, ImportError) as error:
            raise InputError(model, None, f"the teacher cannot be loaded: {error}") from None
        return Teacher(nlp, docs := self._read(gold, nlp)), docs

    def label(self) -> None:
        settings: dict[str, Any] = {"initialize.components.parser.plain_text": self.text}
        words = min(SENTER_EPOCHS * self._size(self.gold), SENTER_WORDS)
        self._train("senter", words, settings, [self.text], "")
        self._label(self.teacher_model, self.silver_folder)
        if self.second_teacher:
            self._label(self.second_teacher, self.folder / "second")

    def _label(self, model: str, output: Path) -> None:
        inputs = [
            model,
            self.gold,
            self.dev,
            self.test,
            self.text,
            str(self._best("senter") / "parser"),
        ]
        if claim(output, [model, self.words], inputs, self.log):
            return
        teacher, gold = self._teacher(model, self.gold)
        splitter = spacy.load(self._best("senter"), vocab=teacher.nlp.vocab)
        if output != self.silver_folder:
            teacher.has_own_labels = True
        elif teacher.has_own_labels:
            self.log.say(
                "The teacher has labels of its own, so it labels the treebank's words too."
            )
            self._relabel(teacher)
        else:
            shutil.rmtree(self.relabelled, ignore_errors=True)
        length = sum(len(doc.text) for doc in gold) / sum(map(len, gold))
        files = plain_text_files(listed_paths(self.text))
        shards = [*in_shards(sample_evenly(files, self.words * length or float("inf")))]
        if not shards:
            raise InputError(self.text, None, "there is no text to label.")
        self.log.say(f"Labelling {len(shards)} shard(s) of text into {output}.")
        clock = Clock(self.log, "shard", len(shards))
        labelled = label_shards(splitter, lambda docs: teacher(docs, splitter), shards, output)
        for done, tokens in enumerate(labelled, 1):
            if tokens:
                clock.show(done)
        finish(output)

    def _relabel(self, teacher: Teacher) -> None:
        self.relabelled.mkdir(exist_ok=True)
        for split, path in ("train", self.gold), ("dev", self.dev), ("test", self.test):
            if path:
                docs = map(words_and_sentences, self._read(path, teacher.nlp))
                write_docs(teacher(docs), self.relabelled / f"{split}.spacy")

    def _treebank(self, split: str) -> str:
        own = self.relabelled / f"{split}.spacy"
        return str(own) if own.exists() else {"train": self.gold}.get(split) or getattr(self, split)

    @cached_property
    def _silver_words(self) -> int:
        shards = self.silver_folder.rglob("*.spacy")
        return sum(sum(map(len, spacy.tokens.DocBin().from_disk(own).tokens)) for own in shards)

    def train_student(self) -> None:
        gold, silver = self._size(self.gold), self._silver_words
        second = str(self.folder / "second") * bool(self.second_teacher)
        epoch = repeats(gold, [], silver)[0] * gold + silver
        words = min(STUDENT_EPOCHS * epoch, STUDENT_WORDS) * (2 if second else 1)
        settings = {
            "paths.train": self._treebank("train"),
            "paths.dev": self._treebank("dev"),
            "paths.gold": self.gold,
            "paths.silver": str(self.silver_folder),
            "paths.second": second or None,
            "encoder.name": self.encoder,
            "initialize.components.parser.word_lists": self.word_lists or None,
        }
        if Path(self.text).exists():
            settings["initialize.components.parser.plain_text"] = self.text
        self._train("student", words, settings, [str(self.silver_folder), second], self.overrides)

    def report(self) -> None:
        """Save the student in its small form, score that, and write its card."""
        target, held_out = self.folder / "pipeline", "test" if self.test else "dev"
        meta = {
            "name": self.name,
            "spacy_version": META["spacy_version"],
            "description": "A fast parser, distilled by spacy-parsekit.",
        }
        compact(self._best("student"), target, meta)
        teacher, gold = self._teacher(self.teacher_model, self.gold)
        golds = [*regroup(self._read(self._treebank(held_out), teacher.nlp), 10)]
        texts, student = [doc.text for doc in golds], spacy.load(target, vocab=teacher.nlp.vocab)
        files = plain_text_files(listed_paths(self.text))
        speed = report.words_a_second(spacy.load(target), [*sample_evenly(files, 500_000)])
        parsed = [
            d
            for part in minibatch(texts, 50)
            for d in teacher(map(student.make_doc, part), student)
        ]
        size = report.megabytes(target)
        is_gold = self._treebank(held_out) == getattr(self, held_out)
        lemmatizer = getattr(student.get_pipe("parser").tagger, "lemmatizer", None)  # type: ignore[attr-defined]
        card = report.CARD.format(
            name=f"{self.lang}_{self.name}",
            size=size,
            gold=sum(map(len, gold)),
            silver=self._silver_words,
            speed=round(speed, -2),
            split=held_out,
            caveat="" if is_gold else report.OWN_LABELS,
            tables="\n".join(report.tables(golds, parsed, [*student.pipe(texts)])),
            credits=self._credits(),
            encoder=self.encoder,
            word_lists=(lemmatizer and lemmatizer.lists.source) or "none",
        )
        with atomic_output(target / "README.md") as file:
            file.write(card)
        self.log.write(card)
        if size > report.MEGABYTES:
            self.log.say(f"Warning: the student is larger than {report.MEGABYTES} MB.")

    def _credits(self) -> str:
        if self.credits.endswith((".md", ".txt")):
            return "\n".join(read_lines(self.credits)).strip()
        return self.credits or "No credits were given for the treebank and the text."

    def package(self) -> None:
        Path("packages").mkdir(exist_ok=True)
        pipeline = str(self.folder / "pipeline")
        self._spacy("package", pipeline, "packages", "--build", self.build, "--force")


STEPS: dict[str, Callable[[Run], None]] = {
    "check": Run.check,
    "teacher": Run.train_teacher,
    "label": Run.label,
    "student": Run.train_student,
    "report": Run.report,
    "package": Run.package,
}
