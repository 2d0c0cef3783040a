"""The lite install, in an environment of its own. `make test-lite` makes that and runs these."""

import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
import spacy
from spacy.tokens import DocBin

import spacy_parsekit

ROOT = Path(__file__).resolve().parents[1]
SAVED = sorted(ROOT.glob("tests/saved/*/*.zip"))
TEXT = "Sabine has a blue bike."
ADVICE = "pip install torch"


def run(*arguments, stdin=TEXT):
    program = Path(sys.executable).with_name(arguments[0])
    return subprocess.run([program, *arguments[1:]], input=stdin, capture_output=True, text=True)


def analysis(doc):
    words = [(t.text, t.tag_, t.lemma_, t.head.i, t.dep_, t.is_sent_start) for t in doc]
    return words, {key: [(s.start, s.end, s.label_) for s in doc.spans[key]] for key in doc.spans}


def test_it_is_the_installed_package_and_has_no_torch():
    assert find_spec("torch") is None
    assert Path(spacy_parsekit.__file__).is_relative_to(sys.prefix)


@pytest.mark.parametrize(("scheme", "label"), [("ud", "obj"), ("spacy", "dobj")])
def test_the_bundled_model_parses(scheme, label):
    nlp = spacy_parsekit.load(scheme=scheme, config={"components.parser.confidence": True})
    doc = nlp(TEXT)
    assert (doc[4].dep_, doc[4].head.lemma_) == (label, "have")
    assert 0.9 < doc[4]._.head_prob <= 1
    assert "(NP (DT a) (JJ blue) (NN bike))" in next(doc.sents)._.parse_string
    assert len(spacy_parsekit.k_best(nlp, TEXT, 3)[0]) == 3
    assert nlp(spacy_parsekit.constrain(nlp.make_doc(TEXT), heads={3: 1}))[3].head.i == 1


@pytest.mark.parametrize("archive", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_pipeline_gives_its_stored_docs_and_is_saved_again(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    if archive.stem.endswith("transformer"):
        with pytest.raises(spacy_parsekit.ParsekitError, match=ADVICE):
            spacy.load(tmp_path / "pipeline")
        return
    spacy.load(tmp_path / "pipeline").to_disk(tmp_path / "again")
    nlp = spacy.load(tmp_path / "again")
    for stored in DocBin().from_disk(tmp_path / "docs.spacy").get_docs(nlp.vocab):
        assert analysis(nlp(stored.text)) == analysis(stored)


def test_the_file_commands_and_pictures_work(tmp_path):
    parsed, picture = tmp_path / "parsed.conllu", tmp_path / "tree.svg"
    for command in (
        ("parse", "-", "-o", parsed, "--processes", "2"),
        ("check", parsed),
        ("convert", parsed, tmp_path / "parsed.spacy"),
        ("evaluate", parsed, parsed),
        ("trace", parsed),
        ("convert", parsed, parsed, "--enhanced"),
        ("search", "{} >nsubj@enhanced {}", parsed),
        ("draw", parsed, "-o", picture),
    ):
        done = run("parsekit", *command)
        assert done.returncode == 0, done.stderr
    assert "nsubj" in picture.read_text("utf-8")


def test_training_says_what_to_install():
    sample = ROOT / "samples" / "tiny.conllu"
    paths = "--paths.train", sample, "--paths.dev", sample
    done = run("spacy", "train", ROOT / "configs" / "biaffine.cfg", *paths)
    assert done.returncode
    assert ADVICE in done.stderr
