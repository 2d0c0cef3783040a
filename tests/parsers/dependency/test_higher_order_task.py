"""What the third and the fourth order add to the tests that all parsers share."""

import numpy as np
import pytest
import torch
from spacy.tokens import Doc

from spacy_parsekit import ParsekitError, constrain, k_best
from spacy_parsekit.components.calibration import fit_temperatures
from spacy_parsekit.components.scorers import biaffine
from spacy_parsekit.networks.scorers.higher_order import WithFactors
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.runtime.scorers.charts import RANK
from spacy_parsekit.training.objectives.arcs import GraphObjective
from tests.algorithms.enumeration import every_tree, higher_order_scores
from tests.parsers.dependency.test_arc_scorers import GENERATIVE, LINEAR
from tests.parsers.test_constraints import arcs_leaving
from tests.pipelines import analysis, examples_of, fit, torch_scorer, untrained
from tests.training.objectives.test_tree_losses import MARGINS, batch_of, by_definition

both_orders = pytest.mark.parametrize("order", [3, 4])


def arc_loss(order, golds, **settings):
    """Return the loss, and the random arc scores and factors that it was computed from."""
    torch.manual_seed(order)
    batch = batch_of(*map(len, golds))
    arcs = torch.randn(len(golds), batch.longest, batch.longest + 1, requires_grad=True)
    factors = torch.randn(len(golds), batch.longest + 1, order + 1, 2, requires_grad=True)
    task = GraphTask(biaffine(), decoder=f"eisner{order}", **settings)
    objective = GraphObjective(task, task.layers[0], {}, None)
    return objective.arc_loss(arcs, factors, batch, batch.pad(golds)), arcs, factors


def mean_of_both_orders(loss, margin, arcs, factors, trees, costs):
    scores = torch.nn.functional.pad(arcs, (0, 0, 1, 0))
    each = (higher_order_scores(scores, weight * factors, trees) for weight in (0, 1))
    return sum(by_definition(loss, margin, list(scores), costs) for scores in each) / 2


def assert_same(found, expected, *weights):
    assert found.item() == pytest.approx(expected.item(), abs=1e-4)
    gradients = (torch.autograd.grad(loss, weights) for loss in (found, expected))
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=0)


@both_orders
@pytest.mark.parametrize(("loss", "margin"), MARGINS)
def test_tree_losses_sum_over_missing_heads(order, loss, margin):
    golds = [[0, 1, 1, 1, 4], [3, -1, -1, -1], [-1, 0], [0]]
    found, arcs, factors = arc_loss(order, golds, loss=loss, margin=margin)
    expected = 0
    for row, gold in enumerate(map(np.array, golds)):
        trees = every_tree(len(gold), True)
        costs = ((trees != gold) & (gold >= 0)).sum(axis=1)
        expected += mean_of_both_orders(loss, margin, arcs[row], factors[row], trees, costs)
    assert_same(found, expected, arcs, factors)


@both_orders
def test_the_local_loss_is_the_pseudo_likelihood(order):
    golds = [[0, 1, 1, 1, 4], [4, 4, 4, 0], [2, 0, 2, 1], [0]]
    found, arcs, factors = arc_loss(order, golds)
    expected = 0
    for row, gold in enumerate(golds):
        for word in range(len(gold)):
            heads = np.delete(np.arange(len(gold) + 1), word + 1)
            trees = np.array([[*gold[:word], head, *gold[word + 1 :]] for head in heads])
            costs = heads != gold[word]
            expected += mean_of_both_orders("crf", 0, arcs[row], factors[row], trees, costs)
    assert_same(found, expected, arcs, factors)


@pytest.mark.parametrize("loss", ["local", "crf", "margin"])
@pytest.mark.parametrize("gold", [[5, 1, 2, 3, 0], [2, 0, 2, 1, -1], [-1, 4, -1, -1, -1], [0, 0]])
def test_pruning_spares_the_gold_arcs_even_if_some_cross_or_are_missing(loss, gold):
    found, *weights = arc_loss(4, [gold], loss=loss, candidate_heads=1)
    assert 0 <= found.item() < np.inf
    assert all(gradient.isfinite().all() for gradient in torch.autograd.grad(found, weights))


def test_a_word_without_a_head_adds_no_local_loss():
    found, arcs, _ = arc_loss(4, [[2, 0, -1, 2]])
    found.backward()
    assert arcs.grad[0].any(dim=1).tolist() == [True, True, False, True]


@pytest.mark.parametrize(("order", "parts"), [(3, "hsm hmg hsmg"), (4, "hsm hmg hsmg hsmt hsmgt")])
def test_each_part_reads_its_own_words_and_starts_at_zero(order, parts):
    scorer = WithFactors(8, 1, arcs=biaffine(), order=order)
    factors = scorer.score_factors(torch.randn(1, 3, 8))[0, 1:]
    reads = (factors.unflatten(-1, (-1, RANK)) != 1).any(dim=-1).any(dim=0).T
    assert ["".join(np.array(list("hsmgt"))[: order + 1][row]) for row in reads] == parts.split()
    assert not factors[:, 2].any()


def random_parser(order, **settings):
    nlp = untrained("parsekit_biaffine", decoder=f"eisner{order}", confidence=True, **settings)
    nlp.initialize(lambda: examples_of(nlp, "tiny.conllu"))
    task = nlp.get_pipe("parser").tasks[0]
    task.temperatures["tree"] = 3.0
    for name, weights in torch_scorer(nlp).named_parameters():
        if "arc_form" in name or "projection" in name:
            weights.data.normal_()
    return nlp


def sentence(nlp, text):
    words = text.split()
    return Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1))


@both_orders
@pytest.mark.parametrize("candidates", [None, 2, 1])
def test_the_trees_that_pruning_leaves_add_up_to_the_head_probabilities(order, candidates):
    nlp = random_parser(order)
    task = nlp.get_pipe("parser").tasks[0]
    task.candidate_heads = candidates or task.candidate_heads
    doc = sentence(nlp, "Dogs ride two bikes")
    (trees,) = k_best(nlp, doc, 100)
    assert candidates or len(trees) == len(every_tree(4, True))
    assert analysis(trees[0].doc) == analysis(doc)
    assert sum(probability for _, probability in trees) == pytest.approx(1)
    for token in doc:
        assert len({tree[token.i].head.i for tree, _ in trees}) <= (candidates or 4)
        agree = [p for tree, p in trees if tree[token.i].head.i == token.head.i]
        assert token._.head_prob == pytest.approx(sum(agree))


@both_orders
@pytest.mark.parametrize("candidates", [1, 3])
def test_pruning_spares_what_the_constraints_need(order, candidates):
    nlp = random_parser(order)
    nlp.get_pipe("parser").tasks[0].candidate_heads = candidates
    for head in range(7):
        doc = sentence(nlp, "The old dog rides a blue bike")
        nlp(constrain(doc, heads={0: head}, brackets=[doc[2:5]]))
        assert (doc[0].head.i, arcs_leaving(doc[2:5])) == (head, 1)
        assert doc[0]._.head_prob == pytest.approx(1)
    with pytest.raises(ParsekitError, match="No projective tree"):
        nlp(constrain(sentence(nlp, "Dogs ride two bikes"), heads={0: 2, 1: 3}))


def test_the_linear_scorer_learns_with_higher_order_parts_and_is_calibrated():
    nlp = untrained("parsekit_biaffine", **LINEAR, decoder="eisner3", loss="crf", tags=["pos"])
    examples = examples_of(nlp, "tiny.conllu")
    fit(nlp, examples, 25)
    assert nlp.evaluate(examples)["parsekit_uas"] > 0.85
    fit_temperatures(nlp, examples)
    assert nlp.get_pipe("parser").tasks[0].temperatures["tree"] != 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"decoder": "eisner5"}, "one of mst, eisner, eisner2, eisner3, eisner4"),
        ({"decoder": "eisner3", "candidate_heads": 0}, "candidate_heads is 0"),
        ({"decoder": "eisner2", "candidate_heads": 5}, '"eisner2" prunes no heads'),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ParsekitError, match=message):
        GraphTask(biaffine(), **settings)


def test_scorers_without_vectors_are_refused():
    with pytest.raises(ParsekitError, match="only counts arcs"):
        untrained("parsekit_biaffine", **GENERATIVE, decoder="eisner4")
    with pytest.raises(ParsekitError, match='"eisner4" scores from vectors'):
        GraphTask(biaffine(), decoder="eisner4").layers[0].scorer(0, 1)
