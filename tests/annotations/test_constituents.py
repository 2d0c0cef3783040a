import io
import pickle

import nltk
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin, Span
from spacy.tokens.underscore import Underscore
from spacy.training import Example

from spacy_parsekit import (
    NonConstituentException,
    ParsekitError,
    from_nltk,
    read_ptb,
    register_getters,
    to_nltk,
    write_ptb,
)
from spacy_parsekit.annotations import constituents
from spacy_parsekit.treebanks.ptb import score_constituents
from tests.formats.brackets import bracketings

VOCAB = spacy.blank("en").vocab
TRIP = "(S (NP (PRP We)) (VP (VBD saw) (NP (NML (NNP New) (NNP York)) (NNS parks))) (. .))"


def doc_of(text):
    return from_nltk(nltk.Tree.fromstring(text), VOCAB)


def with_spans(words, spans, **columns):
    register_getters()
    doc = Doc(VOCAB, words=words, **columns)
    doc.spans["constituents"] = [Span(doc, *span) for span in spans]
    return doc


def written(*docs):
    file = io.StringIO()
    write_ptb(docs, file)
    return file.getvalue().splitlines()


def walk(span, parent=None):
    """Yield the spans in pre-order by `children`, checking `parent` on the way."""
    assert span._.parent == parent
    yield span
    for child in span._.children:
        yield from walk(child, span)


@given(st.lists(bracketings(), min_size=1, max_size=3), st.sampled_from([1, 64]))
def test_the_getters_agree_with_nltk(texts, nearby):
    doc = Doc.from_docs([doc_of(text) for text in texts])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(constituents, "_NEARBY", nearby)
        for sentence, text in zip(doc.sents, texts, strict=True):
            tree, spans = nltk.Tree.fromstring(text), list(walk(sentence))
            assert (sentence._.parse_string, to_nltk(sentence)) == (text, tree)
            assert list(sentence._.constituents) == spans
            assert [label for span in spans for label in span._.labels] == [
                node.label() for node in tree.subtrees() if node.height() > 2
            ]
    assert written(doc) == texts
    assert not doc.user_data


def test_tokens_and_non_constituents():
    doc = doc_of(TRIP)
    assert (doc[0]._.labels, doc[0]._.parse_string) == (("NP",), "(NP (PRP We))")
    assert (doc[1]._.labels, doc[1]._.parent) == ((), doc[1:5])
    with pytest.raises(NonConstituentException, match="We saw"):
        _ = doc[:2]._.labels
    with pytest.raises(ParsekitError, match="no constituency trees"):
        _ = Doc(VOCAB, words=["a"])[:]._.labels


def test_whitespace_is_no_leaf():
    doc = with_spans([" ", "a", "\n", "b", "\t"], [(1, 4, "S")], tags=["_SP", "A", "", "", ""])
    assert [doc[:]._.parse_string] == written(doc) == ["(S (A a) (XX b))"]
    assert [child.text for child in doc[:]._.children] == ["a", "b"]
    assert (doc[2]._.parse_string, doc[2]._.parent) == ("", None)


def test_brackets_in_tokens_read_back(tmp_path):
    words = ["f(x)", "[", ":-)", "{ok}", "\\", '"', "<b>"]
    doc = with_spans(words, [(0, 7, "S")], tags=["(", *"ABCDEF"])
    assert len(nltk.Tree.fromstring(doc[:]._.parse_string).pos()) == len(words)
    (tmp_path / "a.ptb").write_text(doc[:]._.parse_string)
    assert [token.text for token in next(read_ptb(tmp_path / "a.ptb", VOCAB))] == words


def test_a_sentence_without_a_tree():
    doc = with_spans([*"abc"], [(2, 3, "S")], sent_starts=[True, False, True])
    assert written(doc) == ["(TOP (XX a) (XX b))", "(S (XX c))"]
    for item in (doc[:2], doc[0]):
        with pytest.raises(NonConstituentException):
            _ = item._.parse_string


@pytest.mark.parametrize(
    ("start", "end", "phrase"),
    [(2, 4, "(NP (NML (X New_York)) (NNS parks))"), (2, 5, "(NP (X New_York_parks))")],
)
def test_merging_a_constituent_keeps_the_tree(start, end, phrase):
    doc = Doc.from_docs([doc_of(TRIP), doc_of(TRIP)])
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[start:end], attrs={"TAG": "X"})
    expected = [f"(S (NP (PRP We)) (VP (VBD saw) {phrase}) (. .))", TRIP]
    assert [sentence._.parse_string for sentence in doc.sents] == written(doc) == expected
    for sentence in doc.sents:
        assert list(walk(sentence)) == list(sentence._.constituents)


def test_merging_across_constituents_is_an_error():
    doc = doc_of(TRIP)
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[3:5])
    for read in (lambda: doc[:]._.parse_string, lambda: list(walk(doc[:])), lambda: written(doc)):
        with pytest.raises(ParsekitError, match="merged"):
            read()


@given(bracketings(), st.data())
def test_no_merge_gives_a_wrong_span(text, data):
    doc = Doc.from_docs([doc_of(TRIP), doc_of(text), doc_of(TRIP)])
    old = {(span.start_char, span.end_char) for span in doc.spans["constituents"]}
    start = data.draw(st.integers(6, len(doc) - 7))
    merged = doc[start : data.draw(st.integers(start + 1, len(doc) - 6))]
    first, last = merged.start_char, merged.end_char
    with doc.retokenize() as retokenizer:
        retokenizer.merge(merged)
    sentence = doc[6:-6]
    if any(a < first < b < last or first < a < last < b for a, b in old):
        with pytest.raises(ParsekitError, match="merged"):
            list(walk(sentence))
    else:
        found = {(s.start_char, s.end_char) for s in walk(sentence) if s._.labels}
        inside = {(a, b) for a, b in old if sentence.start_char <= a < sentence.end_char}
        assert found == {(a, b) for a, b in inside if not first <= a < b <= last} | (
            old & {(first, last)}
        )
    assert doc[-6:]._.parse_string == TRIP


def test_splitting_keeps_the_tree():
    doc = doc_of("(S (NP (NN icecap)) (VB melts))")
    with doc.retokenize() as retokenizer:
        retokenizer.split(doc[0], ["ice", "cap"], [(doc[0], 1), doc[1]], {"TAG": ["A", "B"]})
    assert doc[:]._.parse_string == "(S (NP (A ice) (B cap)) (VB melts))"


@pytest.mark.parametrize(
    "restore",
    [
        lambda doc: next(DocBin().from_bytes(DocBin(docs=[doc]).to_bytes()).get_docs(VOCAB)),
        lambda doc: Doc(VOCAB).from_bytes(doc.to_bytes()),
        lambda doc: pickle.loads(pickle.dumps(doc)),
    ],
)
def test_trees_survive_saving(restore):
    doc = Doc.from_docs([doc_of(TRIP), doc_of(TRIP)])
    for copy in (doc, restore(doc)):
        assert [sentence._.parse_string for sentence in copy.sents] == [TRIP] * 2


def test_walking_is_linear_in_a_deep_tree():
    reads = []

    def count_reads(size):
        doc = with_spans(["a"] * size, [(0, end, "X") for end in range(size, 1, -1)])
        group = type("Counted", (list,), {"__getitem__": read, "attrs": {}})(
            doc.spans["constituents"]
        )
        reads.clear()
        for token in doc[1:]:
            assert constituents.Node(doc[token.i : token.i + 1], group).parent().end == token.i + 1
        return len(reads)

    def read(group, place):
        reads.append(place)
        return list.__getitem__(group, place)

    assert count_reads(1600) < 6 * count_reads(400)


def test_a_changed_group_is_read_afresh():
    doc = with_spans(["a"] * 200, [(0, 200, "S"), *((i, i + 1, "X") for i in range(200))])
    assert doc[199]._.parent == doc[:]
    doc.spans["constituents"][0] = Span(doc, 0, 1, "Y")
    assert doc[199]._.parent is None
    doc.spans["constituents"] = [Span(doc, 100, 200, "Z"), *list(doc.spans["constituents"])[101:]]
    assert doc[199]._.parent == doc[100:]


def test_another_librarys_getter_still_serves_its_docs(monkeypatch):
    monkeypatch.setattr(Underscore, "span_extensions", {})
    Span.set_extension("labels", getter=lambda span: "theirs")
    assert doc_of(TRIP)[:]._.labels == ("S",)
    assert Doc(VOCAB, words=["a"])[:]._.labels == "theirs"


def test_nltk_chunks_and_bare_words():
    tree = nltk.Tree("S", [nltk.Tree("NP", [("Ice", "NN")]), "melts"])
    assert written(from_nltk(tree, VOCAB)) == ["(S (NP (NN Ice)) (XX melts))"]


def test_scores_leave_out_references_without_trees():
    bare = Example(doc_of(TRIP), Doc(VOCAB, words=["a"]))
    guess = doc_of(TRIP.replace("NML", "ADJP"))
    assert score_constituents([bare, Example(guess, doc_of(TRIP))])["parsekit_bracket_f"] == 0.8
    assert score_constituents([bare])["parsekit_bracket_f"] is None
