import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, Span

from spacy_parsekit import ParsekitError, constrain, k_best
from spacy_parsekit.algorithms.forests import ArcForest, SpanForest
from spacy_parsekit.parsers.constraints import Constraints
from spacy_parsekit.parsers.dependency.arc_constraints import keeps_brackets, restrict
from spacy_parsekit.trees import Constituent
from tests.algorithms.enumeration import (
    arc_marginals,
    bracketing_score,
    every_span_set,
    every_tree,
    posterior,
    tree_score,
)
from tests.pipelines import analysis, trained

TEXT = "She has a blue bike."
both_parsers = pytest.mark.parametrize("factory", ["parsekit_biaffine", "parsekit_constituency"])
spans_of_four = st.sampled_from([(a, b) for a in range(4) for b in range(a + 1, 5)])


def arcs_leaving(span):
    return sum(t.head == t or not span.start <= t.head.i < span.end for t in span)


def is_unit(span):
    if span.doc.spans:
        return any(
            (s.start, s.end) == (span.start, span.end) for s in span.doc.spans["constituents"]
        )
    return arcs_leaving(span) == 1


@given(
    st.integers(0, 1000),
    st.booleans(),
    st.dictionaries(st.integers(1, 4), st.integers(0, 4), max_size=2),
    st.lists(spans_of_four, max_size=2),
)
def test_constrained_arcs_match_filtering_every_tree(seed, projective, heads, spans):
    scores = np.random.default_rng(seed).normal(size=(5, 5)) * 10
    demands = Constraints(list("abcd"), heads, {}, [Constituent(*span, "") for span in spans])
    forest = restrict(ArcForest(scores[None], np.array([4]), projective), [demands])
    trees = every_tree(4, projective)
    for word, head in heads.items():
        trees = trees[trees[:, word - 1] == head]
    for start, end in spans:
        inside = np.isin(trees[:, start:end], range(start + 1, end + 1))
        trees = trees[inside.sum(axis=1) == end - start - 1]
    best = forest.best()
    found = best.marginals[0, 1:].argmax(axis=-1)
    assert (best.log_partition[0] > -np.inf and keeps_brackets(found, demands)) == bool(len(trees))
    if len(trees):
        assert found.tolist() == trees[tree_score(scores, trees).argmax()].tolist()
        expected = arc_marginals(trees, posterior(tree_score(scores, trees))[1])
        np.testing.assert_allclose(forest.inside_outside().marginals[0], expected, atol=1e-8)


@given(st.integers(0, 1000), st.sampled_from(every_span_set(4)[1:]))
def test_required_spans_match_filtering_every_tree(seed, required):
    scores = np.random.default_rng(seed).normal(size=(5, 5)).astype(np.float32)
    forest = SpanForest.of(scores[None], np.array([4]))
    forest.require(0, np.array(required))
    trees = [spans for spans in every_span_set(4) if {(0, 4), *required} <= {*spans}]
    each = np.array([bracketing_score(scores, spans) for spans in trees])
    assert tuple(map(tuple, forest.best()[:, 1:].tolist())) == trees[each.argmax()]
    assert forest.inside_outside()[0][0] == pytest.approx(posterior(each)[0], abs=1e-5)


@pytest.mark.parametrize("decoder", ["mst", "eisner"])
def test_given_heads_and_labels_are_obeyed_by_every_tree(decoder):
    nlp = trained("parsekit_biaffine", decoder=decoder, confidence=True)
    doc = constrain(nlp.make_doc(" " + TEXT), heads={3: 2}, labels={4: "nsubj", 1: "ROOT"})
    before, saved, after = nlp.pipe([TEXT, Doc(nlp.vocab).from_bytes(doc.to_bytes()), TEXT])
    assert analysis(before) == analysis(after) == analysis(nlp(TEXT))
    for parse in [saved, *(tree.doc for tree in k_best(nlp, doc, 5)[0])]:
        assert (parse[3].head.i, parse[4].dep_, parse[1].dep_) == (2, "nsubj", "ROOT")
        assert parse[3]._.head_prob == pytest.approx(1)
    assert analysis(nlp(constrain(doc))) == analysis(nlp(" " + TEXT))


@both_parsers
def test_brackets_and_entities_become_units(factory):
    nlp = trained(factory, entity_subtrees=True)
    assert not is_unit(nlp(TEXT)[2:4])
    bracketed, named = nlp.make_doc(TEXT), nlp.make_doc(TEXT)
    constrain(bracketed, brackets=[bracketed[2:4]])
    named.ents = [Span(named, 0, 1, "PERSON"), Span(named, 2, 4, "WORK_OF_ART")]
    assert not is_unit(trained(factory)(named.copy())[2:4])
    assert analysis(nlp(bracketed)) == analysis(nlp(named))
    assert all(is_unit(tree.doc[2:4]) for tree in k_best(nlp, named, 8)[0])


def test_a_labelled_bracket_gets_its_label():
    nlp = trained("parsekit_constituency", confidence=True)
    doc = nlp.make_doc(TEXT)
    nlp(constrain(doc, brackets=[Span(doc, 2, 5, "PP")]))
    assert "PP" in doc[2:5]._.labels and doc[2:5]._.prob == pytest.approx(1)
    with pytest.raises(ParsekitError, match='"a blue bike" the label XP'):
        nlp(constrain(doc, brackets=[Span(doc, 2, 5, "XP")]))


@both_parsers
def test_no_sentence_is_found_within_a_constraint_but_a_preset_one_stays(factory):
    nlp, text = trained(factory), "The ice melts.\n\nRivers rise."
    doc = nlp.make_doc(text)
    assert len(list(nlp(constrain(doc, brackets=[doc[2:6]])).sents)) == 1
    doc = nlp(text)
    with pytest.raises(ParsekitError, match='"melts" and "Rivers", but the Doc has them in diff'):
        nlp(constrain(doc, brackets=[doc[2:6]]))


@pytest.mark.parametrize(
    ("decoder", "heads", "span", "message"),
    [
        ("mst", {2: 3, 3: 2}, None, r': "a" \(word 3\) has the head "blue" \(word 4\); "blue" \('),
        (
            "mst",
            {1: 1, 4: 4},
            None,
            r': "has" \(word 2\) is the root; "bike" \(word 5\) is the root',
        ),
        ("mst", {2: 4, 3: 4}, (2, 4), r'"bike" \(word 5\); "a blue" is one subtree\.'),
        ("eisner", {1: 3, 2: 4}, None, r'No projective tree .*: "has" \(word 2\) has the head'),
    ],
)
def test_a_conflict_names_its_words_and_no_others(decoder, heads, span, message):
    nlp = trained("parsekit_biaffine", decoder=decoder)
    doc = nlp.make_doc(TEXT)
    constrain(doc, heads={0: 1, **heads}, brackets=[doc[slice(*span)]] if span else [])
    with pytest.raises(ParsekitError, match=message) as caught:
        nlp(doc)
    assert "(word 1)" not in str(caught.value)
    assert not doc.has_annotation("DEP")


def test_crossing_brackets_are_named():
    nlp = trained("parsekit_constituency")
    doc = nlp.make_doc(TEXT)
    with pytest.raises(ParsekitError, match='"has a" is a constituent; "a blue" is a constituent'):
        nlp(constrain(doc, brackets=[doc[2:4], doc[0:5], doc[1:3]]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heads": {0: 9}}, "9 is not the index"),
        ({"heads": {-1: 0}}, "-1 is not the index"),
        ({"heads": {1: 0}}, "whitespace"),
        ({"heads": {0: 2}, "labels": {0: "root"}}, 'but the head "melts"'),
        ({"labels": {0: "subject"}}, r'"Ice" \(word 1\) the label subject'),
        ({"brackets": [(0, 2)]}, "must be a Span"),
    ],
)
def test_bad_constraints_are_explained(settings, message):
    nlp = trained("parsekit_biaffine")
    doc = Doc(nlp.vocab, ["Ice", " ", "melts"], sent_starts=[True, False, False])
    with pytest.raises(ParsekitError, match=message):
        nlp(constrain(doc, **settings))


def test_constraints_are_never_dropped_in_silence():
    nlp = trained("parsekit_biaffine", max_length=3, on_long="split")
    doc = constrain(nlp.make_doc(TEXT), heads={0: 5})
    with pytest.raises(ParsekitError, match="Raise max_length"):
        nlp(doc)
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[4:6])
    with pytest.raises(ParsekitError, match="Call constrain again"):
        nlp(doc)
