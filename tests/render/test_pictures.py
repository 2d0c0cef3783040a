import re
from xml.etree import ElementTree

import pytest
import spacy
from spacy.tokens import Doc, Span

from spacy_parsekit import ParsekitError, draw
from spacy_parsekit.annotations.confidence import register_probabilities

VOCAB = spacy.blank("en").vocab
WORDS = ["<b>R&D</b>", '"{rose}"', "\n", "a\x01b"]


@pytest.fixture
def doc():
    deps, tags = ["<i>", "ROOT", "dep", "ROOT"], ["<u>", "VB", "", "X"]
    doc = Doc(VOCAB, words=WORDS, tags=tags, heads=[1, 1, 1, 3], deps=deps)
    doc.spans["constituents"] = [Span(doc, 0, 2, "<s>"), Span(doc, 0, 1, "NP")]
    return doc


def texts(picture):
    return [text.strip() for text in ElementTree.fromstring(picture.svg).itertext() if text.strip()]


def test_text_stays_text(doc):
    picture = draw(doc)
    shown = texts(picture)
    assert [shown.count(word) for word in (*WORDS[:2], r"a\x01b", "<u>")] == [2] * 4
    assert {"<i>", "<s>", "NP"} <= set(shown)
    assert not re.search("<[bisu]>|<script|src=|\x01", picture.html)
    assert picture._repr_html_() in picture.html


def test_confidence_is_shown(doc):
    register_probabilities()
    doc[0]._.head_prob, doc[:1]._.prob = 0.25, 0.5
    assert {"<i> 0.25", "NP 0.50"} <= set(texts(draw(doc)))


def test_a_constituent_of_any_group(doc):
    doc.spans["mine"] = [Span(doc, 0, 2, "S\\NP"), Span(doc, 1, 2, "N")]
    assert texts(draw(doc[1:2], layers="mine")) == ["N", "VB", WORDS[1]]
    assert texts(draw(doc[:], layers="mine")) == texts(draw(doc, layers="mine"))


def test_what_cannot_be_drawn(doc, tmp_path):
    deep = Doc(VOCAB, words=["a"] * 300)
    with pytest.raises(ParsekitError, match="not been parsed"):
        draw(deep)
    deep.spans["constituents"] = [Span(deep, start, 300, "X") for start in range(300)]
    with pytest.raises(ParsekitError, match="too deep"):
        draw(deep)
    assert texts(draw(deep[102:])).count("a") == 198
    with pytest.raises(ParsekitError, match=r"\.svg or \.html"):
        draw(doc).save(tmp_path / "a.png")


def test_labels_are_plain_text_which_any_viewer_draws(doc):
    assert "<i>" in [e.text for e in ElementTree.fromstring(draw(doc).svg).findall(".//{*}text")]


@pytest.mark.parametrize(
    ("words", "step"), [("כלב נובח OK", -1), ("كلب ينبح .", -1), ("dogs say הב", 1)]
)
def test_the_script_sets_the_direction(words, step):
    words = words.split()
    doc = Doc(VOCAB, words=words, heads=[1, 1, 1], deps=["nsubj", "ROOT", "obj"])
    doc.spans["constituents"] = [Span(doc, 0, 3, "S"), Span(doc, 1, 3, "VP")]
    arcs = ElementTree.fromstring(draw(doc, layers="dependencies").svg)
    places = {text.text: int(text.get("x")) for text in arcs.findall(".//{*}text")}
    assert sorted(words, key=places.get) == words[::step]
    assert [t for t in texts(draw(doc, layers="constituents")) if t in words] == words[::step]
