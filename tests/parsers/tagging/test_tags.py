"""UPOS, XPOS and features agree, also with what an earlier component has set."""

import numpy as np
import pytest
import srsly
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_parsekit.parsers.tagging.combinations import Combinations
from tests.pipelines import examples_of, fit, trained, untrained

SIZES = (3, 4, 2)
ROWS = st.tuples(*(st.integers(0, size - 1) for size in SIZES))
WORDS = "Blorp the 42 quickly ! melts zinging of They unheard rivers , to oddest ice".split()  # noqa: SIM905


def tags_of(doc):
    return {(token.pos_, token.tag_, str(token.morph)) for token in doc}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sets(ROWS, min_size=1), st.integers(0, 1000))
def test_the_best_combination_is_that_of_a_full_search(rows, seed):
    random = np.random.default_rng(seed)
    scores = [
        random.permutation(5 * size).reshape(5, size) * 5.0**-i for i, size in enumerate(SIZES)
    ]
    known = np.where(random.random((5, 3)) < 0.3, random.integers(0, SIZES, (5, 3)), -1)
    for word, found in enumerate(Combinations(rows).best(scores, known.T).T):
        merits = {
            row: (
                sum(known[word] == row),
                sum(s[word, n] for s, n in zip(scores, row, strict=True)),
            )
            for row in rows
        }
        agreeing, total = max(merits.values())
        best = [row for row, (a, t) in merits.items() if a == agreeing and t > total - 1e-3]
        assert found.tolist() in np.where(known[word] >= 0, known[word], best).tolist()


def test_a_tag_from_brackets_alone_allows_anything_until_it_is_seen_with_more():
    scores = [np.array([[0.0, 5.0]]), np.array([[0.0, 9.0]])]
    nothing = np.full((2, 1), -1)
    combinations = Combinations([(0, 0), (-1, 1)])
    assert combinations.best(scores, nothing).T.tolist() == [[1, 1]]
    combinations.add(np.array([[0, 1]]))
    assert combinations.best(scores, nothing).T.tolist() == [[0, 1]]


@pytest.fixture(scope="module")
def guessing():
    """Random scorers, whose best labels seldom go together."""
    nlp = untrained("parsekit_biaffine", precision="float32")
    examples = examples_of(nlp, "tiny.conllu")
    fit(nlp, examples, 0)
    return nlp, set().union(*(tags_of(example.reference) for example in examples))


def test_only_the_treebanks_combinations_are_written(guessing):
    nlp, seen = guessing
    loaded = untrained("parsekit_biaffine", precision="float32")
    loaded.get_pipe("parser").from_bytes(nlp.get_pipe("parser").to_bytes())
    assert tags_of(loaded(" ".join(WORDS))) == tags_of(nlp(" ".join(WORDS))) <= seen


def test_a_model_saved_without_combinations_decides_each_layer_alone(guessing):
    nlp, seen = guessing
    parts = srsly.msgpack_loads(nlp.get_pipe("parser").to_bytes())
    parts["state"] = srsly.msgpack_dumps({**srsly.msgpack_loads(parts["state"]), "pos": {}})
    old = untrained("parsekit_biaffine", precision="float32")
    old.get_pipe("parser").from_bytes(srsly.msgpack_dumps(parts))
    assert tags_of(old(" ".join(WORDS))) - seen


@pytest.mark.parametrize(("layer", "setting"), [(0, "pos"), (1, "tags"), (2, "morphs")])
def test_the_other_layers_follow_one_that_is_set(guessing, layer, setting):
    nlp, seen = guessing
    values = sorted({tag[layer] for tag in seen} - {""})[: len(WORDS)]
    doc = nlp(Doc(nlp.vocab, WORDS[: len(values)], **{setting: values}))
    assert [(t.pos_, t.tag_, str(t.morph))[layer] for t in doc] == values
    assert tags_of(doc) <= seen


def test_a_tag_of_another_tag_set_is_kept_and_rules_nothing_out():
    nlp = trained("parsekit_biaffine")
    doc = nlp(Doc(nlp.vocab, ["The", "ice", "melts", "."], tags=["art", "", "v-fin", ""]))
    assert [(t.pos_, t.tag_) for t in doc[:3]] == [
        ("DET", "art"),
        ("NOUN", "NN"),
        ("VERB", "v-fin"),
    ]


def test_fine_tuning_allows_a_new_combination():
    nlp = trained("parsekit_biaffine")
    examples = examples_of(nlp, "tiny.conllu")[:1]
    examples[0].reference[0].tag_ = "NEW"
    fit(nlp, examples, 25, initialize=False)
    assert [(t.pos_, t.tag_) for t in nlp("The ice melts.")][0] == ("DET", "NEW")  # noqa: RUF015
