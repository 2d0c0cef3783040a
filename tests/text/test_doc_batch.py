import spacy
from hypothesis import example, given
from hypothesis import strategies as st

from spacy_parsekit.text import table
from spacy_parsekit.text.doc_batch import DocBatch

NLP = spacy.blank("en")


@given(st.lists(st.text("a. \n", max_size=6), max_size=5))
@example(["a", "", "  a"])
def test_a_word_is_spaced_by_what_follows_it_in_its_own_doc(texts):
    docs = [*map(NLP, texts)]
    expected = [
        doc.text[token.idx + len(token) :][:1].isspace()
        for doc in docs
        for token in doc
        if not token.is_space
    ]
    assert DocBatch(docs).spaces.tolist() == expected


def test_gaps_are_read_from_any_kind_of_line_end():
    text = DocBatch([NLP("a,  b\r\nc \n\td\n \ne\rf\n"), NLP(""), NLP("\ng h")])
    names = "NOTHING SPACE LINE INDENTED_LINE PARAGRAPH LINE PARAGRAPH SPACE PARAGRAPH"
    assert text.gaps().tolist() == [getattr(table, name) for name in names.split()]
