import pickle
import sys
import tracemalloc

import pytest
import spacy
from spacy.tokens import Doc, DocBin

import spacy_parsekit
from spacy_parsekit import ParsekitError
from spacy_parsekit.components import english
from spacy_parsekit.training.bundling import bundle
from tests.pipelines import analysis, examples_of, fit, untrained

TEXT = "Sabine has a blue bike. She rides it to work."


@pytest.fixture(scope="module")
def nlp():
    return spacy.load("spacy_parsekit")


def host(**settings):
    pipeline = spacy.blank("en")
    pipeline.add_pipe("parsekit_english", config=settings)
    return pipeline


def test_gives_every_layer(nlp):
    first, second = nlp(TEXT).sents
    assert [(t.pos_, t.dep_, t.head.text, t.lemma_) for t in first][:5] == [
        ("PROPN", "nsubj", "has", "Sabine"),
        ("VERB", "ROOT", "has", "have"),
        ("DET", "det", "bike", "a"),
        ("ADJ", "amod", "bike", "blue"),
        ("NOUN", "obj", "has", "bike"),
    ]
    assert second[1].morph.get("Person") == ["3"]
    assert first._.parse_string == (
        "(S (NP (NNP Sabine)) (VP (VBZ has) (NP (DT a) (JJ blue) (NN bike))) (. .))"
    )
    assert analysis(spacy_parsekit.load()(TEXT)) == analysis(nlp(TEXT))


def test_is_at_most_25_megabytes():
    assert sum(file.stat().st_size for file in english.MODEL.rglob("*")) <= 25_000_000


def test_carries_its_licence_and_no_path_of_the_training_run(nlp):
    assert (nlp.meta["name"], nlp.meta["license"]) == ("parsekit", "CC BY-SA 4.0")
    assert not any(nlp.config["paths"].values())


def test_curly_quotes_parse_as_straight_ones(nlp):
    docs = nlp.pipe(
        ["\"I don't know John's dog,\" she said.", "“I don’t know John’s dog,” she said."]
    )
    straight, curly = ([(t.tag_, t.dep_, t.head.i, t.lemma_) for t in doc] for doc in docs)
    assert straight == curly


def test_noun_chunks_follow_ud_labels(nlp):
    doc = nlp("The old man gave his friend a map of the river in New York. She is a good doctor.")
    expected = [
        "The old man",
        "his friend",
        "a map",
        "the river",
        "New York",
        "She",
        "a good doctor",
    ]
    stored = next(DocBin(docs=[doc]).get_docs(nlp.vocab))
    for copy in (doc, stored, pickle.loads(pickle.dumps(doc))):
        assert [chunk.text for chunk in copy.noun_chunks] == expected
    assert [chunk.text for chunk in list(doc.sents)[1].noun_chunks] == expected[-2:]


def test_noun_chunks_of_spacys_own_labels_are_unchanged(nlp):
    doc = Doc(
        nlp.vocab,
        ["Sit", "on", "my", "chair"],
        pos=["VERB", "ADP", "PRON", "NOUN"],
        heads=[0, 0, 3, 1],
        deps=["ROOT", "prep", "poss", "pobj"],
    )
    assert [chunk.text for chunk in doc.noun_chunks] == ["my chair"]


@pytest.mark.filterwarnings("ignore:.*W118")
def test_spacy_explains_every_label(nlp):
    parser = nlp.get_pipe("parser")
    labels = [*parser.labels, *parser.label_data["pos"], *parser.label_data["tag"]]
    assert [label for label in labels if not spacy.explain(label)] == []


@pytest.mark.parametrize("layer", ["tags", "dependencies", "constituents"])
def test_the_component_writes_only_the_layers_asked_for(layer):
    doc = host(annotate=[layer])(TEXT)
    written = {
        "tags": any(map(doc.has_annotation, ["TAG", "POS", "MORPH", "LEMMA"])),
        "dependencies": doc.has_annotation("DEP"),
        "constituents": "constituents" in doc.spans,
    }
    assert [name for name, found in written.items() if found] == [layer]
    assert len(list(doc.sents)) == 2


def test_an_unknown_layer_is_refused():
    with pytest.raises(ParsekitError, match=r"'entities'.*tags, dependencies, constituents"):
        host(annotate=["entities"])


def test_training_a_pipeline_leaves_the_component_alone(nlp):
    pipeline = host()
    fit(pipeline, examples_of(pipeline, "tiny.conllu"), 1)
    assert analysis(pipeline(TEXT)) == analysis(nlp(TEXT))


def test_a_saved_pipeline_keeps_its_weights_when_the_bundled_model_changes(tmp_path, monkeypatch):
    pipeline = host(annotate=["dependencies"], confidence=True)
    pipeline.to_disk(tmp_path / "saved")
    other = untrained("parsekit_joint", tags=["pos", "tag", "morph", "lemma"])
    fit(other, examples_of(other, "tiny.conllu", "tiny.ptb"), 1)
    other.to_disk(tmp_path / "other")
    bundle(tmp_path / "other", tmp_path / "bundled")
    monkeypatch.setattr(english, "MODEL", tmp_path / "bundled")
    assert analysis(host(annotate=["dependencies"])(TEXT)) != analysis(pipeline(TEXT))
    doc = spacy.load(tmp_path / "saved")(TEXT)
    assert analysis(doc) == analysis(pipeline(TEXT))
    assert 0 < doc[0]._.head_prob <= 1


def test_merged_entities_give_the_tree_over_the_new_tokens():
    pipeline = host()
    pipeline.add_pipe("entity_ruler").add_patterns([{"label": "GPE", "pattern": "New York"}])
    pipeline.add_pipe("merge_entities")
    sentence = next(pipeline("She lives in New York.").sents)
    assert "New York" in [span.text for span in sentence._.constituents if span._.labels == ("NP",)]


def test_memory_stays_flat_over_many_docs(nlp):
    def held_after(count):
        for _ in nlp.pipe(TEXT for _ in range(count)):
            pass
        return tracemalloc.get_traced_memory()[0]

    held_after(10)
    tracemalloc.start()
    try:
        before = held_after(1000)
        assert held_after(4000) - before < 200_000
    finally:
        tracemalloc.stop()


def test_another_language_gets_a_warning():
    with pytest.warns(UserWarning, match="reads only English.*'de'"):
        spacy.blank("de").add_pipe("parsekit_english")


def test_a_known_sentence_takes_few_python_calls(nlp):
    """The count includes spaCy's compiled functions, and each call of a kernel."""
    text = "The old bridge over the river was closed last week because engineers had found deep "
    text += "cracks in two pillars."
    calls = []
    assert len(nlp(text)) == 20
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    try:
        nlp(text)
    finally:
        sys.setprofile(None)
    assert 20 < len(calls) <= 170
