"""The student: the fast pipeline, with a second set of scorers for spaCy's scheme."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

import numpy as np
import spacy
import torch
from spacy.language import Language
from spacy.training import Example
from spacy.util import fix_random_seed, load_config, load_model_from_config
from torch import Tensor, nn

from spacy_parsekit import fit_temperatures
from spacy_parsekit.array_types import Ints
from spacy_parsekit.components.encoders import parser
from spacy_parsekit.components.parser import Parser
from spacy_parsekit.components.schemes import load_scheme, save_scheme
from spacy_parsekit.components.scorers import biaffine
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.encoders.bilstm import BiLSTMEncoder
from spacy_parsekit.parsers.constituency.barred_labels import PHRASE_AND_WORD, BarredLabels
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.parsers.tagging.task import TagTask
from spacy_parsekit.runtime.saved import SPACY_SCHEME
from spacy_parsekit.text.word_types import EMOJI, UNKNOWN, Spellings

from . import checks, doubts, gold, labelling, shortening, splitting, teacher, text, variants
from .balancing import balance
from .fitting import Lesson, Schedule, batches, fit, start_lessons
from .run import Run
from .sentences import Sentence, bare_doc, from_doc, to_doc, tree_of
from .targets import Corpus

CONFIG = Path(__file__).resolve().parents[2] / "configs" / "distill.cfg"
# As many words as 25 MB have room for.
SETTINGS = {
    "components.parser.model.tok2vec.max_words": 58_000,
    "components.parser.span_scorer": {"@architectures": "spacy_parsekit.Spans.v1", "halves": True},
}
SCHEDULE = Schedule(steps=20_000, batch_words=1200, dropout=0.08)
SPLITTER = "splitter"
# Each round has this share of each part. The treebanks' own trees are the best, so they come often.
SHARES = {"ewt": 1.0, "gum": 1.0, "masc": 0.5, "silver": 0.25, "short": 0.25}
_SPACY_WEIGHT = 0.5
_SPACY_LAYERS = ("dependencies", "pos", "tag", "morph")
# Added to the log odds of a sentence's start. On dev, it helps EWT, and more would harm GUM.
_CUT_SHIFT = 0.25


class VectorTrainedEncoder(nn.Module):
    """Trains an encoder whose word rows also get a learned map of en_core_web_lg's vectors.

    `fold` adds that map into the rows. So parsing pays nothing for it, and a word that training
    never met still has a good row.
    """

    def __init__(self, encoder: BiLSTMEncoder, counts: Counter[str], types: list[str]) -> None:
        super().__init__()
        self.encoder, embedding = encoder, encoder.embedding
        self.rows = self._rows_of(types)
        vocab = spacy.load("en_core_web_lg").vocab
        vectors = np.zeros((1 + len(embedding.known), vocab.vectors_length), dtype=np.float32)
        # A row serves all casings of a word, and takes the vector of the commonest.
        words = [
            word for word, n in reversed(counts.most_common()) if n > 1 and vocab.has_vector(word)
        ]
        for word, row in zip(words, self._rows_of(words)[:, 0].tolist(), strict=True):
            vectors[row] = vocab.get_vector(word)
        vectors[UNKNOWN] = 0
        found = vectors.any(axis=1)
        vectors[found] -= vectors[found].mean(axis=0)
        vectors[found] /= np.linalg.norm(vectors[found], axis=1, keepdims=True)
        self.vectors = torch.from_numpy(vectors)
        self.map = nn.Linear(vectors.shape[1], embedding.width, bias=False)
        nn.init.normal_(self.map.weight, std=0.15)
        embedding.table.data[1 : len(vectors)] = 0

    def _rows_of(self, words: list[str]) -> Ints:
        embedding = self.encoder.embedding
        known, merges_emoji = embedding.known.numpy(), embedding.merges_emoji is not None
        return Spellings(words).embedding_rows(known, embedding.hashed_rows, merges_emoji)

    def forward(self, batch: Batch) -> Tensor:
        encoder, embedding = self.encoder, self.encoder.embedding
        rows = self.rows[batch.forms.ids[batch.positions].ravel()]
        rows[np.random.random(len(rows)) < embedding.dropout, 0] = UNKNOWN
        used, places = np.unique(rows, return_inverse=True)
        table = nn.functional.embedding(batch.tensor(used), embedding.table, sparse=True)
        words = int(used.searchsorted(len(self.vectors)))
        pretrained = self.map(self.vectors[used[:words]])
        table = table + nn.functional.pad(pretrained, (0, 0, 0, len(used) - words))
        summed = nn.functional.embedding_bag(
            batch.tensor(places.reshape(rows.shape)), table, mode="sum"
        )
        vectors = embedding.norm(summed).view(*batch.mask.shape, -1)
        for layer in encoder.layers:
            vectors = layer(encoder.dropout(vectors), batch)
        return encoder.dropout(vectors)

    @torch.no_grad()
    def fold(self) -> None:
        self.encoder.embedding.table[: len(self.vectors)] += self.map(self.vectors)
        self.map.weight.zero_()


def _parts(run: Run, words: int) -> dict[str, list[Sentence]]:
    random = Random(0)
    parts = {
        name: [*map(variants.tidied, labelling.completed(run, name, "train"))]
        for name in labelling.STUDENTS_GOLD
    }
    silver = [*map(variants.tidied, labelling.silver(run, words))]
    retyped = [variants.retyped(sentence, random) for sentence in silver]
    whole = [*parts["ewt"], *parts["gum"], *silver]
    short = [*shortening.short_sentences(whole, random), *shortening.with_bare_goals(whole, random)]
    return parts | {
        name: [variants.contracted(sentence, random) for sentence in part]
        for name, part in (("silver", retyped), ("short", short))
    }


def _rounds(sizes: dict[str, int]) -> Iterator[Ints]:
    """Each part is gone through in its own order, a share in each round."""
    random = np.random.default_rng(0)
    firsts = np.cumsum([0, *sizes.values()])
    orders = [
        first + random.permutation(n) for first, n in zip(firsts, sizes.values(), strict=False)
    ]
    counts = [round(SHARES[name] * size) for name, size in sizes.items()]
    while True:
        yield np.concatenate([order[:count] for order, count in zip(orders, counts, strict=True)])
        orders = [np.roll(order, -count) for order, count in zip(orders, counts, strict=True)]


def train(run: Run, words: int, threads: int, schedule: Schedule) -> None:
    fix_random_seed(0)
    parts = _parts(run, words)
    corpus = Corpus([sentence for part in parts.values() for sentence in part])
    nlp = load_model_from_config(load_config(CONFIG, SETTINGS), auto_fill=True)
    student = nlp.get_pipe("parser")
    counts = text.word_counts(run.data)
    counts.update(form for s in [*parts["ewt"], *parts["gum"]] for form in [*s.forms] * 3)
    counts[EMOJI] = counts.total()
    bilstm = student.networks.tok2vec.shims[0].module
    bilstm.prepare(counts)
    bilstm.embedding.merge_emoji()
    tasks = [GraphTask(biaffine()), TagTask(_SPACY_LAYERS[1:])]
    limits = {"max_length": 1000, "on_long": "error", "precision": "auto"}
    second = Parser(nlp.vocab, parser(), "spacy", tasks, **limits)
    student.tasks[0].layers[0].labels = teacher.load(run).tasks[0].labels
    trusted = len(parts["ewt"]) + len(parts["gum"])
    lessons = start_lessons(student, "ud", corpus, bilstm.width, trusted)
    student.tasks[1].barred = gold.barred_labels(run.data)
    arcs = lessons[0].objective
    golds = doubts.soften(lessons[0].golds, [one.doubts for one in corpus.sentences])
    lessons[0] = Lesson(doubts.SoftArcObjective(arcs.task, arcs.layer, arcs.scorers, None), golds)
    everything = len(corpus.sentences)
    lessons += start_lessons(second, "spacy", corpus, bilstm.width, everything, _SPACY_WEIGHT)
    encoder = VectorTrainedEncoder(bilstm, counts, corpus.forms.types)
    rounds = _rounds({name: len(part) for name, part in parts.items()})
    groups = batches(corpus, rounds, schedule.batch_words)
    checkpoint = run.folder / "student.checkpoint"
    fit(encoder, lessons, corpus, groups, schedule, threads=threads, checkpoint=checkpoint)
    encoder.fold()
    with run.new_folder("student") as folder:
        nlp.to_disk(folder)
        save_scheme(second, _SPACY_LAYERS, folder / SPACY_SCHEME)


def assemble(run: Run) -> None:
    """Give the student its tokenizer, sentence finder and nouns, and calibrate both schemes."""
    blank, finder = splitting.load(run.folder / SPLITTER)
    nlp = _load(run.folder / "student", "ud")
    nlp.tokenizer.from_bytes(blank.tokenizer.to_bytes())
    student = nlp.get_pipe("parser")
    weights = finder.networks.weights.module.sentence_finder.state_dict()
    weights["bias"] += _CUT_SHIFT
    student.networks.weights.module.sentence_finder.load_state_dict(weights)
    lemmas = student.tagger.lemmatizer.lists.lemmas
    lemmas["NOUN"] = text.usual_spellings(lemmas["NOUN"], text.word_counts(run.data))
    phrases = student.tasks[1]
    phrases.barred = BarredLabels([*phrases.barred.pairs, ("UCP", PHRASE_AND_WORD)])
    golds = [*map(gold.with_penn_labels, run.gold("masc", "dev"))]
    balance(
        student,
        golds,
        lambda: [*map(from_doc, nlp.pipe(bare_doc(one, nlp.vocab) for one in golds))],
    )
    mixed = [sentence for name in labelling.STUDENTS_GOLD for sentence in run.gold(name, "dev")]
    _calibrate(nlp, [*map(gold.with_penn_labels, mixed)])
    second = _load(run.folder / "student", "spacy")
    mixed = [s for name in labelling.STUDENTS_GOLD for s in labelling.completed(run, name, "dev")]
    _calibrate(second, [s._replace(ud=s.spacy, phrases=None) for s in mixed])
    with run.new_folder("pipeline") as folder:
        nlp.to_disk(folder)
        save_scheme(second.get_pipe("parser"), _SPACY_LAYERS, folder / SPACY_SCHEME)


def _calibrate(nlp: Language, sentences: Sequence[Sentence]) -> None:
    vocab = nlp.vocab
    fit_temperatures(nlp, [Example(bare_doc(s, vocab), to_doc(s, vocab)) for s in sentences])


def _load(folder: Path, scheme: str) -> Language:
    nlp = spacy.load(folder)
    if scheme == "spacy":
        load_scheme(nlp.get_pipe("parser"), folder / SPACY_SCHEME)
    return nlp


def check(run: Run, split: str) -> str:
    """Score the student on the treebanks, and against en_core_web_trf's labels for their words."""
    ud, second = (_load(run.folder / "student", scheme) for scheme in ("ud", "spacy"))

    def parse(corpus: str) -> Iterator[tuple[Sentence, Sentence]]:
        golds = run.gold(corpus, split)
        if corpus in labelling.STUDENTS_GOLD:
            others = labelling.completed(run, corpus, split)
        else:
            others = golds
        docs = (nlp.pipe(bare_doc(s, nlp.vocab) for s in golds) for nlp in (ud, second))
        for own, other, first, doc in zip(golds, others, *docs, strict=True):
            yield own._replace(spacy=other.spacy), from_doc(first)._replace(spacy=tree_of(doc))

    return checks.report(split, parse)
