"""The compiled path against its reference, the same scorers in torch."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
from torch import nn

from spacy_parsekit.components.parser import Parser
from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.networks import rows
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.scorers.biaffine import BiaffineScorer
from tests.pipelines import ROOT, analysis, examples_of, fit, trained, untrained

int8 = pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")
TEXTS = [
    "The old ferry, which nobody had repaired since spring, sank quietly. We swam.",
    "",
    "Go",
    "  Did the cats scratch people with claws?\n\nRivers  rise,\nand the ice melts.",
    "one two three four five six seven eight nine ten " * 6,
]


def pipeline(kind):
    if kind == "english":
        return spacy.load("spacy_parsekit")
    if kind != "full_labels":
        return trained(f"parsekit_{kind}")
    nlp = untrained("parsekit_biaffine", arc_scorer={"full_labels": True, "label_width": 10})
    fit(nlp, examples_of(nlp, "tiny.conllu"), 10)
    return nlp


def results(nlp):
    return [(analysis(d), [(t.lemma_, str(t.morph)) for t in d]) for d in nlp.pipe(TEXTS)]


def refuse(*arguments, **keywords):
    raise AssertionError("the compiled path must not get here")


@int8
@pytest.mark.parametrize(
    "kind", ["english", "biaffine", "full_labels", "constituency", "arc_standard", "shift_reduce"]
)
def test_it_gives_what_torch_gives_with_no_torch_call_and_no_batch(kind, monkeypatch):
    nlp = pipeline(kind)
    with monkeypatch.context() as patch:
        patch.setattr(Parser, "_predict_blocks", lambda *arguments: None)
        expected = results(nlp)
    monkeypatch.setattr(nn.Module, "__call__", refuse)
    monkeypatch.setattr(Batch, "__init__", refuse)
    assert results(nlp) == expected
    monkeypatch.setattr(rows, "BLOCK_WORDS", 5)
    assert results(nlp) == expected


@int8
def test_a_scorer_without_a_compiled_form_parses_in_torch(monkeypatch):
    nlp = trained("parsekit_biaffine")
    expected = results(nlp)
    monkeypatch.delattr(BiaffineScorer, "score_rows")
    assert results(nlp) == expected


def test_training_drops_what_was_packed_and_kept():
    nlp = trained("parsekit_biaffine")
    before = results(nlp)
    examples = examples_of(nlp, "tiny.conllu")
    for token in (token for example in examples for token in example.reference):
        token.dep_ = token.dep_.replace("det", "article")
    fit(nlp, examples, 15, initialize=False)
    fresh = untrained("parsekit_biaffine").from_bytes(nlp.to_bytes())
    assert results(nlp) == results(fresh) != before


def test_threads_that_share_a_pipeline_get_the_same_results():
    nlp = spacy.load("spacy_parsekit")
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(results, [nlp] * 6))
    assert found == [results(nlp)] * 6


def test_without_the_compiler_the_plain_path_parses():
    code = (
        "import spacy; doc = spacy.load('spacy_parsekit')('She has a bike. We like it.');"
        "print(*(token.dep_ for token in doc), next(doc.sents)._.labels)"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT)
    assert printed.decode().strip() == "nsubj ROOT det obj punct nsubj ROOT obj punct ('S',)"
