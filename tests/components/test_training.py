"""How the shared path meets spaCy's training: encoders, listeners, labels and alignment."""

import subprocess
import sys

import numpy as np
import pytest
import spacy
import torch
from spacy.tokens import Doc
from spacy.training import Example
from spacy.training.initialize import init_nlp
from thinc.api import Adam

from spacy_parsekit import ParsekitError
from spacy_parsekit.text.labels import Labels
from spacy_parsekit.training import loop
from spacy_parsekit.training.gold import Reference, read_arcs
from tests.pipelines import (
    PARSERS,
    ROOT,
    SAMPLES,
    SMALL,
    SMALL_ENCODER,
    VARIANTS,
    analysis,
    examples_of,
    fit,
    torch_scorer,
    trained,
    untrained,
)

CNN = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "width": 64,
    "depth": 2,
    "embed_size": 200,
    "window_size": 1,
    "maxout_pieces": 2,
    "subword_features": True,
}
LISTENER = {"@architectures": "spacy.Tok2VecListener.v1", "width": 64, "upstream": "*"}
TEXT = "The cats scratch people with claws."


def arcs_of(example):
    labels = Labels()
    arcs = read_arcs(Reference([example], max_length=100, split_long=False), labels)
    return [
        (a.heads.tolist(), [labels.names[n] if n >= 0 else None for n in a.labels]) for a in arcs
    ]


def test_only_aligned_and_annotated_words_have_gold():
    nlp = spacy.blank("en")
    gold = Doc(
        nlp.vocab,
        ["We", "do", "n't", "need", "maps", "now"],
        spaces=[True, False, True, True, True, False],
        heads=[3, 3, 3, 3, 3, None],
        deps=["nsubj", "aux", "advmod", "ROOT", "obj", ""],
    )
    example = Example(Doc(nlp.vocab, ["We", " ", "don't", "need", "maps", "now"]), gold)
    assert arcs_of(example) == [([3, -1, 0, 3, -1], ["nsubj", None, None, "obj", None])]


def test_a_gold_doc_of_two_sentences_is_two_trees():
    nlp = spacy.blank("en")
    words = ["Ice", "melts", "Go", "on"]
    gold = Doc(nlp.vocab, words, heads=[1, 1, 2, 2], deps=["nsubj", "ROOT", "root", "prt"])
    assert arcs_of(Example(Doc(nlp.vocab, words), gold)) == [
        ([2, 0], ["nsubj", None]),
        ([0, 1], [None, "prt"]),
    ]


def test_a_trained_parser_learns_new_labels_and_keeps_the_old():
    nlp = trained("parsekit_biaffine")
    before = analysis(nlp(TEXT))
    examples = examples_of(nlp, "tiny.conllu")
    examples[0].reference[0].dep_ = "det:new"
    fit(nlp, examples, 40, initialize=False)
    assert nlp("The ice melts.")[0].dep_ == "det:new"
    assert analysis(nlp(TEXT)) == before


@pytest.mark.parametrize("gold", ["whole", "partial"])
@pytest.mark.parametrize("factory", VARIANTS)
def test_every_parser_trains_in_bfloat16_on_any_processor(factory, gold, monkeypatch):
    monkeypatch.setattr(loop, "bfloat16", lambda _: torch.autocast("cpu", torch.bfloat16))
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", False)  # it does not emulate bfloat16
    nlp = untrained(factory)
    examples = examples_of(nlp, VARIANTS[factory][0])
    fit(nlp, examples, 0)
    if gold == "partial":  # the parser reads the last two words as one
        for index, example in enumerate(examples[1:], 1):
            words = [token.text for token in example.predicted]
            joined = Doc(nlp.vocab, [*words[:-2], "".join(words[-2:])])
            examples[index] = Example(joined, example.reference)
    first, last = (fit(nlp, examples, steps, initialize=False)["parser"] for steps in (1, 3))
    assert 0 < last < first


def test_a_new_label_keeps_the_gradients_gathered_so_far():
    nlp = trained("parsekit_biaffine")
    parser, examples = nlp.get_pipe("parser"), examples_of(nlp, "tiny.conllu")

    def gathered():
        return sum(p.grad.abs().sum() for p in torch_scorer(nlp).parameters())

    parser.update(examples)
    before = gathered()
    parser.add_label("new")
    assert gathered() == pytest.approx(before) and before > 0


@pytest.mark.parametrize("factory", ["parsekit_biaffine", "parsekit_pcfg", "parsekit_ccg"])
def test_initialize_leaves_nothing_of_an_earlier_run(factory):
    used, new = trained(factory), untrained(factory)
    used.get_pipe("parser").update(examples_of(used, PARSERS[factory][0]))
    for nlp in (used, new):
        fit(nlp, examples_of(nlp, PARSERS[factory][0])[:1], 2)
    assert used.get_pipe("parser").labels == new.get_pipe("parser").labels


def test_a_pipeline_parses_and_saves_with_the_optimizers_averages():
    nlp, optimizer = untrained("parsekit_biaffine"), Adam(0.01, use_averages=True)
    parser, examples = nlp.get_pipe("parser"), examples_of(nlp, "tiny.conllu")
    fit(nlp, examples, 0)
    for _ in range(5):
        nlp.update(examples, sgd=optimizer)
    last = parser.to_bytes(), analysis(nlp(TEXT))
    with nlp.use_params(optimizer.averages):
        averaged = parser.to_bytes(), analysis(nlp(TEXT))
    assert (parser.to_bytes(), analysis(nlp(TEXT))) == last
    assert averaged[0] != last[0]
    parser.from_bytes(averaged[0])
    assert analysis(nlp(TEXT)) == averaged[1]


def test_labels_added_to_a_new_component_outlive_initialize():
    nlp = untrained("parsekit_biaffine")
    nlp.get_pipe("parser").add_label("own")
    fit(nlp, examples_of(nlp, "tiny.conllu"), 0)
    assert "own" in nlp.get_pipe("parser").labels


def test_vectors_that_nothing_reads_get_a_warning():
    nlp = untrained("parsekit_pcfg")
    nlp.vocab.set_vector("ice", np.ones(4, dtype=np.float32))
    with pytest.warns(UserWarning, match="does not read the pipeline's vectors"):
        fit(nlp, examples_of(nlp, "tiny.ptb"), 0)


def test_a_streamed_corpus_gives_labels_from_beyond_the_first_hundred(tmp_path):
    sentence = "1\tIce\t_\tNOUN\t_\t_\t2\t{}\t_\t_\n2\tmelts\t_\tVERB\t_\t_\t0\troot\t_\t_\n\n"
    path = tmp_path / "train.conllu"
    path.write_text(sentence.format("nsubj") * 150 + sentence.format("late"))
    overrides = {"paths.train": str(path), "paths.dev": str(path), "training.max_epochs": -1}
    nlp = init_nlp(spacy.util.load_config(ROOT / "configs/biaffine.cfg", overrides))
    assert nlp.get_pipe("parser").labels == ("ROOT", "nsubj", "late")


def test_a_label_seen_only_in_dev_counts_as_wrong():
    nlp = trained("parsekit_biaffine")
    example = examples_of(nlp, "tiny.conllu")[0]
    example.reference[0].dep_ = "unseen"
    scores = nlp.evaluate([example])
    assert (scores["parsekit_uas"], scores["parsekit_las"]) == (1.0, 0.75)
    assert (scores["dep_las"], scores["tag_acc"]) == (pytest.approx(2 / 3), 1.0)  # no punctuation


def test_one_encoder_learns_both_kinds_of_tree_from_sentences_that_have_one():
    nlp = untrained("parsekit_joint", tags=["pos", "tag", "morph", "lemma"])
    fit(nlp, examples_of(nlp, "tiny.conllu", "tiny.ptb"))
    doc = nlp(TEXT)
    assert [token.head.i for token in doc] == [1, 2, 2, 2, 5, 2, 2]
    assert (doc[3].lemma_, str(doc[3].morph), str(doc[0].morph)) == ("person", "Number=Plur", "")
    assert next(doc.sents)._.parse_string == (SAMPLES / "tiny.ptb").read_text().split("\n")[6]


def test_the_span_parser_keeps_an_earlier_parsers_work():
    nlp = trained("parsekit_biaffine")
    before = analysis(nlp(f"{TEXT} Go"))[0]
    nlp.add_pipe("parser", name="phrases", source=trained("parsekit_constituency"))
    after, spans = analysis(nlp(f"{TEXT} Go"))
    assert after == before
    assert spans["constituents"]


def test_trains_over_a_thinc_tok2vec(tmp_path):
    nlp = untrained("parsekit_biaffine", model={"tok2vec": CNN})
    examples = examples_of(nlp, "tiny.conllu")
    fit(nlp, examples, 40)
    nlp.to_disk(tmp_path)
    assert spacy.load(tmp_path).evaluate(examples)["parsekit_las"] > 0.9
    assert [len(doc) for doc in nlp.pipe(["", " ", "Go"])] == [0, 1, 1]


@pytest.mark.parametrize("encoder", [CNN, SMALL_ENCODER], ids=["spaCy's", "ours"])
def test_two_parsers_listen_to_one_tok2vec(encoder, tmp_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("tok2vec", config={"model": encoder})
    for factory in ("parsekit_biaffine", "parsekit_constituency"):
        nlp.add_pipe(factory, config={"model": {**SMALL["model"], "tok2vec": LISTENER}})
    examples = examples_of(nlp, "tiny.conllu", "tiny.ptb")
    fit(nlp, examples, 50)
    # The last listener has no gold here, and must still pass the gradient on.
    assert fit(nlp, examples[:4], 1, initialize=False)["tok2vec"] > 0
    nlp.to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    scores = nlp.evaluate(examples_of(nlp, "tiny.conllu", "tiny.ptb"))
    assert min(scores["parsekit_las"], scores["parsekit_bracket_f"]) > 0.85
    with pytest.raises(ParsekitError, match="has not run"):
        nlp(TEXT, disable=["tok2vec"])
    text = f"{TEXT} Rivers rise and people melt. The ice scratches cats with people. Go on"
    expected = analysis(nlp(text))[0]
    nlp.replace_listeners("tok2vec", "parsekit_biaffine", ["model.tok2vec"])
    nlp.to_disk(tmp_path)
    for replaced in (nlp, spacy.load(tmp_path)):
        doc = replaced(text, disable=["tok2vec", "parsekit_constituency"])
        assert analysis(doc)[0] == expected


@pytest.mark.parametrize(
    ("setting", "value"),
    [("on_long", "cut"), ("precision", "int4"), ("tags", ["ner"]), ("max_length", 0)],
)
def test_a_wrong_setting_is_named(setting, value):
    with pytest.raises(ParsekitError, match=setting):
        untrained("parsekit_biaffine", **{setting: value})


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes_after_torch_has_used_its_threads(method, tmp_path):
    code = f"""
import multiprocessing, spacy, torch
if __name__ == "__main__":
    multiprocessing.set_start_method("{method}")
    torch.set_num_threads(2)
    torch.ones(600, 600) @ torch.ones(600, 600)
    nlp = spacy.load("spacy_parsekit", config={{"components.parser.precision": "float32"}})
    texts = ["The cats scratch people with claws. Go on."] * 200
    def trees(**settings):
        return [[s._.parse_string for s in d.sents] for d in nlp.pipe(texts, **settings)]
    print(trees() == trees(n_process=2, batch_size=100))
"""
    (tmp_path / "run.py").write_text(code)
    assert subprocess.check_output([sys.executable, tmp_path / "run.py"], timeout=240) == b"True\n"


def test_sending_a_pipeline_to_another_process_leaves_the_senders_weights_whole():
    """torch moves a tensor to shared memory as it is sent, and frees the memory that it had."""
    code = """
import spacy
from multiprocessing.reduction import ForkingPickler
nlp = spacy.load("spacy_parsekit")
def trees(text):
    doc = nlp(text)
    return [(t.head.i, t.dep_, t.tag_) for t in doc], [s._.parse_string for s in doc.sents]
texts = "The cats scratch people with claws.", "Nobody had repaired our old ferry. We swam."
before = trees(texts[0])
ForkingPickler.dumps(nlp)
litter = [bytearray(b"x") * 4 ** (i % 8 + 2) for i in range(2000)]
after = [*map(trees, texts)]
nlp = spacy.load("spacy_parsekit")
print(after == [before, trees(texts[1])])
"""
    assert subprocess.check_output([sys.executable, "-c", code], timeout=240) == b"True\n"
