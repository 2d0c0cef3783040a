import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_parsekit import ParsekitError, k_best
from spacy_parsekit.components.calibration import calibrate, fit_temperatures
from spacy_parsekit.components.pipeline import enable_confidence
from spacy_parsekit.training.temperatures import fit_temperature
from spacy_parsekit.trees import is_projective
from tests.algorithms.enumeration import every_span_set, every_tree
from tests.pipelines import analysis, examples_of, torch_scorer, trained, untrained

TEXT = "  The dog rides late.\n\nRivers need a blue letter."
both_parsers = pytest.mark.parametrize("factory", ["parsekit_biaffine", "parsekit_constituency"])


def probabilities(doc):
    heads = [token._.head_prob for token in doc if not token.is_space]
    return [span._.prob for span in doc.spans["constituents"]] if doc.spans else heads


def task_of(nlp):
    return nlp.get_pipe("parser").tasks[0]


def one_sentence(nlp, text):
    words = text.split()
    return Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1))


def heads_of(doc):
    return [0 if token.head == token else token.head.i + 1 for token in doc]


def brackets_of(doc):
    return tuple(dict.fromkeys((span.start, span.end) for span in doc.spans["constituents"]))


@both_parsers
def test_confidence_adds_probabilities_and_changes_no_tree(factory):
    plain, sure = trained(factory)(TEXT), trained(factory, confidence=True)(TEXT)
    assert analysis(plain) == analysis(sure)
    assert set(probabilities(plain)) == {None} and not plain.user_data
    assert all(type(p) is float and 0 < p <= 1 for p in probabilities(sure))
    assert all(token._.head_prob is None for token in sure if token.is_space)
    assert not trained(factory)(sure).user_data, "a new parse must drop the old probabilities"


@both_parsers
def test_probabilities_survive_batches_processes_saving_and_merging(factory):
    nlp = trained(factory, confidence=True, precision="float32")
    texts = [TEXT, "", " ", "Go", "She has a map."]
    expected = [p for text in texts for p in probabilities(nlp(text))]
    saved = DocBin(store_user_data=True, docs=nlp.pipe(texts)).to_bytes()
    for docs in (
        DocBin().from_bytes(saved).get_docs(nlp.vocab),
        nlp.pipe(texts, n_process=2, batch_size=2),
        [Doc.from_docs([nlp(text) for text in texts if text.strip()])],
    ):
        assert [p for doc in docs for p in probabilities(doc)] == pytest.approx(expected, abs=1e-4)


@both_parsers
def test_a_doc_can_be_parsed_again_after_merging(factory):
    nlp = trained(factory, confidence=True)
    doc = nlp("She has a blue bike.")
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[2:5])
    assert None not in probabilities(nlp(doc))


@pytest.mark.parametrize("decoder", ["mst", "eisner", "eisner2"])
def test_all_the_best_trees_add_up_to_the_head_probabilities(decoder):
    nlp = untrained("parsekit_biaffine", decoder=decoder, confidence=True)
    nlp.initialize(lambda: examples_of(nlp, "tiny.conllu"))
    task_of(nlp).temperatures["tree"] = 0.3
    for name, weights in torch_scorer(nlp).named_parameters():
        if "arc_form" in name:
            weights.data.normal_(std=0.3)
    doc = one_sentence(nlp, "Dogs ride two bikes")
    (trees,) = k_best(nlp, doc, 100)
    assert sorted(heads_of(tree.doc) for tree in trees) == every_tree(4, decoder != "mst").tolist()
    assert analysis(trees[0].doc) == analysis(doc)
    shares = [tree.probability for tree in trees]
    assert shares == pytest.approx(sorted(shares, reverse=True)) and sum(shares) == pytest.approx(1)
    for parse in (doc, trees[-1].doc):
        for token in parse:
            agree = [p for other, p in trees if other[token.i].head.i == token.head.i]
            assert token._.head_prob == pytest.approx(sum(agree))
    assert all(len(list(tree.doc.sents)) == 1 for tree in trees)
    assert decoder == "mst" or is_projective(heads_of(doc))


def test_all_the_best_bracketings_add_up_to_the_span_probabilities():
    nlp = trained("parsekit_constituency", confidence=True)
    task_of(nlp).temperatures = {"tree": 5.0, "label": 1e-4}
    doc = one_sentence(nlp, "Dogs ride bikes")
    (trees,) = k_best(nlp, doc, 100)
    assert sorted(brackets_of(tree.doc) for tree in trees) == [
        spans for spans in every_span_set(3) if (0, 3) in spans
    ]
    assert analysis(trees[0].doc) == analysis(doc)
    assert sum(tree.probability for tree in trees) == pytest.approx(1)
    for span in doc.spans["constituents"]:
        agree = [p for other, p in trees if (span.start, span.end) in brackets_of(other)]
        assert span._.prob == pytest.approx(sum(agree), abs=1e-5)


@both_parsers
def test_k_best_gives_a_list_for_each_sentence(factory):
    nlp = trained(factory)
    found = k_best(nlp, TEXT + "\n\nGo", 3)
    assert [len(trees) for trees in found] == [3, 3, 1]
    assert [trees[-1].doc.text for trees in found] == [
        sentence.text_with_ws for sentence in nlp(TEXT + "\n\nGo").sents
    ]
    assert set(probabilities(found[0][1].doc)) == {None}
    assert k_best(nlp, "", 3) == k_best(nlp, " \n", 3) == []


@both_parsers
def test_a_split_sentence_is_ranked_as_a_whole(factory):
    nlp = trained(factory, max_length=3, on_long="split", confidence=True)
    doc = one_sentence(nlp, "She has a blue bike .")
    (trees,) = k_best(nlp, doc, 4)
    assert len({repr(analysis(tree.doc)) for tree in trees}) == 4
    assert analysis(trees[0].doc) == analysis(doc)
    assert probabilities(doc).count(None) == 1, "the join between the pieces has no probability"


def test_requests_that_cannot_be_served_are_explained():
    nlp = trained("parsekit_biaffine")
    for k in (0, 2.5):
        with pytest.raises(ParsekitError, match="whole number"):
            k_best(nlp, "Go", k)
    with pytest.raises(ParsekitError, match="trees of constituents"):
        k_best(nlp, "Go", 2, layer="constituents")
    with pytest.raises(ParsekitError, match="gives probabilities"):
        enable_confidence(spacy.blank("en"))


@pytest.mark.parametrize("temperature", [0.5, 3.0])
def test_the_temperature_that_made_the_data_is_found(temperature):
    random = np.random.default_rng(0)
    logits = random.normal(1, 2, 20_000) * temperature

    def sure(candidate):
        return 0.5 + 0.5 * np.tanh(logits / candidate / 2)

    correct = random.random(len(logits)) < sure(temperature)
    found = fit_temperature(lambda candidate: [sure(candidate)], correct)
    assert found == pytest.approx(temperature, rel=0.06)


@both_parsers
def test_calibration_lowers_confidence_on_unlike_data_and_is_saved(factory, tmp_path):
    is_ptb = factory == "parsekit_constituency"
    dev = tmp_path / ("dev.ptb" if is_ptb else "dev.conllu")
    rows = [("The", 0, "root"), ("ice", 3, "new"), ("melts", 1, "new"), (".", 3, "punct")]
    dev.write_text(
        "(NEW (DT The) (NEW (NN ice) (VBZ melts)) (. .))"
        if is_ptb
        else "".join(
            f"{i}\t{w}\t_\t_\t_\t_\t{h}\t{d}\t_\t_\n" for i, (w, h, d) in enumerate(rows, 1)
        )
    )
    nlp = trained(factory, confidence=True)
    before, labels = nlp("The ice melts."), nlp.get_pipe("parser").label_data
    nlp.config["corpora"] = {"dev": {"@readers": "spacy_parsekit.Corpus.v1", "path": str(dev)}}
    assert calibrate()(nlp) is nlp
    assert nlp.get_pipe("parser").label_data == labels
    loaded = untrained(factory, confidence=True)
    loaded.get_pipe("parser").from_bytes(nlp.get_pipe("parser").to_bytes())
    after = loaded("The ice melts.")
    assert analysis(after) == analysis(before)
    assert np.mean(probabilities(after)) < 0.8 < np.mean(probabilities(before))

    fitted = dict(task_of(nlp).temperatures)
    fit_temperatures(nlp, examples_of(nlp, "tiny.conllu" if is_ptb else "tiny.ptb"))
    own = examples_of(nlp, "tiny.ptb" if is_ptb else "tiny.conllu")
    fit_temperatures(nlp, own, exclude=["parser"])
    assert task_of(nlp).temperatures == fitted
