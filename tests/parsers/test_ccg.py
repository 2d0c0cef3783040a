"""What the CCG parser and the AUTO functions do beyond the tests that all parsers share."""

import io

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_parsekit import ParsekitError, read_auto, write_auto
from spacy_parsekit.treebanks.auto import score_derivations
from tests.pipelines import SAMPLES, examples_of, fit, trained, untrained

SAMPLE = SAMPLES / "tiny.auto"
ICE = ["NP[nb]/N", "N", r"S[dcl]\NP", "."]


def as_auto(docs):
    file = io.StringIO()
    write_auto(docs, file)
    return file.getvalue()


def from_auto(text, tmp_path, vocab=None):
    (tmp_path / "in.auto").write_text(text, "utf-8")
    return list(read_auto(tmp_path / "in.auto", vocab or spacy.Vocab()))


def through_docbin(docs):
    return DocBin().from_bytes(DocBin(docs=docs).to_bytes()).get_docs(spacy.Vocab())


def test_a_doc_holds_the_derivation_in_pre_order():
    doc = next(read_auto(SAMPLE, spacy.Vocab()))
    assert (doc.text, len(list(doc.sents)), doc[2].tag_) == ("The ice melts.", 1, "VBZ")
    assert [span.label_ for span in doc.spans["ccg"]] == ["S[dcl]", "S[dcl]", "NP", *ICE]
    assert [token._.supertag for token in doc] == ICE
    assert (doc[:]._.has_derivation, doc[1:3]._.has_derivation) == (True, False)


def test_a_file_comes_back_unchanged_through_a_docbin(tmp_path):
    text = SAMPLE.read_text() + (
        "ID=odd.1 PARSER=GOLD NUMPARSE=1\n"
        r"(<T NPNP 1 2> (<L N NN NNP 1\/2 N_3>) (<L NP|NP X X ( NP|NP>) )" + "\n"
    )
    assert as_auto(through_docbin(from_auto(text, tmp_path))) == text


def test_the_converted_web_treebank_comes_back_unchanged(shared):
    path = shared / "data/ccg/en_ewt/en_ewt-ud-dev.auto"
    docs = list(read_auto(path, spacy.Vocab()))
    assert as_auto(docs) == path.read_text("utf-8")
    assert docs[0][0].pos_ == "ADP"


def test_joined_docs_keep_their_derivations():
    joined = Doc.from_docs(list(read_auto(SAMPLE, spacy.Vocab())))
    assert as_auto([joined]).splitlines()[1::2] == SAMPLE.read_text().splitlines()[1::2]


def test_merged_tokens():
    doc, crossing = (next(read_auto(SAMPLE, spacy.Vocab())) for _ in range(2))
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:2])
    assert [token._.supertag for token in doc] == ["NP", *ICE[2:]]
    assert " The_ice NP>)" in as_auto([doc])
    with crossing.retokenize() as retokenizer:
        retokenizer.merge(crossing[1:3])
    assert [token._.supertag for token in crossing] == [ICE[0], None, "."]
    with pytest.raises(ParsekitError, match="merged"):
        as_auto([crossing])


def test_a_doc_that_was_not_parsed_cannot_be_written():
    nlp = spacy.blank("en")
    assert as_auto([nlp(""), nlp(" \n")]) == ""
    with pytest.raises(ParsekitError, match="parsekit_ccg"):
        as_auto([nlp("Go")])


def test_scores(tmp_path):
    a, b, c = "(<L A X X a A>)", "(<L B X X b B>)", "(<L C X X c C>)"
    gold = f"(<T S 0 2> (<T P 0 2> {a} {b} ) (<T Q 0 1> {c} ) )\n(<T S 0 2> {a} {b} )"
    system = f"(<T S 0 2> {a} (<T P 0 2> {b} {c} ) )\nID=2 NUMPARSE=0\n{a} (<L C X X b C>)"
    scores = score_derivations(map(Example, from_auto(system, tmp_path), from_auto(gold, tmp_path)))
    assert list(scores.values()) == pytest.approx([4 / 5, 1 / 2, 1 / 2, 1 / 4, 1 / 3])
    assert set(score_derivations([]).values()) == {None}


def test_raw_text_gets_derivations_that_read_back(tmp_path):
    doc = trained("parsekit_ccg")(" The  ice melts.\n\nThe letter that we found is late!")
    assert [sentence._.has_derivation for sentence in doc.sents] == [True, True]
    assert [token._.supertag for token in doc[:6]] == [None, ICE[0], None, *ICE[1:]]
    lines = SAMPLE.read_text().splitlines()
    assert as_auto([doc]).splitlines()[1::2] == [lines[1], lines[-1]]


def test_past_the_step_limit_the_words_keep_their_best_supertags(tmp_path):
    doc = trained("parsekit_ccg", max_steps=5)("The ice melts.")
    assert [span.label_ for span in doc.spans["ccg"]] == ICE
    (read,) = from_auto(as_auto([doc]), tmp_path)
    assert [token._.supertag for token in read] == ICE
    assert not doc[:]._.has_derivation and not read[:]._.has_derivation


def test_no_category_is_invented_over_the_pieces_of_a_split_sentence():
    nlp = trained("parsekit_ccg", max_length=4, on_long="split")
    doc = nlp(Doc(nlp.vocab, ["The", "ice", "melts", "."] * 2, sent_starts=[True] + [False] * 7))
    assert [span._.has_derivation for span in (doc[:], doc[:4], doc[4:])] == [False, True, True]


def test_further_training_learns_new_supertags_and_rules(tmp_path):
    nlp = trained("parsekit_ccg")
    line = "(<T FRAG 0 2> (<L INTJ UH UH Oh INTJ>) (<L INTJ UH UH well INTJ>) )"
    (gold,) = from_auto(line, tmp_path, nlp.vocab)
    assert "FRAG" not in as_auto([nlp("Oh well")])
    examples = [*examples_of(nlp, "tiny.auto"), *[Example(nlp.make_doc("Oh well"), gold)] * 3]
    fit(nlp, examples, 30, initialize=False)
    assert as_auto([nlp("Oh well")]).splitlines()[1] == line


@pytest.mark.parametrize("setting", [{"beta": 2.0}, {"max_steps": 0}, {"max_steps": 10**12}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ParsekitError, match=next(iter(setting))):
        untrained("parsekit_ccg", **setting)
