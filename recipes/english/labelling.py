"""Every layer of both schemes, for the treebanks' sentences and for plain text."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import spacy
from spacy.language import Language

from spacy_parsekit.components.parser import Parser
from spacy_parsekit.training.distillation import STOCK_TOKENS_EVERY, open_only_at_punctuation

from . import gold, sentences, splitting, teacher, text
from .roberta import Features
from .run import Run
from .sentences import Sentence, Tree

# The student never sees MASC's e-mails.
STUDENTS_GOLD = ("ewt", "gum", "masc")
FIRST_SPLITTER = "first-splitter"
_SENTENCES_AT_ONCE = 3000


def _label(
    run: Run, model: Parser, given: Sequence[Sentence], features: Features
) -> list[Sentence]:
    """Fill in the layers that the sentences lack."""
    trees = run.roberta.spacy_trees(given, features)
    return [*map(_merged, given, teacher.label(model, given, features), trees)]


def _merged(own: Sentence, labelled: Sentence, tree: Tree) -> Sentence:
    layers = {name: layer for name, layer in own._asdict().items() if layer is not None}
    return labelled._replace(spacy=tree, doubts=None if own.ud else labelled.doubts, **layers)


def completed(run: Run, corpus: str, split: str) -> list[Sentence]:
    """Return a treebank with its own annotation, and model-labelled layers for the rest."""
    path = run.folder / "completed" / f"{corpus}-{split}.pickle"
    if not path.exists():
        given = [*map(gold.with_penn_labels, run.gold(corpus, split))]
        model, features, done, first = teacher.load(run), run.features(corpus, split), [], 0
        for part in spacy.util.minibatch(given, _SENTENCES_AT_ONCE):
            end = first + sentences.count_words(part)
            done += _label(run, model, part, features[first:end])
            first = end
        sentences.save(done, path)
    return sentences.load(path)


@cache
def _models(data: Path, folder: Path) -> tuple[Run, Parser, Language, Parser]:
    run = Run(data, folder)
    return run, teacher.load(run), *splitting.load(folder / FIRST_SPLITTER)


def _label_shard(job: tuple[Path, Path, Path, list[str]]) -> int:
    data, folder, path, paragraphs = job
    run, model, nlp, finder = _models(data, folder)
    stock = spacy.blank("en", vocab=nlp.vocab)
    docs = [
        open_only_at_punctuation((nlp if number % STOCK_TOKENS_EVERY else stock).make_doc(line))
        for number, line in enumerate(paragraphs)
    ]
    given = splitting.split(finder, docs)
    sentences.save(_label(run, model, given, run.roberta.features(given)), path)
    return sentences.count_words(given)


def label_text(run: Run, words: int, processes: int) -> None:
    """Label the shards that are not there yet."""
    folder = run.folder / f"silver-{words}"
    jobs = [
        (run.data, run.folder, folder / f"{number:04}.pickle", shard)
        for number, shard in enumerate(text.shards(run.data, words))
        if not (folder / f"{number:04}.pickle").exists()
    ]
    started, total = time.monotonic(), 0
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        for done, count in enumerate(pool.imap_unordered(_label_shard, jobs), 1):
            total += count
            rate = total / (time.monotonic() - started)
            print(
                f"{done} of {len(jobs)} shards, {total:,} words, {rate:,.0f} a second", flush=True
            )


def silver(run: Run, words: int) -> Iterator[Sentence]:
    for path in sorted((run.folder / f"silver-{words}").glob("*.pickle")):
        yield from sentences.load(path)
