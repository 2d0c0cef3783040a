import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.formats.text import paragraphs, passages


def test_line_ends_stay_and_blank_lines_part_paragraphs():
    lines = ["", "  Tools ", "  - a saw", " \t", "", "第一章", "氷が溶ける。"]
    assert list(paragraphs(lines)) == [(2, "Tools\n  - a saw"), (6, "第一章\n氷が溶ける。")]


def test_a_word_of_wrapped_japanese_is_not_cut():
    lines = ["春になると山の上の氷が溶", "けて川の水が増えていく。", "夏が来る。"]
    assert list(paragraphs(lines)) == [(1, f"{lines[0]}{lines[1]}\n{lines[2]}")]


def test_the_parts_of_a_long_paragraph_know_their_lines():
    parts = list(passages([f"line {n} goes on" for n in range(1, 40)], limit=100))
    assert all(part.text.startswith(f"line {line} ") for line, part in parts)
    assert [part.continues for _, part in parts] == [False] + [True] * (len(parts) - 1)


def test_a_long_paragraph_is_cut_between_sentences():
    parts = [text for _, text in paragraphs(["We saw Dr. Ice melting."] * 40, limit=100)]
    assert all(text.startswith("We") and text.endswith("melting.") for text in parts)


@pytest.mark.parametrize("sentence", ["बर्फ पिघल रही है। ", "هل ذاب الجليد؟ ", "氷が溶ける。"])
def test_it_is_cut_at_any_sentence_terminal(sentence):
    parts = [text for _, text in paragraphs([sentence * 40], limit=100)]
    assert len(parts) > 1 and all(text.endswith(sentence.strip()) for text in parts)


@given(st.lists(st.text("aB. ", max_size=40)), st.integers(2, 30))
def test_parts_are_bounded_and_lose_nothing(lines, limit):
    parts = [text for _, text in paragraphs(lines, limit=limit)]
    assert all(0 < len(text) <= limit for text in parts)
    assert "".join("".join(parts).split()) == "".join(lines).replace(" ", "")


@given(st.lists(st.text("aB. ", min_size=1).filter(str.strip), min_size=1), st.integers(2, 30))
def test_a_part_knows_its_place_in_the_paragraph(lines, limit):
    whole = "\n".join(map(str.rstrip, lines)).strip()
    for _, part in passages(lines, limit=limit):
        assert whole[part.start :].startswith(part.text)
