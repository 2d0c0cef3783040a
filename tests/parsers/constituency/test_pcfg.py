import pytest
import spacy

from spacy_parsekit import InputError, ParsekitError, grammar_of
from spacy_parsekit.grammar.written.notation import write_grammar
from tests.grammar.grammars import SIGHTING, TELESCOPE, UNDER_VERB
from tests.pipelines import analysis, examples_of, fit, untrained


def written(tmp_path, text=TELESCOPE, **settings):
    (tmp_path / "mine.pcfg").write_text(text)
    nlp = spacy.blank("en")
    nlp.add_pipe("parsekit_pcfg", config={"grammar": str(tmp_path / "mine.pcfg"), **settings})
    return nlp


def learned(annotation, **settings):
    nlp = untrained("parsekit_pcfg", annotation=annotation, **settings)
    fit(nlp, examples_of(nlp, "tiny.ptb"), 0)
    return nlp


def test_a_written_grammar_parses_at_once(tmp_path):
    doc = written(tmp_path)(SIGHTING)
    assert doc[:]._.parse_string == UNDER_VERB
    assert [token.tag_ for token in doc[:2]] == ["Name", "V"]
    assert not any(token._.head_prob for token in doc)


def test_training_leaves_a_written_grammar_alone(tmp_path):
    nlp = written(tmp_path)
    nlp.initialize()
    fit(nlp, examples_of(nlp, "tiny.ptb"), 1)
    assert nlp(SIGHTING)[:]._.parse_string == UNDER_VERB


def test_a_sentence_without_a_parse_has_no_tree_and_is_reported(tmp_path, caplog):
    doc = written(tmp_path)("Ada saw Mars\n\nAda saw Ada\n\nAda saw")
    assert [s.text for s in doc.spans["constituents"] if s.label_ == "S"] == ["Ada saw Ada"]
    assert len(list(doc.sents)) == 3 and not doc[0].tag_
    assert "lacks the word 'Mars'" in caplog.text and '"Ada saw" has no tree' in caplog.text


def test_empty_nodes_go_and_bare_words_have_no_tag(tmp_path):
    nlp = written(tmp_path, "S -> Please 'open' N '.' | 'stop'\nPlease -> 'please' |\nN -> 'it'")
    sentences = nlp("open it. please open it. stop").sents
    assert [sentence._.parse_string for sentence in sentences] == [
        "(S (XX open) (N it) (XX .))",
        "(S (Please please) (XX open) (N it) (XX .))",
        "(S (XX stop))",
    ]


@pytest.mark.parametrize("later", [None, "S -> 'half edited", "S -> 'other'"])
def test_the_saved_pipeline_holds_the_grammar(tmp_path, later):
    nlp = written(tmp_path)
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "mine.pcfg").write_text(later) if later else (tmp_path / "mine.pcfg").unlink()
    loaded = spacy.load(tmp_path / "model")
    assert analysis(loaded(SIGHTING)) == analysis(nlp(SIGHTING))
    assert loaded.get_pipe("parsekit_pcfg").labels == nlp.get_pipe("parsekit_pcfg").labels


def test_a_missing_file_is_named_if_no_saved_grammar_comes(tmp_path):
    config = written(tmp_path).config
    (tmp_path / "mine.pcfg").unlink()
    nlp = spacy.util.load_model_from_config(config)
    for action in (lambda: nlp("Ada"), nlp.initialize, nlp.to_bytes):
        with pytest.raises(InputError, match=r"mine\.pcfg"):
            action()


def test_faulty_settings_are_refused_by_add_pipe(tmp_path):
    with pytest.raises(InputError, match=r"mine\.pcfg, line 2"):
        written(tmp_path, "S -> A\nA")
    for settings in ({"annotation": "parent"}, {"annotation": "heads"}, {"piece_length": 0}):
        with pytest.raises(ParsekitError, match=next(iter(settings))):
            written(tmp_path, **settings)


@pytest.mark.parametrize("annotation", ["none", "parent"])
def test_a_learned_grammar_gives_plain_labels_and_reports_fallbacks(annotation, caplog):
    nlp = learned(annotation)
    expected = "(S (NP (DT The) (NN ice)) (VP (VBZ melts)) (. .))"
    assert nlp("The ice melts.")[:]._.parse_string == expected
    assert not caplog.text
    assert nlp(". . .")[:]._.parse_string == "(S (. .) (. .) (. .))"
    assert '". . ." has a fallback tree' in caplog.text


def test_a_learned_grammar_written_out_parses_alike(tmp_path):
    nlp = learned("none")
    write_grammar(grammar_of(nlp), tmp_path / "learned.pcfg")
    copy = written(tmp_path, (tmp_path / "learned.pcfg").read_text())
    assert analysis(copy("The zorb melts.")) == analysis(nlp("The zorb melts."))


def test_the_lexical_grammar_takes_the_users_head_rules(tmp_path):
    (tmp_path / "heads.txt").write_text("* right")
    pipelines = learned("lexical"), learned("lexical", head_rules=str(tmp_path / "heads.txt"))
    tasks = [nlp.get_pipe("parser").tasks[0] for nlp in pipelines]
    assert len({task.parser.parse(["The", "ice", "melts", "."]).log_weight for task in tasks}) == 2
