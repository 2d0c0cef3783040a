import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.treebanks.conllu.docs import score_dependencies
from tests.conllu_samples import RICH, saved, table, written

NLP = spacy.blank("xx")
TREES = "(S (NP-SBJ (NN Ice)) (VP (VBZ melts)))\n(S (VP (VB Go)))\n"
BROKEN = table("1 a _ _ _ _ 5 obj")


def reader(path, **settings):
    path = [*map(str, path)] if isinstance(path, list) else path and str(path)
    config = {"@readers": "spacy_parsekit.Corpus.v1", "path": path, **settings}
    return spacy.registry.resolve({"corpus": config})["corpus"]


def examples(path, **settings):
    return list(reader(path, **settings)(NLP))


def phrases(doc):
    return [(span.label_, span.text) for span in doc.spans["constituents"]]


def test_the_pipeline_gets_gold_words_or_text_and_no_annotation(tmp_path):
    path = saved(tmp_path, RICH)
    (example,) = examples(path, sentences_per_doc=10)
    assert [t.text for t in example.predicted] == [t.text for t in example.reference]
    assert len(list(example.reference.sents)) == 2
    assert not any(map(example.predicted.has_annotation, ("DEP", "TAG", "LEMMA", "SENT_START")))
    assert score_dependencies([example])["parsekit_words"] == 1
    (example,) = examples(path, gold_words=False, limit=1)
    assert example.predicted[2].text == "zum"


def test_a_path_is_a_file_a_folder_or_several(tmp_path):
    files = [saved(tmp_path, RICH), saved(tmp_path, TREES, "trees.MRG")]
    saved(tmp_path, "Notes", "README.md")
    for path in (tmp_path, files, f"{files[0]}, {files[1]}"):
        found = examples(path, sentences_per_doc=10)
        assert [eg.reference.has_annotation("DEP") for eg in found] == [True, False]
    assert phrases(found[1].reference)[1:] == [
        *[("NP", "Ice"), ("VP", "melts"), ("S", "Go"), ("VP", "Go")]
    ]
    unnamed = saved(tmp_path, TREES, "02-21.clean")
    assert ("NP-SBJ", "Ice") in phrases(examples(unnamed, function_tags=True)[0].reference)


def test_spacy_files_are_regrouped_with_all_their_annotation(tmp_path):
    parsed = list(read_treebank(saved(tmp_path, RICH), NLP.vocab))
    bracketed = list(read_treebank(saved(tmp_path, TREES, "a.ptb"), NLP.vocab))
    joined = [Doc.from_docs(parsed), Doc.from_docs(bracketed), Doc(NLP.vocab), bracketed[1]]
    DocBin(docs=joined, store_user_data=True).to_disk(path := tmp_path / "a.spacy")
    single = [example.reference for example in examples(path)]
    assert written(single[:2]) == RICH
    assert list(map(phrases, single[2:4])) == list(map(phrases, bracketed))
    grouped = [example.reference for example in examples(path, sentences_per_doc=10)]
    assert written(grouped[:1]) == RICH
    assert [sentence.text for sentence in grouped[1].sents] == ["Ice melts", "Go", "Go"]
    assert phrases(grouped[1]) == [phrase for doc in single[2:] for phrase in phrases(doc)]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"a\.spacy: .*damaged"):
        examples(path)


def test_invalid_sentences_stop_the_run_or_are_counted_aloud(tmp_path, capsys):
    path = saved(tmp_path, BROKEN + RICH + BROKEN)
    with pytest.raises(InputError, match=r"line 1: .*head 5.*skip_invalid = true"):
        examples(path)
    assert len(examples(path, skip_invalid=True)) == 2
    assert "skipped 2 invalid" in capsys.readouterr().err
    with pytest.raises(InputError, match="no valid sentence"):
        examples(saved(tmp_path, BROKEN), skip_invalid=True)


def test_every_call_gives_fresh_docs_and_sees_a_changed_file(tmp_path):
    corpus = reader(saved(tmp_path, RICH))
    for _ in range(2):
        for example in corpus(NLP):
            assert not example.predicted.has_annotation("TAG")
            example.predicted[0].tag_ = "X"
    saved(tmp_path, RICH * 2)
    assert len(list(corpus(NLP))) == 4


@pytest.mark.parametrize(
    "names", [("x-ud-train.conllu", "x-ud-test.conllu"), ("Train/a.conllu", "dev/b.conllu")]
)
def test_a_folder_of_several_splits_is_refused(tmp_path, names):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        saved(tmp_path, RICH, name)
    with pytest.raises(InputError, match="data together"):
        examples(tmp_path)
    assert len(examples([tmp_path / name for name in names])) == 4


@pytest.mark.parametrize(
    ("dev", "warning"),
    [(TREES, "2 of the 2"), ("(S (VB Go))\n(S (VB Run))\n", "1 of the 2"), ("(S (VB Run))", None)],
)
def test_dev_sentences_that_are_in_train_are_counted_once(tmp_path, capsys, dev, warning):
    train = str(saved(tmp_path, TREES, "a.ptb"))
    dev = train if dev == TREES else str(saved(tmp_path, dev, "b.ptb"))
    name = {"@readers": "spacy_parsekit.Corpus.v1"}
    nlp = spacy.blank("xx")
    nlp.config["corpora"] = {
        "train": {**name, "path": train},
        "dev": {**name, "path": dev, "sentences_per_doc": 10},
    }
    for _ in range(2):
        list(reader(train)(nlp))
        list(reader(dev, sentences_per_doc=10)(nlp))
    said = capsys.readouterr().err
    assert said.count(f"{warning} dev sentences") == 1 if warning else "dev" not in said


def test_a_missing_path_is_an_error_only_when_it_is_read():
    corpus = reader(None)
    with pytest.raises(ParsekitError, match=r"--paths\.train"):
        list(corpus(NLP))
