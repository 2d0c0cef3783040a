import json

import pytest
import spacy
from spacy.lang.en.syntax_iterators import noun_chunks
from spacy.matcher import DependencyMatcher
from spacy.tokens import DocBin

import spacy_parsekit
from spacy_parsekit import InputError, ParsekitError, constrain, k_best, parse_corpus
from spacy_parsekit.components.schemes import load_scheme, save_scheme
from tests.cli.running import run
from tests.pipelines import analysis, encoder_weights, examples_of, fit, trained

TEXT = "The old dog found a map."


def parts(parser):
    return parser.networks, parser.tasks


def test_a_second_scheme_takes_the_place_of_the_first_and_is_saved_with_the_parser(tmp_path):
    donor = trained("parsekit_biaffine")
    examples = examples_of(donor, "tiny.conllu")
    for example in examples:
        for token in example.reference:
            token.dep_ = token.dep_.upper()
    fit(donor, examples, 30, initialize=False)
    expected = analysis(donor(TEXT))
    save_scheme(*parts(donor.get_pipe("parser")), tmp_path / "scheme")

    nlp = trained("parsekit_biaffine")
    parser = nlp.get_pipe("parser")
    encoder_weights(nlp).replace(encoder_weights(donor).arrays())
    assert analysis(nlp(TEXT)) != expected
    load_scheme(*parts(parser), tmp_path / "scheme")
    assert analysis(nlp(TEXT)) == expected

    again = trained("parsekit_biaffine").from_bytes(nlp.to_bytes())
    assert analysis(again(TEXT)) == expected


def test_a_scheme_of_a_newer_format_is_refused(tmp_path):
    parser = trained("parsekit_biaffine").get_pipe("parser")
    save_scheme(*parts(parser), tmp_path)
    (tmp_path / "cfg").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="format 99"):
        load_scheme(*parts(parser), tmp_path)


@pytest.fixture(scope="module")
def nlp():
    return spacy_parsekit.load(scheme="spacy")


def arcs(doc):
    return [f"{token.dep_}({token.head.text}, {token.text})" for token in doc]


def test_spacys_scheme_has_its_heads_labels_and_features(nlp):
    doc = nlp("The map was found in her attic.")
    assert arcs(doc) == [
        *("det(map, The)", "nsubjpass(found, map)", "auxpass(found, was)", "ROOT(found, found)"),
        *("prep(found, in)", "poss(attic, her)", "pobj(in, attic)", "punct(found, .)"),
    ]
    assert [token.lemma_ for token in doc[2:4]] == ["be", "find"]
    assert str(doc[-1].morph) == "PunctType=Peri"
    assert next(doc.sents)._.labels == ("S",)


def test_its_tokens_and_noun_chunks_are_spacys_own(nlp):
    text = "A well-known e-mail app isn't a cure, or so my co-workers say."
    doc = nlp(text)
    assert [token.text for token in doc] == [token.text for token in spacy.blank("en")(text)]
    assert not getattr(nlp.vocab.get_noun_chunks, "expects_ud", False)
    for copy in (doc, next(DocBin(docs=[doc]).get_docs(nlp.vocab))):
        assert [(c.start, c.end, c.label) for c in copy.noun_chunks] == list(noun_chunks(doc))


def test_it_replaces_all_of_a_pipeline_but_its_entities():
    if not spacy.util.is_package("en_core_web_sm"):
        pytest.skip("needs en_core_web_sm: make spacy-model, or spacy download en_core_web_sm")
    host = spacy.load("en_core_web_sm", enable=["ner"])
    host.add_pipe("parsekit_english", config={"scheme": "spacy"}, first=True)
    pattern = [{"RIGHT_ID": "verb", "RIGHT_ATTRS": {"LEMMA": "open", "POS": "VERB"}}]
    for name, above in (("nsubj", "verb"), ("dobj", "verb"), ("prep", "verb"), ("pobj", "prep")):
        link = {"LEFT_ID": above, "REL_OP": ">"}
        pattern.append({**link, "RIGHT_ID": name, "RIGHT_ATTRS": {"DEP": name}})
    matcher = DependencyMatcher(host.vocab)
    matcher.add("OPENED", [pattern])
    doc = host("Last year the firm opened a small office in Madrid.")
    ((_, words),) = matcher(doc)
    assert [doc[i].text for i in words] == ["opened", "firm", "office", "in", "Madrid"]
    assert doc[words[-1]].ent_type_ == "GPE"


def test_confidence_constraints_and_k_best_use_its_labels():
    sure = spacy_parsekit.load(scheme="spacy", config={"components.parser.confidence": True})
    text = "She saw the man with a telescope."
    for head in (1, 3):
        doc = sure(constrain(sure.make_doc(text), heads={4: head}, labels={4: "prep"}))
        assert (doc[4].head.i, doc[6].dep_, doc[4]._.head_prob) == (head, "pobj", pytest.approx(1))
    (trees,) = k_best(sure, text, 2, layer="dependencies")
    assert {tree.doc[4].head.i for tree in trees} == {1, 3}
    with pytest.raises(ParsekitError, match="obl, which the model never learned"):
        sure(constrain(sure.make_doc(text), labels={6: "obl"}))


def test_a_saved_pipeline_keeps_its_scheme_and_refuses_the_other(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    assert analysis(spacy.load(tmp_path)(TEXT)) == analysis(nlp(TEXT))
    with pytest.raises(ParsekitError, match='saved with `scheme="spacy"`'):
        spacy.load(tmp_path, config={"components.parser.scheme": "ud"})


def test_an_unknown_scheme_is_refused():
    with pytest.raises(ParsekitError, match=r"'stanford'.*ud, spacy"):
        spacy_parsekit.load(scheme="stanford")
    with pytest.raises(ParsekitError, match=r"'stanford'.*ud, spacy"):
        spacy.blank("en").add_pipe("parsekit_english", config={"scheme": "stanford"})


@pytest.mark.parametrize("command", ["parse", "draw"])
def test_the_commands_take_a_scheme_for_the_bundled_model_alone(command):
    status, output, _ = run(command, "-", "--scheme", "spacy", stdin=TEXT)
    assert status == 0 and "dobj" in output
    status, _, errors = run(command, "-", "--scheme", "spacy", "--model", "blank:en", stdin=TEXT)
    assert status != 0 and "--scheme is a setting of the bundled model" in errors


def test_shards_of_one_scheme_are_not_taken_for_the_others(tmp_path):
    (source := tmp_path / "text.txt").write_text(TEXT)
    parse_corpus(source, tmp_path / "out")
    with pytest.raises(ParsekitError, match="overwrite"):
        parse_corpus(source, tmp_path / "out", scheme="spacy")
