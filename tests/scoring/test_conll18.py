import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_parsekit.errors import ParsekitError
from spacy_parsekit.formats.conllu import parse_sentence, read_sentences
from spacy_parsekit.scoring.conll18 import METRICS, score
from spacy_parsekit.treebanks.conllu.docs import score_dependencies
from spacy_parsekit.treebanks.conllu.reading import make_doc
from tests.conllu_samples import official_scores, table, treebanks

OFFICIAL = [name for name in METRICS if name != "root_accuracy"]


def sentences(text):
    return [parse_sentence(block) for block in text.strip("\n").split("\n\n")]


@settings(max_examples=150)
@given(
    st.text("ab", min_size=1, max_size=12).flatmap(lambda t: st.tuples(treebanks(t), treebanks(t)))
)
def test_scores_equal_the_official_scorers_for_files_and_docs(pair):
    expected, vocab = official_scores(*pair), Vocab()
    gold, system = map(sentences, pair)
    of_files = score(gold, system)
    docs = [make_doc(side, vocab, keep_source=False) for side in (system, gold)]
    of_docs = score_dependencies([Example(*docs)])
    for name in OFFICIAL:
        assert of_files[name] == pytest.approx(expected[name]), name
        assert of_docs[f"parsekit_{name}"] in (None, of_files[name]), name
    assert of_docs["parsekit_las"] is not None


def test_the_published_result_for_czech(shared):
    folder = shared / "data/scorers/conll18"
    scores = score(*map(read_sentences, sorted(folder.glob("*.conllu"))))
    rows = [line.split("|") for line in (folder / "eval.txt").read_text().splitlines()[2:]]
    published = {row[0].strip().lower().replace("ufeats", "feats"): row[3].strip() for row in rows}
    assert [f"{100 * scores[name]:.2f}" for name in OFFICIAL] == [published[n] for n in OFFICIAL]


def test_roots_and_unannotated_heads():
    gold = table("1 a _ _ _ _ 0 root\n2 b\n\n1 c _ _ _ _ 0 root\n2 d _ _ _ _ 1 obj")
    system = table("1 a _ _ _ _ 0 root\n2 b _ _ _ _ 1 obj\n\n1 c _ _ _ _ 2 obj\n2 d _ _ _ _ 0 root")
    scores = score(sentences(gold), sentences(system))
    assert (scores["root_accuracy"], scores["las"]) == (0.5, pytest.approx(1 / 3))


def test_different_texts_are_refused_at_the_place():
    gold = sentences(table("1 a\n\n1 cat"))
    with pytest.raises(ParsekitError, match=r"'at' in sentence 2.*'ow' in sentence 1"):
        score(gold, sentences(table("1 a\n2 cow")))
    with pytest.raises(ParsekitError, match="has ended"):
        score(gold, gold[:1])
