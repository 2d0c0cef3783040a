"""Beside benepar, played by a module that takes its names in the same way."""

import importlib
import sys
from types import SimpleNamespace

import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.tokens.underscore import Underscore

from spacy_parsekit import register_getters

STAND_IN = """
from spacy.tokens import Doc, Span, Token

Doc.set_extension("_constituent_data", default=object())
for name in ("labels", "parse_string", "constituents", "parent", "children"):
    Span.set_extension(name, getter=lambda span: "benepar's")
for name in ("labels", "parse_string", "parent"):
    Token.set_extension(name, getter=lambda token: "benepar's")
"""


@pytest.fixture(autouse=True)
def stand_in(tmp_path, monkeypatch):
    (tmp_path / "benepar.py").write_text(STAND_IN)
    monkeypatch.syspath_prepend(tmp_path)
    for kind in ("doc", "span", "token"):
        monkeypatch.setattr(Underscore, f"{kind}_extensions", {})
    yield
    sys.modules.pop("benepar", None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("benepar_first", [True, False])
def test_each_serves_its_own_docs_and_ours_win_with_a_warning(benepar_first):
    steps = [register_getters, lambda: importlib.import_module("benepar")]
    for step in reversed(steps) if benepar_first else steps:
        step()
    doc = Doc(spacy.blank("en").vocab, words=["Go"])
    assert doc[:]._.labels == doc[0]._.labels == "benepar's"
    doc.spans["constituents"] = [Span(doc, 0, 1, "S")]
    assert doc[:]._.labels == doc[0]._.labels == ("S",)
    doc._._constituent_data = SimpleNamespace(starts=[0])
    with pytest.warns(UserWarning, match="both from benepar"):
        assert doc[:]._.labels == ("S",)


def test_a_broken_benepar_does_not_stop_us(tmp_path):
    (tmp_path / "benepar.py").write_text("raise TypeError")
    register_getters()
    assert Span.has_extension("parse_string")


def test_a_component_that_writes_no_trees_takes_no_names():
    nlp = spacy.blank("en")
    nlp.add_pipe("parsekit_english", config={"annotate": ["dependencies"]})
    assert not Span.has_extension("labels")
