"""Our components inside other people's pipelines and processes."""

import multiprocessing
import pickle
import random
import sys
from pathlib import Path

import numpy as np
import pytest
import spacy
import torch
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from thinc.api import Model

from spacy_parsekit import ParsekitError, draw, register_getters
from tests.pipelines import ROOT, analysis, examples_of, fit, untrained

TEXTS = [
    "The US and UK economies",
    "Just a thought.",
    'Maria Lopez gave the "Green Guide" to her two brothers in New York. They are not tourists.',
    "The Bank of England's new governor sold old and rare coins.  Prices fell on Monday.",
    "The walls and floors are clean.",
]


@pytest.fixture(scope="module")
def bundled():
    return spacy.load("spacy_parsekit")


@pytest.fixture(scope="module")
def stock():
    """What en_core_web_sm makes of the texts alone, and the pipeline with our constituents."""
    if not spacy.util.is_package("en_core_web_sm"):
        pytest.skip("needs en_core_web_sm: make spacy-model, or spacy download en_core_web_sm")
    nlp = spacy.load("en_core_web_sm")
    alone = list(nlp.pipe(TEXTS))
    nlp.add_pipe("parsekit_english", config={"annotate": ["constituents"]})
    return alone, nlp


def chunks(doc):
    return [chunk.text for chunk in doc.noun_chunks]


def through_bin(docs, vocab):
    return list(DocBin(docs=docs).get_docs(vocab))


def test_adding_constituents_to_spacys_pipeline_changes_nothing_else(stock):
    alone, nlp = stock
    register_getters()
    docs = list(nlp.pipe(TEXTS))
    for before, doc, loaded in zip(alone, docs, through_bin(docs, nlp.vocab), strict=True):
        assert all(sentence._.labels for sentence in doc.sents)
        assert doc.to_json() | {"spans": None} == before.to_json() | {"spans": None}
        assert chunks(doc) == chunks(loaded) == chunks(before)


def test_spacys_docs_and_ours_keep_their_chunks_in_one_docbin(stock, bundled):
    docs = [*bundled.pipe(TEXTS), *stock[0]]
    register_getters()
    assert [*map(chunks, through_bin(docs, spacy.blank("en").vocab))] == [*map(chunks, docs)]


@pytest.mark.parametrize("merge", ["merge_entities", "merge_noun_chunks"])
def test_merging_behind_spacys_pipeline_can_be_saved_drawn_and_scored(stock, merge):
    _, nlp = stock
    examples = [Example(nlp.make_doc(text), nlp(text)) for text in TEXTS]
    nlp.add_pipe(merge)
    try:
        docs = list(nlp.pipe(TEXTS))
        assert 0 < nlp.evaluate(examples)["parsekit_bracket_f"] <= 1
    finally:
        nlp.remove_pipe(merge)
    assert "New York" in [token.text for token in docs[2]]
    assert [*map(analysis, through_bin(docs, nlp.vocab))] == [*map(analysis, docs)]
    assert "York" in draw(docs).html


def test_a_merge_that_cuts_a_constituent_can_still_be_drawn_and_scored(bundled):
    doc = bundled("The ice melts.")
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[1:3])
    assert "ice melts" in draw(doc).html
    example = Example(doc, bundled(doc.text))
    assert 0 < bundled.get_pipe("parser").score([example])["parsekit_bracket_f"] < 1


def test_a_sourced_parser_brings_its_chunks_and_its_licence(bundled):
    nlp = spacy.blank("en")
    nlp.add_pipe("parser", source=bundled)
    text = "Just a map of the river"
    assert chunks(nlp(text)) == chunks(nlp(text).copy()) == ["a map", "the river"]
    assert (nlp.meta["license"], nlp.meta["requirements"]) == ("CC BY-SA 4.0", ["spacy-parsekit"])
    assert [source["license"] for source in nlp.meta["sources"]] == ["CC BY-SA 4.0"]
    nlp.meta["license"] = "my own"
    assert nlp.meta["license"] == "my own"
    assert untrained("parsekit_biaffine").meta["license"] == ""


def test_a_sourced_parser_is_described_also_in_a_config_and_after_pickling(bundled):
    config = {"nlp": {"lang": "en", "pipeline": ["own"]}}
    config["components"] = {"own": {"source": "spacy_parsekit", "component": "parser"}}
    nlp = spacy.util.load_model_from_config(config, auto_fill=True)
    copy = spacy.blank("en")
    copy.add_pipe("own", source=pickle.loads(pickle.dumps(nlp)))
    for one in (nlp, copy):
        assert one.meta["license"] == "CC BY-SA 4.0"
        assert one.get_pipe_meta("own").assigns == bundled.get_pipe_meta("parser").assigns
    assert "token.lemma" not in nlp.get_factory_meta("parsekit_joint").assigns


def test_a_saved_pipeline_credits_only_the_version_whose_weights_it_holds(tmp_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("parsekit_english")
    nlp.meta["sources"][0]["name"] = "en_parsekit 0.1.0"
    nlp.to_disk(tmp_path)
    assert spacy.load(tmp_path).meta["sources"] == nlp.meta["sources"]


def written(doc):
    layers = {"pos": "POS", "tag": "TAG", "morph": "MORPH", "lemma": "LEMMA"}
    layers |= {"head": "DEP", "dep": "DEP", "is_sent_start": "SENT_START"}
    found = {f"token.{name}" for name, layer in layers.items() if doc.has_annotation(layer)}
    return {*found, "doc.sents", *["doc.spans"] * bool(doc.spans)}


def test_analyze_pipes_says_what_is_written(bundled):
    tags_only, brackets = spacy.blank("en"), untrained("parsekit_constituency")
    tags_only.add_pipe("parsekit_english", name="parser", config={"annotate": ["tags"]})
    fit(brackets, examples_of(brackets, "tiny.ptb"), 0)
    for nlp in (bundled, tags_only, brackets):
        assert set(nlp.analyze_pipes()["summary"]["parser"]["assigns"]) == written(nlp(TEXTS[2]))
    analysed = untrained("parsekit_biaffine", confidence=True, entity_subtrees=True).analyze_pipes()
    assert "token._.head_prob" in analysed["summary"]["parser"]["assigns"]
    assert analysed["problems"] == {"parser": ["doc.ents"]}


@pytest.mark.filterwarnings("ignore:.*cycle")
def test_evaluate_scores_whatever_spacy_can_align(bundled):
    def example(text, words, **layers):
        return Example(bundled.make_doc(text), Doc(bundled.vocab, words, **layers))

    words, deps = ["the", "ice", "melts"], ["det", "nsubj", "ROOT"]
    entities = example("The Ice melts", words, ents=["O", "B-X", "O"])
    assert bundled.evaluate([entities])["parsekit_words"] == 1
    tree = example("The ice melts", words, heads=[1, 2, 2], deps=deps)
    cycle = example("the ice melts", words, heads=[1, 0, 2], deps=deps)
    assert bundled.evaluate([tree, cycle])["parsekit_las"] == 1


def test_a_transformer_listener_that_hears_nothing_is_an_error():
    def zeros(model, docs, is_train):
        return [model.ops.alloc2f(len(doc), 8) for doc in docs], lambda gradients: []

    listener = Model("transformer-listener", zeros, dims={"nO": 8})
    spacy.registry.architectures.register("test.Listener.v1", func=lambda: listener)
    nlp = untrained("parsekit_biaffine", model={"tok2vec": {"@architectures": "test.Listener.v1"}})
    fit(nlp, examples_of(nlp, "tiny.conllu"), 0)
    with pytest.raises(ParsekitError, match="listens to a transformer component"):
        nlp("Ice melts.")


def test_writing_to_a_doc_takes_few_python_calls_however_long_the_sentence(bundled):
    def count(frame, event, argument):
        # spaCy's compiled methods report their calls too, and then their caller is running.
        if event == "call" and Path(sys._getframe(1).f_code.co_filename).parent in folders:
            calls.append(frame.f_code.co_name)

    folders = [ROOT / "spacy_parsekit" / name for name in ("annotations", "compat")]
    text, calls = "We don't sell " + "old bikes, " * 20 + "or maps.", []
    bundled(text)
    doc = bundled.make_doc(text)
    sys.setprofile(count)
    try:
        bundled(doc)
    finally:
        sys.setprofile(None)
    assert 0 < len(calls) <= 20, calls


def random_states():
    return torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()


def test_loading_and_parsing_leave_the_random_state_alone():
    before = random_states()
    spacy.load("spacy_parsekit")(TEXTS[2])
    spacy.blank("en").add_pipe("parsekit_english")
    assert random_states() == before


@pytest.mark.parametrize("precision", ["auto", "float32"])
def test_float64_as_torchs_default_changes_nothing(precision):
    def run():
        nlp = untrained("parsekit_joint", precision=precision)
        losses = fit(nlp, examples_of(nlp, "tiny.conllu", "tiny.ptb"), 2)
        loaded = untrained("parsekit_joint", precision=precision).from_bytes(nlp.to_bytes())
        return losses, analysis(loaded(TEXTS[2]))

    expected = run()
    torch.set_default_dtype(torch.float64)
    try:
        assert run() == expected
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_forked_child_keeps_its_threads_and_can_load_and_parse():
    def parse():
        config = {"components.parser.precision": "float32"}
        return analysis(spacy.load("spacy_parsekit", config=config)(TEXTS[2]))

    def child():
        sender.send((torch.get_num_threads(), parse(), torch.get_num_threads()))

    context, threads = multiprocessing.get_context("fork"), torch.get_num_threads()
    receiver, sender = context.Pipe()
    process = context.Process(target=child)
    torch.set_num_threads(2)
    try:
        expected = parse()
        torch.ones(1_000_000).exp()  # starts the pool, in which a child would hang
        process.start()
        assert receiver.poll(60)
        assert receiver.recv() == (2, expected, 2)
    finally:
        torch.set_num_threads(threads)
        if process.pid:
            process.kill()
