"""The graph-based dependency parser: score every arc, then decode the best tree.

McDonald, Pereira, Ribarov and Hajič (2005). The third order is that of Koo and Collins (2010), and
the fourth that of Ma and Zhao (2012); both keep to the arcs that the first order leaves.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import compress, islice, takewhile
from math import exp
from typing import Any

import numpy as np

from ...algorithms.dependency.mst import mst_flat
from ...algorithms.dependency.pruning import candidate_arcs
from ...algorithms.forests import ArcForest
from ...annotations.confidence import forget_head_probabilities
from ...array_types import Flags, Floats, Ints
from ...errors import ParsekitError, check_at_least, check_choice
from ...runtime.scorers.charts import ArcScorer, ArcScores, WithFactors
from ...runtime.weights import Architecture, twin_of
from ...text.sentences import PackedSentences, Sentences
from ..base import PredictedTags, ScorerBuilder, State
from ..constraints import BatchConstraints, Constraints
from ..probabilities import write_head_probabilities
from ..structured import StructuredTask, unknown_label
from .arc_constraints import conflict, keeps_brackets, restrict
from .base import Arcs, DependencyTask

# The order of each decoder: the most arcs that one of its parts holds.
ORDERS = {"mst": 1, "eisner": 1, "eisner2": 2, "eisner3": 3, "eisner4": 4}
CANDIDATE_HEADS = 10
# The arc scorers that read the component's predicted parts of speech, and no vectors.
LINEAR, GENERATIVE = "scorers.linear:LinearScorer", "scorers.generative:GenerativeScorer"


class GraphTask(StructuredTask[Arcs], DependencyTask):
    """Scores all arcs with any arc scorer, and decodes by MST or by Eisner's algorithm."""

    obeys_arcs = True

    def __init__(
        self,
        scorer: ScorerBuilder,
        *,
        decoder: str = "mst",
        candidate_heads: int | None = None,
        **settings: Any,
    ) -> None:
        check_choice("decoder", decoder, ORDERS)
        self.decoder, self.order = decoder, ORDERS[decoder]
        if candidate_heads is not None and self.order < 3:
            raise ParsekitError(
                f'candidate_heads is {candidate_heads}, but decoder = "{decoder}" prunes no heads. '
                'Leave it out, or set decoder to "eisner3" or "eisner4".'
            )
        self.candidate_heads = CANDIDATE_HEADS if candidate_heads is None else candidate_heads
        check_at_least(1, candidate_heads=self.candidate_heads)
        self.configure(**settings)
        network = getattr(scorer, "network", None)
        self.reads_tags, self.counts = network in (LINEAR, GENERATIVE), network == GENERATIVE
        if self.counts and (self.order > 1 or self.loss_name != "local"):
            raise ParsekitError(
                "The generative arc_scorer only counts arcs, so it has no loss to choose and no "
                'sibling scores. Leave out loss, and set decoder to "mst" or "eisner".'
            )
        if self.order > 1:
            twin = twin_of(scorer)
            scorer = Architecture(
                "scorers.higher_order:WithFactors",
                {"arcs": scorer, "order": self.order},
                twin and partial(WithFactors, twin, self.order),
                scorer.sizes_under("arcs") if isinstance(scorer, Architecture) else {},
            )
        super().__init__("arcs_from_tags" if self.reads_tags else "arcs", scorer)

    def state(self, layer: str) -> State:
        return {**StructuredTask.state(self, layer), **DependencyTask.state(self, layer)}

    def restore(self, layer: str, state: State) -> None:
        StructuredTask.restore(self, layer, state)
        DependencyTask.restore(self, layer, state)

    def forest(
        self, scores: ArcScores, block: PackedSentences, group: Ints, constraints: BatchConstraints
    ) -> ArcForest:
        """Return the trees to choose among, for a `group` of the block's sentences."""
        factors = scores.factors
        if factors is not None:
            factors = factors[np.insert(block.padded_words(group)[0], 0, -1, axis=1)]
        cells, lengths = block.padded_squares(scores.cells, group), block.lengths[group]
        forest = ArcForest(cells, lengths, self.decoder != "mst", factors)
        if self.order < 3:
            return forest
        # Under the constraints, so that the arcs which they call for are the likeliest.
        return only(forest, self.candidates(restrict(forest, constraints)))

    def candidates(self, forest: ArcForest) -> Flags:
        return candidate_arcs(forest.scores, forest.lengths, self.candidate_heads, self.order)

    def predict(
        self,
        scorer: ArcScorer,
        block: PackedSentences,
        constraints: BatchConstraints,
        tags: PredictedTags,
    ) -> Arcs:
        if self.reads_tags and tags.coarse is None:
            raise needs_tags()
        scores, projective = scorer(block, tags.coarse), self.decoder != "mst"
        heads = (
            np.zeros(block.bounds[-1], np.int64)
            if projective
            else mst_flat(scores.cells, block.bounds)
        )
        probabilities = np.zeros(len(heads)) if self.confidence else None
        needs_forests = projective or self.confidence or constraints
        for group, own in self.groups(block, constraints, projective) if needs_forests else ():
            forest = self.forest(scores, block, group, own)
            words, real = block.padded_words(group)
            if projective or own:
                heads[words[real]] = decode(forest, own)[real]
            if probabilities is not None:
                marginals = self._calibrated(forest, own).inside_outside().marginals
                probabilities[words[real]] = of_heads(marginals, heads[words])[real]
        fixed = self._fixed_labels(block, constraints) if constraints else None
        labels = self.exclusions.best_labels(scores.labels(heads), heads, block.bounds, fixed)
        return Arcs(heads, labels, probabilities)

    def k_best(
        self,
        scorer: ArcScorer,
        block: PackedSentences,
        constraints: Constraints | None,
        tags: PredictedTags,
        count: int,
    ) -> list[tuple[Arcs, float]]:
        scores, own = scorer(block, tags.coarse), [constraints] if constraints else None
        forest = self._calibrated(self.forest(scores, block, np.array([0]), own), own)
        totals, marginals, _ = forest.inside_outside()
        ranking = [*islice(takewhile(partial(_is_allowed, constraints), forest.ranked(0)), count)]
        if constraints and not ranking:
            raise conflict(constraints, forest.projective)
        fixed, parses = self._fixed_labels(block, own), []
        for total, heads in ranking:
            labels = self.exclusions.best_labels(scores.labels(heads), heads, block.bounds, fixed)
            arcs = Arcs(heads, labels, of_heads(marginals, heads[None])[0])
            parses.append((arcs, exp(min(total - totals[0], 0))))
        return parses

    def _calibrated(self, forest: ArcForest, constraints: BatchConstraints) -> ArcForest:
        return restrict(forest.at_temperature(self.temperatures["tree"]), constraints)

    def _fixed_labels(
        self, block: PackedSentences, constraints: BatchConstraints
    ) -> dict[int, int]:
        fixed = {}
        for first, own in zip(block.bounds, constraints or (), strict=False):
            for word, label in own.labels.items() if own else ():
                if own and label not in self.labels:
                    raise unknown_label(label, own.word(word), self.labels)
                fixed[first + word - 1] = self.labels.numbers[label]
        return fixed

    def annotate(self, sentences: Sentences, parse: Arcs) -> None:
        super().annotate(sentences, parse)
        for doc in compress(sentences.text.docs, sentences.text.user_data):
            forget_head_probabilities(doc)
        if self.confidence and parse.probabilities is not None:
            # The arcs that join the parts of a split sentence are not the model's.
            joins = (parse.heads == 0) & sentences.continues.repeat(sentences.lengths)
            words = (~joins).nonzero()[0]
            write_head_probabilities(sentences.text, words, parse.probabilities[words])


def needs_tags() -> ParsekitError:
    return ParsekitError(
        'This arc_scorer reads parts of speech. Put "pos" or "tag" in the setting tags, and '
        "train on a treebank that has them."
    )


def only(forest: ArcForest, kept: Flags) -> ArcForest:
    return replace(forest, scores=np.where(kept, forest.scores, -np.inf))


def decode(forest: ArcForest, constraints: BatchConstraints = None) -> Ints:
    """Return the heads of each best tree, [sentences, words]."""
    best = restrict(forest, constraints).best()
    heads = best.marginals[:, 1:].argmax(axis=-1)
    for row, own in enumerate(constraints or ()):
        if own and not _is_allowed(own, (best.log_partition[row], heads[row])):
            raise conflict(own, forest.projective)
    return heads


def _is_allowed(constraints: Constraints | None, tree: tuple[float, Ints]) -> bool:
    return tree[0] > -np.inf and keeps_brackets(tree[1], constraints)


def of_heads(marginals: Floats, heads: Ints) -> Floats:
    return np.take_along_axis(marginals[:, 1:], heads[..., None], axis=-1)[..., 0]
