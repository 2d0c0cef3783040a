"""The training loop of the teacher and the student.

`spacy train` reads one annotation of each Doc, and aligns it anew in every epoch. This loop reads
arrays that were made once, and takes a batch on each core.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from spacy.lookups import load_lookups
from torch import Tensor, nn

from spacy_parsekit.array_types import Ints
from spacy_parsekit.components.parser import Parser
from spacy_parsekit.formats.files import atomic_binary_output
from spacy_parsekit.networks.layers import SharedDropout
from spacy_parsekit.parsers.tagging.lemmas.word_lists import WordLists
from spacy_parsekit.text.sentences import group_by_length
from spacy_parsekit.training.loop import layer_loss
from spacy_parsekit.training.objectives.base import Objective
from spacy_parsekit.training.objectives.lemmas import LemmaObjective

from .muon import Muon
from .targets import Corpus, read_gold

_POOL = 6000  # sentences that are sorted by length together
_SAVE_SECONDS = 300


@dataclass
class Schedule:
    """The rate warms up, stays, and falls to 0 over the last `decay` of the steps."""

    steps: int
    batch_words: int
    dropout: float
    rate: float = 0.003
    decay: float = 0.7
    weight_decay: float = 0.02
    batches_a_step: int = 2

    def share_of_rate(self, step: int) -> float:
        return min((step + 1) / 50, 1, (1 - step / self.steps) / self.decay)


@dataclass
class Lesson:
    """A layer's objective, the gold of each sentence of the corpus, and the weight of its loss."""

    objective: Objective
    golds: Sequence[object]
    weight: float = 1.0


def start_lessons(
    component: Parser, scheme: str, corpus: Corpus, width: int, trusted: int, weight: float = 1.0
) -> list[Lesson]:
    """Read the gold of each layer, and give the component fresh scorers for vectors of `width`.

    Tables of lemmas, tags and relations come from the first `trusted` sentences alone.
    """
    objectives = [own for own in component.trainer.objectives() if own.task in component.tasks]
    lessons = [Lesson(own, read_gold(own, scheme, corpus.sentences), weight) for own in objectives]
    if isinstance(objectives[-1], LemmaObjective):
        lookups = load_lookups("en", ["lemma_index", "lemma_exc"])
        objectives[-1].word_lists = WordLists.from_lookups(lookups)
    for lesson in lessons:
        lesson.objective.learn([one for one in lesson.golds[:trusted] if one is not None])
    component.networks.fit_scorers(afresh=True, width=width)
    return lessons


def batches(corpus: Corpus, epochs: Iterable[Ints], words: int) -> Iterator[Ints]:
    """Shuffle each epoch's sentences, and yield them in groups of like length."""
    random = np.random.default_rng(0)
    for epoch in epochs:
        for pool in np.array_split(random.permutation(epoch), 1 + len(epoch) // _POOL):
            groups = list(group_by_length(corpus.lengths[pool], words, words // 8))
            yield from (pool[groups[i]] for i in random.permutation(len(groups)))


def fit(
    encoder: nn.Module,
    lessons: Sequence[Lesson],
    corpus: Corpus,
    groups: Iterator[Ints],
    schedule: Schedule,
    *,
    threads: int,
    checkpoint: Path,
) -> None:
    """Train, from `checkpoint` if that exists."""
    network = nn.ModuleList([encoder, *(lesson.objective.scorer for lesson in lessons)])
    optimizers = _optimizers(network, schedule)
    parts, done = [network, *optimizers], 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for layer in network.modules():
        if isinstance(layer, SharedDropout):
            layer.rate = schedule.dropout

    def backpropagate(group: Ints) -> tuple[float, int]:
        batch, indices = corpus.batch(group), group.tolist()
        vectors, losses = encoder(batch), []
        for lesson in lessons:
            loss = layer_loss(lesson.objective, vectors, batch, [lesson.golds[i] for i in indices])
            losses += [] if loss is None else [lesson.weight * loss]
        total = torch.stack(losses).sum()
        (total / (schedule.batch_words * schedule.batches_a_step)).backward()
        return total.item(), int(batch.lengths.sum())

    network.train()
    groups = islice(groups, done * schedule.batches_a_step, None)
    totals, printed = np.zeros(2), time.monotonic()
    saved = printed
    with ThreadPoolExecutor(threads) as pool:
        for step in range(done, schedule.steps):
            own = islice(groups, schedule.batches_a_step)
            totals += np.sum([*pool.map(backpropagate, own)], axis=0)
            nn.utils.clip_grad_norm_(
                [p for p in network.parameters() if p.grad is not None and not p.grad.is_sparse], 2
            )
            for optimizer in optimizers:
                for settings in optimizer.param_groups:
                    settings["lr"] = settings["peak"] * schedule.share_of_rate(step)
            list(pool.map(lambda optimizer: optimizer.step(), optimizers))
            network.zero_grad()
            if (now := time.monotonic()) > printed + 60:
                loss, rate = totals[0] / totals[1], totals[1] / (now - printed)
                print(f"step {step + 1}: loss {loss:.3f}, {rate:,.0f} words a second", flush=True)
                totals, printed = np.zeros(2), now
            if now > saved + _SAVE_SECONDS:
                with atomic_binary_output(checkpoint) as file:
                    torch.save([step + 1, *(part.state_dict() for part in parts)], file)
                saved = now
    network.eval()


def _optimizers(network: nn.Module, schedule: Schedule) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and Adam for tables, output layers and vectors."""
    tables: list[Tensor] = []
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, parameter in network.named_parameters():
        is_output = name.endswith(("labels.weight", "output.weight"))
        is_matrix = parameter.ndim == 2 and min(parameter.shape) > 32 and not is_output
        (tables if name.endswith("table") else matrices if is_matrix else others).append(parameter)
    rate, decay, betas = schedule.rate, schedule.weight_decay, (0.9, 0.95)
    matrices.sort(key=Tensor.numel)
    optimizers = [
        # Two halves, so that two cores can share the work.
        *(Muon([{"params": matrices[i::2], "peak": rate}], weight_decay=decay) for i in (0, 1)),
        torch.optim.AdamW([{"params": others, "peak": rate}], betas=betas, weight_decay=0),
    ]
    if tables:
        # A row moves only in the steps that read it, with no momentum after them.
        optimizers.append(
            torch.optim.SparseAdam([{"params": tables, "peak": 4 * rate}], betas=betas)
        )
    return optimizers
