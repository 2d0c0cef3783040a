from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example

from spacy_parsekit import constrain
from spacy_parsekit.parsers.dependency.relations import Exclusions
from tests.pipelines import fit, torch_scorer, trained

NAMES = ["nsubj", "nsubj:pass", "obj", "amod", "vocative"]


def tree(*labels):
    """A root, and a dependent of it with each label."""
    return np.array([0] + [1] * len(labels)), np.array([-1, *map(NAMES.index, labels)])


def excluded(exclusions):
    return {(NAMES[a], NAMES[b]) for a, b in np.argwhere(exclusions.pairs) if a <= b}


def test_what_is_never_repeated_is_excluded_until_a_tree_repeats_it():
    trees = [tree("nsubj", "obj"), tree("nsubj:pass"), tree("amod", "amod"), tree("vocative")]
    exclusions = Exclusions.learn(trees, NAMES)
    expected = {(name, name) for name in NAMES if name != "amod"} | {("nsubj", "nsubj:pass")}
    assert excluded(exclusions) == expected
    exclusions.allow([tree("obj", "obj")])
    assert excluded(exclusions) == expected - {("obj", "obj")}


def test_unlike_relations_are_excluded_only_on_much_evidence():
    trees = [tree("obj"), tree("nsubj:pass")]
    assert ("nsubj:pass", "obj") not in excluded(Exclusions.learn(trees * 10, NAMES))
    assert ("nsubj:pass", "obj") in excluded(Exclusions.learn(trees * 50, NAMES))


@given(st.integers(0, 2**32), st.lists(st.integers(0, 4), max_size=12))
def test_no_siblings_clash_and_only_clashes_change_a_label(seed, heads):
    random, heads = np.random.default_rng(seed), np.array(heads, dtype=np.int64)
    pairs = np.triu(random.random((4, 4)) < 0.4)
    pairs |= pairs.T
    # The last label came later, and is free.
    scores, bounds = (
        random.normal(size=(len(heads), 5)).astype(np.float32),
        np.array([0, len(heads)]),
    )
    labels, best = Exclusions(pairs).best_labels(scores, heads, bounds), scores.argmax(axis=1)

    def clashes(labels):
        return {
            heads[a]
            for a, b in combinations(range(len(heads)), 2)
            if heads[a] == heads[b] > 0 and np.pad(pairs, (0, 1))[labels[a], labels[b]]
        }

    assert not clashes(labels)
    assert set(heads[labels != best]) == clashes(best)


def test_the_surer_word_keeps_its_label():
    scores = np.array([[2.0, 1.9], [1.0, -3.0]], dtype=np.float32)
    labels = Exclusions(np.array([[True, False], [False, False]])).best_labels(
        scores, np.array([5, 5]), np.array([0, 2])
    )
    assert labels.tolist() == [1, 0]


def subjects(doc):
    return max(sum(child.dep_ == "nsubj" for child in token.children) for token in doc)


@pytest.mark.parametrize("kind", ["biaffine", "arc_standard", "stack_pointer"])
@pytest.mark.parametrize("precision", ["auto", "float32"])
def test_a_parser_that_prefers_subjects_gives_each_head_one(kind, precision):
    nlp = trained(f"parsekit_{kind}", precision=precision)
    task = nlp.get_pipe("parser").tasks[0]
    torch_scorer(nlp).labels.bias.data[task.labels.names.index("nsubj")] += 100
    text = "The cats scratch people with claws."
    assert subjects(nlp(text)) == 1
    task.exclusions = Exclusions()
    assert subjects(nlp(text)) > 1


def test_constraints_and_fine_tuning_overrule_what_was_learned():
    nlp = trained("parsekit_biaffine")
    doc = nlp.make_doc("Cats dogs sleep.")
    assert subjects(nlp(constrain(doc, heads={0: 2, 1: 2}, labels={0: "nsubj", 1: "nsubj"}))) == 2
    words = ["Cats", "dogs", "sleep", "."]
    gold = Doc(nlp.vocab, words, heads=[2] * 4, deps=["nsubj", "nsubj", "ROOT", "punct"])
    fit(nlp, [Example(Doc(nlp.vocab, words), gold)], 15, initialize=False)
    assert subjects(nlp(Doc(nlp.vocab, words))) == 2
