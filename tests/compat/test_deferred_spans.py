import copy
import weakref

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin, Span

from spacy_parsekit.compat.deferred_spans import defer_spans
from spacy_parsekit.parsers.constituency.base import CHAIN, write_phrases
from spacy_parsekit.text.doc_batch import DocBatch
from spacy_parsekit.text.labels import Labels
from spacy_parsekit.text.sentences import Sentences

VOCAB = spacy.blank("en").vocab


def make_spans(doc):
    return [Span(doc, 0, 3, "S"), Span(doc, 1, 2, "NP")]


def doc_with(write):
    doc = Doc(VOCAB, words=[*"abc"])
    doc.spans["first"] = [doc[:1]]
    write(doc, "trees", make_spans)
    return doc


def write_at_once(doc, key, make):
    doc.spans[key] = make(doc)


@pytest.mark.parametrize(
    "read",
    [
        lambda doc: (len(doc.spans), "trees" in doc.spans, list(doc.spans), repr(doc.spans)),
        lambda doc: [doc.spans.get("trees").name, *map(repr, doc.spans.values())],
        lambda doc: [*map(repr, (dict(doc.spans), {**doc.spans.data}, copy.copy(doc.spans)))],
        lambda doc: (repr(doc.spans.pop("trees")), list(doc.spans)),
        lambda doc: repr(doc.spans.setdefault("trees", [])),
        lambda doc: (doc.spans["trees"].append(doc[2:]), repr(doc.spans)),
        lambda doc: (doc.spans.clear(), list(doc.spans)),
        lambda doc: (doc.spans.update(trees=[doc[2:]]), repr(doc.spans)),
        lambda doc: doc.to_bytes(),
        lambda doc: doc.copy().to_bytes(),
        lambda doc: copy.copy(doc).to_bytes(),
        lambda doc: Doc.from_docs([doc, doc]).to_bytes(),
        lambda doc: DocBin(docs=[doc]).to_bytes(),
        lambda doc: doc.to_json(),
    ],
)
def test_a_deferred_group_cannot_be_told_from_a_plain_one(read):
    assert read(doc_with(defer_spans)) == read(doc_with(write_at_once))


def test_spans_are_made_once_and_only_when_read():
    doc, calls = Doc(VOCAB, words=[*"abc"]), []
    defer_spans(doc, "trees", lambda doc: calls.append(1) or make_spans(doc))
    assert ("trees" in doc.spans, calls) == (True, [])
    assert (doc.spans["trees"] is doc.spans["trees"], calls) == (True, [1])


def test_the_doc_is_freed_at_once_and_the_group_still_has_its_size():
    doc = doc_with(defer_spans)
    groups, alive = doc.spans, weakref.ref(doc)
    del doc
    assert (alive(), len(groups["trees"])) == (None, 2)


# A piece of a sentence: its tokens, whether it has a tree, and whether it continues another.
pieces = st.tuples(st.lists(st.sampled_from("a\n"), max_size=3), st.booleans(), st.booleans())


@given(st.lists(st.lists(pieces, max_size=4), max_size=3))
def test_rows_over_words_become_spans_over_each_docs_tokens(texts):
    docs, expected, rows, lengths, continues = [], [], [], [], []
    for text in texts:
        tokens, sentences = [], []
        for rest, has_tree, goes_on in text:
            first = len(tokens)
            tokens += ["a", *rest]
            end = len(tokens) - tokens[::-1].index("a")
            lengths.append(1 + rest.count("a"))
            continues.append(goes_on and bool(sentences))
            start = sum(lengths[:-1])
            rows += [(start, start + lengths[-1], 0), (start, start + 1, 1)] * has_tree
            spans = [(first, end, "S"), (first, first + 1, "X"), (first, first + 1, "Y")]
            sentences += [] if continues[-1] else [[]]
            sentences[-1].append(spans * has_tree)
        docs.append(Doc(VOCAB, words=tokens))
        expected.append([])
        for parts in filter(all, sentences):
            whole = [(parts[0][0][0], parts[-1][0][1], "S")] * (len(parts) > 1)
            expected[-1] += [*whole, *(span for part in parts for span in part)]
    sentences = Sentences(DocBatch(docs), np.cumsum([0, *lengths]), np.array(continues, dtype=bool))
    write_phrases(
        sentences,
        np.array(rows, dtype=np.int64).reshape(-1, 3),
        Labels(["S", f"X{CHAIN}Y"]),
        "trees",
    )
    assert [[(s.start, s.end, s.label_) for s in doc.spans["trees"]] for doc in docs] == expected
