"""A Doc that we annotated survives all that spaCy can do to a Doc, in any order."""

import copy
import io
import pickle
import zipfile
from contextlib import suppress

import pytest
import spacy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from spacy import displacy
from spacy.tokens import Doc, DocBin, Span

from spacy_parsekit import NonConstituentException, register_getters, write_conllu
from tests.pipelines import PARSERS, ROOT

TEXT = "The ice melts.  Rivers don't rise in spring.\nThe cats scratch people with claws."
KINDS = ["bundled", "joint", *(factory.removeprefix("parsekit_") for factory in PARSERS)]


def through_json(doc):
    # spaCy cannot read back a merged token that starts or ends with whitespace, whoever parsed it.
    is_readable = all(token.is_space or token.text == token.text.strip() for token in doc)
    return Doc(doc.vocab).from_json(doc.to_json()) if is_readable else doc


COPIES = {
    "copy": Doc.copy,
    "shallow": copy.copy,
    "bytes": lambda doc: Doc(doc.vocab).from_bytes(doc.to_bytes()),
    "bin": lambda doc: next(DocBin(store_user_data=True, docs=[doc]).get_docs(doc.vocab)),
    "json": through_json,
    "join": lambda doc: Doc.from_docs([doc]),
}


@pytest.fixture(scope="module", params=KINDS)
def nlp(request, tmp_path_factory):
    if request.param == "bundled":
        return spacy.load("spacy_parsekit", config={"components.parser.confidence": True})
    folder = tmp_path_factory.mktemp("stored")
    with zipfile.ZipFile(max(ROOT.glob(f"tests/saved/*/{request.param}.zip"))) as archive:
        archive.extractall(folder)
    return spacy.load(folder / "pipeline")


def trees(doc):
    """Each span by its tokens, which are what goes stale."""
    return {
        key: [(span[0].idx, span[-1].idx + len(span[-1]), span.label_) for span in group]
        for key, group in doc.spans.items()
    }


def fitting(expected, doc):
    return {
        key: [span for span in spans if doc.char_span(*span[:2]) is not None]
        for key, spans in expected.items()
    }


def test_a_doc_made_outside_a_memory_zone_can_be_first_read_inside_one(nlp):
    vocab = spacy.blank("en").vocab
    doc = nlp(Doc(vocab, words=TEXT.split()))
    with vocab.memory_zone():
        for label in ("S", "VP", "NP", "N", "S[dcl]"):
            vocab.strings.add(label)
        inside = trees(doc)
    assert trees(doc) == inside


def retokenize(doc, draw, *, merge, split):
    start = draw(st.integers(0, len(doc) - 1))
    merged = doc[start : start + draw(st.integers(2, 4))] if merge else doc[:0]
    long = [t.i for t in doc if len(t) > 1 and not (merged.start <= t.i < merged.end)]
    with doc.retokenize() as retokenizer:
        if merge:
            retokenizer.merge(merged)
        if split and long:
            token = doc[draw(st.sampled_from(long))]
            is_free = token.head != token and not merged.start <= token.head.i < merged.end
            heads = [token.head if is_free else (token, 0), (token, 0)]
            retokenizer.split(token, [token.text[:1], token.text[1:]], heads)


# Shrinking parses the text again for each try, and takes minutes.
@settings(max_examples=15, phases=[Phase.generate])
@given(st.data())
def test_any_sequence_of_operations_leaves_only_true_spans(nlp, data):
    doc, expected = nlp(TEXT), trees(nlp(TEXT))
    assert all(expected.values())
    steps = ["merge", "merge", "split", "merge and split", "slice", "read", *COPIES]
    for step in data.draw(st.lists(st.sampled_from(steps), min_size=1, max_size=7)):
        if step in COPIES:
            doc = COPIES[step](doc)
        elif step == "slice":
            part = doc[data.draw(st.integers(0, len(doc) - 1)) :]
            assert COPIES["bytes"](part.as_doc(copy_user_data=True)).text == part.text_with_ws
        elif step == "read":
            assert trees(doc) == expected
        else:
            retokenize(doc, data.draw, merge="merge" in step, split="split" in step)
            expected = fitting(expected, doc)
    for other in (doc, *(make(doc) for make in COPIES.values())):
        assert (other.text, trees(other)) == (TEXT, expected)
    for span in doc.spans.get("constituents", ()):
        assert span.label_ in span._.labels
        with suppress(NonConstituentException):
            assert span._.parse_string.count("(") >= sum(not word.is_space for word in span)
    if doc.has_annotation("DEP"):
        assert "<svg" in displacy.render(doc)
        write_conllu([doc], io.StringIO())


@pytest.mark.parametrize("nlp", ["bundled"], indirect=True)
def test_merged_noun_chunks_can_be_pickled_and_keep_their_roots_probability(nlp):
    doc = nlp("The old cats scratch people.")
    probability = doc[2]._.head_prob
    assert probability != doc[0]._.head_prob
    loaded = pickle.loads(pickle.dumps(nlp.create_pipe("merge_noun_chunks")(doc)))
    assert loaded[:]._.parse_string.startswith("(S (NP (NNS The_old_cats)) (VP")
    assert loaded[0]._.head_prob == probability
    with loaded.retokenize() as retokenizer:
        retokenizer.split(loaded[2], ["peo", "ple"], [(loaded[2], 1), loaded[1]])
    assert loaded[2]._.head_prob is loaded[3]._.head_prob is None


def test_a_cut_constituent_stays_an_error_only_where_it_matters():
    register_getters()
    doc = Doc(spacy.blank("en").vocab, words=[*"abcde"])
    nodes = (0, 5, "S"), (0, 4, "A"), (0, 2, "B"), (4, 5, "C")
    doc.spans["constituents"] = [Span(doc, *node) for node in nodes]
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[1:3])
    for other in (doc, COPIES["copy"](doc), COPIES["bin"](doc)):
        assert [child._.labels for child in other[:]._.children] == [("A",), ("C",)]
        assert other[2]._.parent == other[:3]
        for item, name in (
            (other[:], "parse_string"),
            (other[:3], "children"),
            (other[0], "parent"),
        ):
            with pytest.raises(NonConstituentException, match=r"'a b' .* before you merge"):
                item._.get(name)
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:2])
    assert doc[:]._.parse_string == "(S (A (XX a_b_c) (XX d)) (C (XX e)))"


def test_the_users_own_groups_are_left_alone():
    register_getters()
    doc = Doc(spacy.blank("en").vocab, words=[*"abc"])
    doc.spans["mine"] = [doc[1:2]]
    before = doc.spans["mine"].to_bytes()
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:2])
    assert doc.spans["mine"].to_bytes() == before


def test_a_doc_pickled_by_the_first_release_opens_whole():
    register_getters()
    doc = pickle.loads((ROOT / "tests/saved/doc-0.1.0.pickle").read_bytes())
    assert [*doc.sents][1]._.parse_string == (
        "(S (NP (PRP She)) (VP (MD can) (RB not) (VP (VB find) (NP (DT the) (NN key)))) (. .))"
    )
    chunks = ["Sabine", "her blue bike", "work", "She", "the key"]
    assert [chunk.text for chunk in doc.noun_chunks] == chunks
    assert (doc[0]._.head_prob, doc[:1]._.prob) == pytest.approx((0.99827, 0.99571), abs=1e-5)
    write_conllu([doc], file := io.StringIO())
    assert "2-3\tdoesn't\t" in file.getvalue()
    assert "\n6\tkey\tkey\tNOUN\tNN\tNumber=Sing\t4\tobj\t" in file.getvalue()
