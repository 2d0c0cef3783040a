"""The graph-based parser with a scorer that reads the component's predicted parts of speech.

The linear scorer is that of McDonald, Crammer and Pereira (2005), and the generative one follows
Eisner (1996).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, cast

import torch
from torch import Tensor, nn

from ...errors import ParsekitError
from ...networks.batch import Batch
from ...networks.scorers.generative import GenerativeScorer, TaggedTree, generative
from ...networks.scorers.linear import ReadsTags, TagArcScorer
from ...networks.scorers.protocols import LabelScorer
from ..base import ScorerBuilder, Task, check_choice
from ..gold import Reference
from ..structured import StructuredSettings
from ..tags import TagTask
from .base import Arcs
from .biaffine import DECODERS, BiaffineTask
from .higher_order import ORDERS, HigherOrderTask

if TYPE_CHECKING:
    from typing_extensions import Unpack


def graph_task(
    build_scorer: ScorerBuilder,
    *,
    decoder: str = "mst",
    candidate_heads: int | None = None,
    **settings: Unpack[StructuredSettings],
) -> BiaffineTask:
    """Return the task that can drive this arc scorer and decoder."""
    check_choice("decoder", decoder, [*DECODERS, *ORDERS])
    if candidate_heads is not None and decoder not in ORDERS:
        raise ParsekitError(
            f'candidate_heads is {candidate_heads}, but decoder = "{decoder}" prunes no heads. '
            'Leave it out, or set decoder to "eisner3" or "eisner4".'
        )
    reads_tags = isinstance(build_scorer, ReadsTags)
    if build_scorer == generative():
        return CountingTask(build_scorer, decoder=decoder, **settings)
    if decoder in ORDERS:
        task = TaggedHigherOrderTask if reads_tags else HigherOrderTask
        return task(build_scorer, decoder=decoder, candidate_heads=candidate_heads, **settings)
    return (TaggedTask if reads_tags else BiaffineTask)(build_scorer, decoder=decoder, **settings)


class TaggedTask(BiaffineTask):
    """Also in training the tags are predicted, so the scorer learns how far to trust them."""

    def join(self, tasks: Sequence[Task]) -> None:
        self._taggers = [
            task for task in tasks if isinstance(task, TagTask) and task.name in ("pos", "tag")
        ]

    @property
    def tagger(self) -> TagTask:
        for task in self._taggers:
            if len(task.labels):
                return task
        raise ParsekitError(
            'This arc_scorer reads parts of speech. Put "pos" or "tag" in the setting tags, and '
            "train on a treebank that has them."
        )

    def score_arcs(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        with torch.no_grad():
            tags = self.tagger.scorer.best(vectors)
        return cast(TagArcScorer, self.scorer)(tags, batch)


class TaggedHigherOrderTask(TaggedTask, HigherOrderTask):
    """Scores arcs from the tags, and larger parts from the encoder's vectors."""


class CountingTask(TaggedTask):
    """Counts the whole training set once, at initialisation, and learns nothing by gradient."""

    def __init__(
        self, build_scorer: ScorerBuilder, *, decoder: str, **settings: Unpack[StructuredSettings]
    ) -> None:
        if decoder not in ("mst", "eisner") or settings.get("loss", "local") != "local":
            raise ParsekitError(
                "The generative arc_scorer only counts arcs, so it has no loss to choose and no "
                'sibling scores. Leave out loss, and set decoder to "mst" or "eisner".'
            )
        super().__init__(self._build, decoder=decoder, **settings)
        self._counted: GenerativeScorer | None = None

    def _build(self, width: int, n_labels: int) -> nn.Module:
        # A label that comes after the counting has no counts, so the scorer stays as it is.
        counted, self._counted = self._counted or self.module, None
        return counted or GenerativeScorer(width, n_labels)

    def read(self, reference: Reference) -> list[TaggedTree | None]:  # type: ignore[override]
        sentences, forms = reference.sentences, reference.text.forms
        tags = [task.gold_numbers(reference) for task in self._taggers]
        gold_tags = tags[self._taggers.index(self.tagger)]
        columns = (super().read(reference), sentences.split(forms.ids), sentences.split(gold_tags))
        return [
            arcs and TaggedTree([forms.types[i] for i in ids.tolist()], row, *arcs)
            for arcs, ids, row in zip(*columns, strict=True)
        ]

    def learn(self, golds: Iterable[TaggedTree]) -> None:  # type: ignore[override]
        if trees := list(golds):
            self._counted = GenerativeScorer(0, len(self.labels))
            self._counted.count(trees)
            self.learn_exclusions((tree.heads, tree.labels) for tree in trees)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Arcs]) -> None:
        return None
