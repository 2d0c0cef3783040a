from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.formats.text import paragraphs


def test_wrapped_lines_are_joined_and_blank_lines_part():
    lines = ["", "  Ice ", "melts.", " \t", "", "氷が", "溶ける。"]
    assert list(paragraphs(lines)) == [(2, "Ice melts."), (6, "氷が溶ける。")]


def test_a_long_paragraph_is_cut_between_sentences():
    pieces = [text for _, text in paragraphs(["We saw Dr. Ice melting."] * 40, limit=100)]
    assert all(text.startswith("We") and text.endswith("melting.") for text in pieces)


@given(st.lists(st.text("aB. ", max_size=40)), st.integers(2, 30))
def test_pieces_are_bounded_and_lose_nothing(lines, limit):
    pieces = [text for _, text in paragraphs(lines, limit=limit)]
    assert all(0 < len(text) <= limit for text in pieces)
    assert "".join(pieces).replace(" ", "") == "".join(lines).replace(" ", "")
