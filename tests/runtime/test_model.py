"""Whole pipelines: which side of the border runs them, and that this changes no result."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
import torch
from torch import nn

from spacy_parsekit import constrain, k_best
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.runtime import model
from spacy_parsekit.text import sentences
from tests.pipelines import ROOT, VARIANTS, analysis, examples_of, fit, trained, untrained

TEXTS = [
    "The old ferry, which nobody had repaired since spring, sank quietly. We swam.",
    "",
    "Go",
    "  Did the cats scratch people with claws?\n\nRivers  rise,\nand the ice melts.",
    "one two three four five six seven eight nine ten " * 6,
]


def pipeline(kind, precision):
    if kind == "english":
        return spacy.load("spacy_parsekit", config={"components.parser.precision": precision})
    return trained(kind, precision=precision)


def results(nlp):
    return [(analysis(d), [(t.lemma_, str(t.morph)) for t in d]) for d in nlp.pipe(TEXTS)]


def refuse(*arguments, **keywords):
    raise AssertionError("a twin must not get here")


@pytest.mark.parametrize("kind", ["english", *(k for k in VARIANTS if k != "parsekit_pcfg")])
def test_the_twins_give_what_torch_gives_with_no_torch_call_and_in_any_blocks(kind, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(model, "twin_of", lambda builder: None)
        in_torch = results(pipeline(kind, "float32"))
    exact, fast = pipeline(kind, "float32"), pipeline(kind, "auto")
    monkeypatch.setattr(nn.Module, "__call__", refuse)
    monkeypatch.setattr(Batch, "__init__", refuse)
    whole = results(fast)
    assert results(exact) == in_torch
    monkeypatch.setattr(sentences, "BLOCK_WORDS", 5)
    monkeypatch.setattr(model, "PADDED_WORDS", 5)
    assert (results(exact), results(fast)) == (in_torch, whole)


class OwnArcs(nn.Module):
    def __init__(self, width, labels):
        super().__init__()
        self.root = nn.Parameter(torch.zeros(1, 1, width))
        self.arcs, self.labels = nn.Linear(width, width), nn.Linear(2 * width, labels)

    def forward(self, vectors, batch):
        heads = torch.cat([self.root.expand(len(vectors), -1, -1), vectors], dim=1)

        def score_labels(chosen):
            own = heads[torch.arange(len(heads))[:, None], chosen]
            return self.labels(torch.cat([vectors, own], dim=-1))

        return (self.arcs(vectors) @ heads.mT).float(), score_labels


class OwnSpans(nn.Module):
    def __init__(self, width, labels):
        super().__init__()
        self.spans, self.labels = nn.Linear(2 * width, 2 * width), nn.Linear(4 * width, labels)

    def forward(self, vectors, batch):
        words = nn.functional.pad(vectors * batch.tensor(batch.mask[..., None]), (0, 0, 1, 1))
        posts = torch.cat([words[:, :-1], words[:, 1:]], dim=-1)

        def score_labels(chosen):
            return self.labels(posts[chosen[:, :1], chosen[:, 1:]].flatten(1))

        return (self.spans(posts) @ posts.mT).float(), score_labels


@pytest.mark.parametrize("decoder", ["mst", "eisner3"])
def test_scorers_that_exist_only_in_torch_train_load_and_do_all_that_ours_do(decoder, tmp_path):
    spacy.registry.architectures.register("tests.OwnArcs.v1", func=lambda: OwnArcs)
    spacy.registry.architectures.register("tests.OwnSpans.v1", func=lambda: OwnSpans)
    first = untrained(
        "parsekit_joint",
        arc_scorer={"@architectures": "tests.OwnArcs.v1"},
        span_scorer={"@architectures": "tests.OwnSpans.v1"},
        decoder=decoder,
        confidence=True,
    )
    fit(first, examples_of(first, "tiny.conllu", "tiny.ptb"), 40)
    first.to_disk(tmp_path)
    nlp, text = spacy.load(tmp_path), "The cats scratch people with claws."
    scores = nlp.evaluate(examples_of(nlp, "tiny.conllu", "tiny.ptb"))
    assert min(scores["parsekit_las"], scores["parsekit_bracket_f"]) > 0.85
    assert results(nlp) == results(first)

    doc = nlp(text)
    assert all(0 < token._.head_prob <= 1 for token in doc)
    assert all(0 < span._.prob <= 1 for span in doc.spans["constituents"])
    for layer in ("dependencies", "constituents"):
        (trees,) = k_best(nlp, text, 3, layer=layer)
        assert analysis(trees[0].doc) == analysis(doc)
        assert len({repr(analysis(tree.doc)) for tree in trees}) == 3
        assert trees[0].probability >= trees[1].probability >= trees[2].probability > 0

    doc = nlp.make_doc(text)
    nlp(constrain(doc, heads={0: 4}, labels={0: "obj"}, brackets=[doc[1:4]]))
    assert (doc[0].head.i, doc[0].dep_, doc[0]._.head_prob) == (4, "obj", pytest.approx(1))
    assert "cats scratch people" in [span.text for span in doc.spans["constituents"]]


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


def test_it_parses_without_the_compiler():
    code = (
        "import spacy; doc = spacy.load('spacy_parsekit')('She has a bike. We like it.');"
        "print(*(token.dep_ for token in doc), next(doc.sents)._.labels)"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT)
    assert printed.decode().strip() == "nsubj ROOT det obj punct nsubj ROOT obj punct ('S',)"
