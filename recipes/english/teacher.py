"""The teacher: our joint parser over the frozen vectors of en_core_web_trf."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import repeat

import numpy as np
import torch
from spacy.util import fix_random_seed
from spacy.vocab import Vocab
from torch import Tensor, nn

from spacy_parsekit.array_types import Floats
from spacy_parsekit.components.encoders import parser
from spacy_parsekit.components.parser import Parser
from spacy_parsekit.components.scorers import biaffine, spans
from spacy_parsekit.networks.batch import Batch, to_numpy
from spacy_parsekit.networks.encoders.base import Encoder
from spacy_parsekit.networks.layers import BiLSTMLayer, Dense, SharedDropout
from spacy_parsekit.networks.precision import inference
from spacy_parsekit.parsers.constituency.span import SpanTask
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.parsers.tagging.task import TAG_LAYERS, TagTask
from spacy_parsekit.runtime.model import encoder_of
from spacy_parsekit.runtime.tok2vec import as_tok2vec
from spacy_parsekit.text.sentences import PackedSentences

from . import checks, doubts, gold
from .balancing import balance
from .fitting import Schedule, batches, fit, start_lessons
from .roberta import LAYERS, WIDTH, Features
from .run import Run
from .sentences import SPANS_KEY, Sentence, bare_doc, from_doc
from .targets import Corpus

SCHEDULE = Schedule(steps=3600, batch_words=900, dropout=0.25, rate=0.002, weight_decay=0.1)
# How often an epoch has each corpus.
REPEATS = {"ewt": 6, "gum": 3, "masc": 2, "masc-email": 2}
_WIDTH, _DEPTH = 320, 2


class FeatureEncoder(Encoder):
    """A mix of the frozen layers, channel by channel, under residual BiLSTM layers."""

    width = _WIDTH
    # The vectors of the words that batches are cut from.
    features: Features

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(len(LAYERS), WIDTH))
        self.register_buffer("scale", torch.ones(len(LAYERS), WIDTH))
        self.mix = nn.Parameter(torch.full((len(LAYERS), WIDTH), 1 / len(LAYERS)))
        self.input = Dense(WIDTH, _WIDTH)
        self.layers = nn.ModuleList(BiLSTMLayer(_WIDTH, _WIDTH // 2) for _ in range(_DEPTH))
        self.dropout = SharedDropout()

    def standardise(self, sample: Features) -> None:
        values = torch.from_numpy(sample).float()
        self.mean, self.scale = values.mean(0), 1 / values.std(0)

    def forward(self, batch: Batch) -> Tensor:
        weights = self.mix * self.scale
        mixed = (torch.from_numpy(self.features[batch.positions]).float() * weights).sum(2)
        vectors = self.input(self.dropout(mixed - (self.mean * weights).sum(0)))
        for layer in self.layers:
            vectors = vectors + layer(self.dropout(vectors), batch)
        return self.dropout(vectors)

    @inference()
    def encode(self, block: PackedSentences) -> Floats:
        """`features` has the words of the whole text, so the batch counts its places there."""
        starts = block.sentences.bounds[block.numbers]
        batch = Batch(block.sentences.text.forms, starts, block.lengths, torch.device("cpu"))
        return to_numpy(self(batch))[batch.mask]


def build() -> Parser:
    tasks = [
        GraphTask(biaffine(arc_width=192, label_width=96)),
        SpanTask(spans(span_width=192, label_width=128), spans_key=SPANS_KEY),
        TagTask(TAG_LAYERS),
    ]
    model = parser(as_tok2vec(FeatureEncoder, _WIDTH), sentence_width=1)
    return Parser(
        Vocab(), model, "teacher", tasks, max_length=1000, on_long="error", precision="auto"
    )


def load(run: Run) -> Parser:
    return build().from_disk(run.folder / "teacher")


def label(teacher: Parser, sentences: Sequence[Sentence], features: Features) -> list[Sentence]:
    """Return the sentences with the teacher's UD layers and phrases, and no other annotation."""
    encoder_of(teacher.networks.tok2vec, teacher.precision).features = features
    docs = [bare_doc(sentence, teacher.vocab) for sentence in sentences]
    parsed, parses = prediction = teacher.predict(docs)
    teacher.set_annotations(docs, prediction)
    found = doubts.find(teacher, parsed, parses[teacher.tasks[0]])
    return [from_doc(doc)._replace(doubts=own) for doc, own in zip(docs, found, strict=True)]


def check(run: Run, split: str) -> str:
    teacher = load(run)

    def parse(corpus: str) -> Iterable[tuple[Sentence, Sentence]]:
        golds = run.gold(corpus, split)
        return zip(golds, label(teacher, golds, run.features(corpus, split)), strict=True)

    return checks.report(split, parse)


def train(run: Run, threads: int, schedule: Schedule) -> None:
    fix_random_seed(0)
    parts = [[*map(gold.with_penn_labels, run.gold(name, "train"))] for name in REPEATS]
    corpus = Corpus([sentence for part in parts for sentence in part])
    teacher = build()
    lessons = start_lessons(teacher, "ud", corpus, _WIDTH, len(corpus.sentences))
    teacher.tasks[1].barred = gold.barred_labels(run.data)
    encoder = teacher.networks.tok2vec.shims[0].module
    encoder.features = np.concatenate([run.features(name, "train") for name in REPEATS])
    encoder.standardise(encoder.features[::50])
    counts = np.repeat(list(REPEATS.values()), [*map(len, parts)])
    epoch = np.arange(len(counts)).repeat(counts)
    fit(
        encoder,
        lessons,
        corpus,
        batches(corpus, repeat(epoch), schedule.batch_words),
        schedule,
        threads=threads,
        checkpoint=run.folder / "teacher.checkpoint",
    )
    golds = [*map(gold.with_penn_labels, run.gold("masc", "dev"))]
    balance(teacher, golds, partial(label, teacher, golds, run.features("masc", "dev")))
    with run.new_folder("teacher") as folder:
        teacher.to_disk(folder)
