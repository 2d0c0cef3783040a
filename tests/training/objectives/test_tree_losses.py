"""Each loss and its gradient, against the same formula over an explicit list of every tree."""

import numpy as np
import pytest
import torch

from spacy_parsekit.errors import ParsekitError
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.parsers.constituency.span import SpanTask
from spacy_parsekit.parsers.dependency.base import Arcs
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.text.word_types import WordTypes
from spacy_parsekit.training.objectives.arcs import GraphObjective
from spacy_parsekit.training.objectives.phrases import SpanObjective
from tests.algorithms.enumeration import adjacent_siblings, every_span_set, every_tree
from tests.pipelines import untrained

MARGINS = [("crf", 0.0), ("margin", 0.0), ("margin", 1.5)]


class Fixed:
    """A scorer whose scores are its parameters. With one label, labels add no loss."""

    def __init__(self, *shape):
        torch.manual_seed(0)
        self.scores = torch.randn(shape, requires_grad=True)
        self.factors = torch.randn(shape[0], shape[2], 3, 2, requires_grad=True)

    def __call__(self, vectors, batch):
        is_span = self.scores.shape[1] == self.scores.shape[2]
        return self.scores, lambda chosen: torch.zeros(*chosen.shape[: 1 if is_span else 2], 1)

    def score_factors(self, vectors):
        return self.factors * (torch.arange(self.factors.shape[1]) > 0)[:, None, None]

    def tree_score(self, row, heads, second_order):
        total = self.scores[row, range(len(heads)), heads].sum()
        for head, inner, outer in adjacent_siblings(heads) if second_order else ():
            total = total + self.factors[row, [head, inner, outer], range(3)].prod(0).sum()
        return total


def batch_of(*lengths):
    starts = np.zeros(len(lengths), dtype=np.int64)
    return Batch(WordTypes.of(list("abcde")), starts, np.array(lengths), torch.device("cpu"))


def arc_loss(golds, **settings):
    task = GraphTask(None, **settings)
    batch = batch_of(*map(len, golds))
    scorer = Fixed(len(golds), batch.longest, batch.longest + 1)
    arcs = [Arcs(np.array(heads), np.full(len(heads), -1)) for heads in golds]
    objective = GraphObjective(task, task.layers[0], {task.name: scorer}, None)
    return objective.loss(None, batch, arcs), scorer


def span_loss(golds, lengths, **settings):
    task = SpanTask(None, spans_key="constituents", **settings)
    scorer = Fixed(len(golds), max(lengths) + 1, max(lengths) + 1)
    rows = [np.array([(*span, 0) for span in gold]) for gold in golds]
    objective = SpanObjective(task, task.layers[0], {task.name: scorer}, None)
    return objective.loss(None, batch_of(*lengths), rows), scorer


def by_definition(loss, margin, scores, costs):
    scores, costs = torch.stack(scores), torch.tensor(costs)
    if loss == "crf":
        return scores.logsumexp(0) - scores[costs == 0].logsumexp(0)
    return (scores + margin * costs).max() - scores[costs == 0].max()


def assert_same(found, expected, scorer):
    assert found.item() == pytest.approx(expected.item(), abs=1e-4)
    weights = [scorer.scores, scorer.factors]
    mine, its = (torch.autograd.grad(x, weights, materialize_grads=True) for x in (found, expected))
    torch.testing.assert_close(mine, its, atol=1e-4, rtol=0)


@pytest.mark.parametrize("decoder", ["mst", "eisner", "eisner2"])
@pytest.mark.parametrize(("loss", "margin"), MARGINS)
def test_dependency_losses_sum_over_missing_heads(decoder, loss, margin):
    golds = [[0, 1, 1, 1], [3, -1, -1, -1], [-1, 0], [0]]
    found, scorer = arc_loss(golds, decoder=decoder, loss=loss, margin=margin)
    expected = 0
    for row, gold in enumerate(golds):
        trees = every_tree(len(gold), decoder != "mst").tolist()
        scores = [scorer.tree_score(row, heads, decoder == "eisner2") for heads in trees]
        costs = [sum(g not in (-1, h) for g, h in zip(gold, t, strict=True)) for t in trees]
        expected += by_definition(loss, margin, scores, costs)
    assert_same(found, expected, scorer)


@pytest.mark.parametrize(
    ("decoder", "gold", "nearest"),
    [
        ("eisner", [2, 0, 2, 1], [[2, 0, 2, -1]]),
        ("mst", [0, 0, 2], [[-1, 0, 2], [0, -1, 2]]),
    ],
)
def test_gold_heads_that_the_decoder_cannot_reach_count_as_missing(decoder, gold, nearest):
    found, *others = (
        arc_loss([g], decoder=decoder, loss="crf")[0].item() for g in [gold, *nearest]
    )
    assert found in others


def test_the_local_loss_of_the_second_order_is_the_pseudo_likelihood():
    golds = [[3, 3, 0, 3, 3], [0, 1, 1, 1], [4, 4, 4, 0]]
    found, scorer = arc_loss(golds, decoder="eisner2")
    expected = 0
    for row, gold in enumerate(golds):
        for word in range(len(gold)):
            heads = [head for head in range(len(gold) + 1) if head != word + 1]
            scores = [
                scorer.tree_score(row, [*gold[:word], h, *gold[word + 1 :]], True) for h in heads
            ]
            expected += by_definition("crf", 0, scores, [head != gold[word] for head in heads])
    assert_same(found, expected, scorer)


@pytest.mark.parametrize(("loss", "margin"), MARGINS)
def test_span_losses_sum_over_missing_brackets(loss, margin):
    golds, lengths = [[(0, 4), (0, 1), (1, 4)], [(1, 3)], [(0, 3)], [(0, 1)]], [4, 4, 3, 1]
    found, scorer = span_loss(golds, lengths, loss=loss, margin=margin)
    expected = 0
    for row, (gold, length) in enumerate(zip(golds, lengths, strict=True)):
        trees = [spans for spans in every_span_set(length) if (0, length) in spans]
        scores = [sum(scorer.scores[row][span] for span in spans) for spans in trees]
        if (0, length) in gold:
            costs = [len({*spans} ^ {*gold}) for spans in trees]
        else:
            costs = [((1, 3) not in spans) + len({*spans} & {(0, 2), (2, 4)}) for spans in trees]
        expected += by_definition(loss, margin, scores, costs)
    assert_same(found, expected, scorer)


def test_the_local_loss_of_a_partial_tree_leaves_open_spans_alone():
    found, scorer = span_loss([[(1, 3)]], [4])
    found.backward()
    assert scorer.scores.grad[0].nonzero().tolist() == [[0, 2], [1, 3], [2, 4]]


def test_crossing_gold_brackets_are_an_error():
    with pytest.raises(ParsekitError, match='cross in "a b c d"'):
        span_loss([[(0, 2), (1, 3)]], [4], loss="crf")


@pytest.mark.parametrize("settings", [{"decoder": "cky"}, {"loss": "hinge"}, {"margin": -1.0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ParsekitError, match=f"{next(iter(settings))} is"):
        untrained("parsekit_biaffine", **settings)
