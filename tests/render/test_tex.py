import shutil
import subprocess

import pytest
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_parsekit import draw

WORDS = [r"\input{x}", "R&D", "[a]", "|b|", "100%", "$#_^~", '"q', "a--b,,<<", "x=y,z", "]", "}"]


def chain(words):
    heads, deps = [0, *range(len(words) - 1)], ["ROOT", *words[1:]]
    doc = Doc(Vocab(), words, tags=words, heads=heads, deps=deps)
    doc.spans["constituents"] = [Span(doc, i, len(doc), words[i]) for i in range(1, len(doc))]
    return doc


def test_the_code():
    code = " ".join(draw(chain(["a", "b%", "c"])).tex.split())
    assert r"{a} \& {b\%} \& {c} \\" in code
    assert r"\deproot[edge height=6ex]{1}{root} \depedge[edge height=3ex]{1}{2}{b\%}" in code
    assert r"[{} [{a} [{a}]] [{b\%} [{b\%} [{b\%}]] [{c} [{c} [{c}]]]]] \end{forest}" in code


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs TeX Live with tikz-dependency, forest and standalone, and poppler's pdftotext",
)
def test_it_compiles_and_text_stays_text(tmp_path):
    draw(chain([*WORDS, "é中"])).save(tmp_path / "trees.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "trees.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]
    text = subprocess.check_output(["pdftotext", "-layout", "trees.pdf", "-"], cwd=tmp_path)
    arcs, phrases = text.decode().split("\f")[:2]
    for word in [*WORDS, "é[U+4E2D]"]:
        assert word in arcs.split() and word in phrases.split()
