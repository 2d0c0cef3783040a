"""Each twin against its torch module, over random weights.

The senter's is compared in tests/parsers/senter, where there is a trained one.
"""

import numpy as np
import pytest
import spacy
import torch

from spacy_parsekit.algorithms.transition.stack_pointer import PointerBeam
from spacy_parsekit.components import encoders, scorers
from spacy_parsekit.networks.flat import FlatScorer
from spacy_parsekit.networks.tok2vec import prepare_encoder
from spacy_parsekit.parsers.dependency.graph import GraphTask
from spacy_parsekit.parsers.tagging.task import TagTask
from spacy_parsekit.runtime.model import Layer
from spacy_parsekit.text.doc_batch import DocBatch
from spacy_parsekit.text.sentences import Sentences
from spacy_parsekit.text.table import SpellingTable
from tests.networks.test_vectors import add_vectors
from tests.pipelines import tiny_pretrained
from tests.runtime.test_layers import needs_int8, parameters_of

NLP = spacy.blank("xx")
# The last is longer than any distance that has a bias of its own.
TEXTS = ["The cats scratch Ünnep with 猫 ’s ice", "Go", "lynxes -LRB- " + "x" * 30, "a b c " * 15]
precisions = pytest.mark.parametrize(
    "int8", [False, pytest.param(True, marks=needs_int8)], ids=["float32", "int8"]
)


def block_of(table=None):
    text = DocBatch([*map(NLP, TEXTS)], table)
    (block,) = Sentences(text, text.word_bounds, np.zeros(len(TEXTS), dtype=bool)).blocks()
    return block


def shaken(module):
    """Many weights start at zero, where they would hide a slip."""
    torch.manual_seed(0)
    for weights in module.parameters():
        weights.data += 0.1 * torch.randn_like(weights)
    return module.eval()


def assert_close(found, expected, int8):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert expected.std() > 0
    if int8:
        assert np.linalg.norm(found - expected) < 0.06 * np.linalg.norm(expected)
    else:
        np.testing.assert_allclose(found, expected, atol=1e-4, rtol=1e-4)


@precisions
@pytest.mark.parametrize("inputs", ["words", "characters", "subwords", "static vectors"])
def test_the_encoder(inputs, int8, tmp_path):
    extra, vocab = None, spacy.blank("xx").vocab
    if inputs == "characters":
        extra = encoders.character_cnn(8, 12)
    elif inputs == "subwords":
        extra = encoders.subword_vectors(str(tiny_pretrained(tmp_path)), 8, 50)
    elif inputs == "static vectors":
        add_vectors(vocab)
    torch.manual_seed(0)
    model = encoders.bilstm(20, 12, depth=3, hashed_rows=50, extra_embedding=extra)
    prepare_encoder(model, {"the": 5, "cats": 2}, vocab)
    module = shaken(model.shims[0].module)
    twin = model.shims[0].architecture.twin(parameters_of(module, int8))
    block = block_of(SpellingTable([twin.terms]))
    found = twin.lstm(block.sentences.text.page.terms[0], block.forms.ids, block.bounds)
    assert_close(found, module.encode(block), int8)


def heads_of(block):
    return np.concatenate([np.arange(length) * 2 // 3 for length in block.lengths])


def nodes_of(block):
    rows = [(s, *span) for s, n in enumerate(block.lengths) for span in np.ndindex(n + 1, n + 1)]
    return np.array([row for row in rows if row[1] < row[2]])


def tags(scorer, block):
    return [scorer(block.vectors)]


def arcs(scorer, block):
    cells, labels, factors = scorer(block, None)
    return [cells, labels(heads_of(block)), *([] if factors is None else [factors])]


def spans(scorer, block):
    (cells, labels), nodes = scorer(block), nodes_of(block)
    return [block.padded_squares(cells, np.arange(len(TEXTS)))[tuple(nodes.T)], labels(nodes)]


def supertags(scorer, block):
    return [np.concatenate(parts, axis=None) for parts in zip(*scorer(block), strict=True)]


def moves(classifier, block, positions):
    """Each sentence's terms, which torch pads, and the layers above them."""
    terms, firsts, *layers = classifier
    own = [terms[first:][: n + positions] for first, n in zip(firsts, block.lengths, strict=True)]
    return [*own, *layers]


def arc_standard(scorer, block):
    classifier, labels = scorer(block)
    return [*moves(classifier, block, 2), *labels(heads_of(block))]


def shift_reduce(scorer, block):
    classifier, labels = scorer(block)
    return [*moves(classifier, block, 2), labels(nodes_of(block))]


def stack_pointer(scorer, block):
    """Both follow one random beam, so that rounding cannot part them."""
    (step, labels), beam = scorer(block, 3), PointerBeam(block.lengths, width=3)
    random, parents, steps = np.random.default_rng(0), np.zeros((len(TEXTS), 3), np.int64), []
    real = np.arange(block.lengths.max() + 1) <= block.lengths[:, None]
    for _ in range(8):
        scores = step(beam.context, parents)
        steps.append(scores.transpose(0, 2, 1)[real])
        parents = beam.advance(random.random(scores.shape, dtype=np.float32))
    return [*steps, labels(heads_of(block))]


SCORERS = {
    **{layer.name: (tags, layer.scorer) for layer in TagTask(["pos", "morph"]).layers},
    "biaffine": (arcs, scorers.biaffine(20, 10)),
    "full labels": (arcs, scorers.biaffine(20, 10, full_labels=True)),
    **{
        decoder: (arcs, GraphTask(scorers.biaffine(20, 10), decoder=decoder).layers[0].scorer)
        for decoder in ("eisner2", "eisner3", "eisner4")
    },
    "spans": (spans, scorers.spans(20, 10)),
    "halves": (spans, scorers.spans(20, 10, halves=True)),
    "supertagger": (supertags, scorers.supertagger(20)),
    "arc-standard": (arc_standard, scorers.arc_standard(20, 10)),
    "shift-reduce": (shift_reduce, scorers.shift_reduce(24, 20, 10)),
    "stack-pointer": (stack_pointer, scorers.stack_pointer(24, 20, 10)),
}


@precisions
@pytest.mark.parametrize("width", [32, 19])
@pytest.mark.parametrize("name", SCORERS)
def test_a_scorer(name, width, int8):
    (outputs, architecture), block = SCORERS[name], block_of()
    block.vectors = np.random.default_rng(0).normal(size=(block.bounds[-1], width)).astype("f")
    torch.manual_seed(0)
    module = shaken(architecture(width, 7))
    flat = FlatScorer(Layer(name, outputs.__name__, architecture), module, torch.device("cpu"))
    twin = architecture.twin(parameters_of(module, int8))
    for found, expected in zip(outputs(twin, block), outputs(flat, block), strict=True):
        assert_close(found, expected, int8)
