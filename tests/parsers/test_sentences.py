import spacy
from hypothesis import example, given
from hypothesis import strategies as st

from spacy_parsekit.parsers.sentences import Text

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
    assert Text(docs).spaces.tolist() == expected
