import io
import pickle
import unicodedata

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_parsekit.annotations.confidence import register_probabilities
from spacy_parsekit.annotations.multiword import MultiwordToken
from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.treebanks.conllu.docs import read_conllu, score_dependencies, write_conllu
from spacy_parsekit.treebanks.ptb import write_ptb
from tests.conllu_samples import RICH, saved, table, treebanks, trees, validation_errors, written

NLP = spacy.blank("xx")


@pytest.fixture
def docs(tmp_path):
    return list(read_conllu(saved(tmp_path, RICH), NLP.vocab))


def through_docbin(docs):
    data = DocBin(docs=docs, store_user_data=True).to_bytes()
    return list(DocBin().from_bytes(data).get_docs(Vocab()))


def with_tree(doc, heads):
    """Give the Doc the tree with these heads, counted from 1."""
    for token, head in zip(doc, heads, strict=True):
        token.dep_ = "dep" if head else "ROOT"
    offsets = [(head - 1 - i) % 2**64 if head else 0 for i, head in enumerate(heads)]
    values = doc.to_array(["HEAD", "DEP"]).reshape(-1, 2)
    values[:, 0] = offsets
    return doc.from_array(["HEAD", "DEP"], values)


def test_a_doc_has_the_real_text_and_the_tree(docs):
    assert [doc.text for doc in docs] == [
        "Jo fährt zum Markt, Al heim.",
        "Vou à feira\u00a0com  20 000.",
    ]
    assert [(t.text, t.norm_, t.lemma_, t.dep_, t.head.text) for t in docs[0][1:4]] == [
        ("fährt", "fährt", "fahren", "ROOT", "fährt"),
        ("zu", "zu", "zu", "case", "Markt"),
        ("m", "dem", "der", "det", "Markt"),
    ]
    assert [(t.text, t.dep_, t.head.text) for t in docs[1][1:5]] == [
        ("à", "case", "feira"),
        ("feira", "obl", "Vou"),
        ("\u00a0", "dep", "feira"),
        ("com", "case", "20 000"),
    ]


@pytest.mark.parametrize(
    "route",
    [
        list,
        through_docbin,
        lambda docs: [Doc(Vocab()).from_bytes(doc.to_bytes()) for doc in docs],
        lambda docs: pickle.loads(pickle.dumps(through_docbin(docs))),
        lambda docs: [Doc.from_docs(docs)],
        lambda docs: [s.as_doc(copy_user_data=True) for s in Doc.from_docs(docs).sents],
    ],
)
def test_the_same_bytes_come_back(docs, route):
    assert written(route(docs)) == RICH


@given(treebanks("abéba.aB", partial=True))
def test_any_words_and_partial_trees_survive_joining_and_saving(tmp_path_factory, text):
    docs = list(read_conllu(saved(tmp_path_factory.getbasetemp(), text), Vocab()))
    assert "".join(doc.text for doc in docs).replace(" ", "") == "abéba.aB"
    assert all(len(list(doc.sents)) == 1 for doc in docs)
    assert written(through_docbin([Doc.from_docs(docs)])) == text


def test_public_treebanks_come_back_unchanged(shared):
    files = [
        "cases/multiword.conllu",
        "data/ud/de_gsd/*.conllu",
        "data/ud/validator-valid/*.conllu",
    ]
    for path in (path for pattern in files for path in shared.glob(pattern)):
        text, docs = path.read_text("utf-8"), list(read_conllu(path, Vocab()))
        assert written(docs) == text
        assert [f"# text = {doc.text}" for doc in docs] == [
            line for line in text.split("\n") if line.startswith("# text = ")
        ]
    for path in shared.glob("cases/bad-*.conllu"):
        with pytest.raises(InputError, match=rf"{path.name}, line \d"):
            list(read_conllu(path, Vocab()))


def test_older_tags_and_labels_are_usable_and_kept(tmp_path):
    text = table("1 Is _ N _ sg|Case=Nom 2 SBJ\n2 smelt _ V Vfin _ 0 PRED")
    (doc,) = read_conllu(saved(tmp_path, text, "old.conll"), Vocab())
    assert [(t.pos_, t.tag_, str(t.morph), t.dep_) for t in doc] == [
        ("", "N", "Case=Nom", "SBJ"),
        ("", "Vfin", "", "ROOT"),
    ]
    assert written([doc]) == text


def test_changed_cells_are_written_and_nothing_else(docs):
    docs[0][0].lemma_, docs[0][3].norm_, docs[1][2].pos_ = "Joe", "dem", "PROPN"
    docs[1][0].set_morph("NumType=Card|Number=Sing")
    expected = RICH.replace("Jo\tJo", "Jo\tJoe").replace("feira\tNOUN", "feira\tPROPN")
    assert written(docs) == expected.replace(
        "ir\tVERB\t_\t_", "ir\tVERB\t_\tNumber=Sing|NumType=Card"
    )


def test_a_changed_tree_takes_the_place_of_the_enhanced_graph(docs):
    docs[0][4].dep_ = "obj"
    text = written(docs)
    assert "\t2\tobj\t2:obj\t" in text and "7.1" not in text and "Note=name" in text
    assert not validation_errors(text)


def test_new_trees_over_a_files_words(tmp_path):
    docs = list(read_conllu(saved(tmp_path, RICH), NLP.vocab, words_only=True))
    assert not any(doc.has_annotation(a) for doc in docs for a in ("DEP", "POS", "LEMMA", "MORPH"))
    text = written(with_tree(doc, [0] + [1] * (len(doc) - 1)) for doc in docs)
    assert not validation_errors(text)
    rows = [
        [line.split("\t") for line in t.split("\n") if "7.1\tf" not in line] for t in (text, RICH)
    ]
    assert [row[:2] + row[9:] for row in rows[0]] == [row[:2] + row[9:] for row in rows[1]]
    assert {row[8] for row in rows[0] if len(row) > 1} == {"_"}


def test_retokenizing_keeps_the_comments_and_misc_that_still_hold(docs):
    with docs[0].retokenize() as retokenizer:
        retokenizer.merge(docs[0][2:5])
    text = written(docs)
    assert "\n3\tzum Markt\t" in text and "Note=name" in text and "# sent_id = trip-1" in text
    assert not validation_errors(text)


@settings(max_examples=150)
@given(
    st.text('ae=#_."( \n\t\r\u00a0\u2028\x1f\u0301\u0338\u2126\u1100\u1161', max_size=14), st.data()
)
def test_any_parsed_text_is_valid_and_loses_no_character(text, data):
    cuts = sorted(data.draw(st.sets(st.integers(0, len(text)))) | {0, len(text)})
    doc = NLP(text)
    if text and data.draw(st.booleans()):
        words = [text[start:end] for start, end in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
        doc = Doc(NLP.vocab, words, [False] * len(words))
    output = written([with_tree(doc, data.draw(trees(len(doc))))] * 2 if len(doc) else [doc])
    assert not validation_errors(output)
    forms = "".join(line.split("\t")[1] for line in output.split("\n") if "\t" in line)
    assert sorted(unicodedata.normalize("NFD", forms).replace(" ", "")) == sorted(
        unicodedata.normalize("NFD", "".join(text.split())) * 2
    )


def test_sentence_ids_run_on_over_calls():
    file = io.StringIO()
    for _ in range(2):
        write_conllu([with_tree(NLP("Go"), [0])], file)
    assert "# sent_id = 2\n" in file.getvalue()


def test_documents_paragraphs_and_whitespace_are_marked():
    docs = [NLP(" a\u00a0b\n\nc"), NLP("d")]
    docs[0][-1].is_sent_start = True
    lines = [
        line.rpartition("\t")[2] for line in written(docs).splitlines() if "sent_id" not in line
    ]
    assert lines == [
        *("# newdoc", "# newpar", "# text = a b", r"SpacesAfter=\u00A0|SpacesBefore=\s"),
        *(r"SpacesAfter=\n\n", "", "# newpar", "# text = c", "_", ""),
        *("# newdoc", "# text = d", "_", ""),
    ]


def test_what_windows_writes_with_a_plain_open_reads_back(docs, tmp_path):
    with open(tmp_path / "a.conllu", "w", encoding="utf-8", newline="\r\n") as file:
        write_conllu(docs, file)
    assert written(read_conllu(tmp_path / "a.conllu", Vocab())) == RICH


def test_confidence_goes_to_misc():
    register_probabilities()
    doc = with_tree(NLP("Go!"), [0, 1])
    doc[0]._.head_prob = 0.5
    assert "\tSpaceAfter=No|HeadProb=0.5000\n" in written([doc])
    assert written([doc]).count("HeadProb") == 1


def test_a_cycle_is_refused():
    with pytest.raises(ParsekitError, match="cycle"):
        written([with_tree(NLP("a b"), [2, 1])])


@pytest.mark.parametrize(
    ("surface", "forms", "pieces"),
    [
        ("Zum", "Zu dem", "Zu m"),
        ("au", "à le", "a u"),
        ("della", "di la", "del la"),
        ("dámelo", "da me lo", "dá me lo"),
        ("won't", "wo n't", "wo n't"),
        ("às", "a as", "à s"),
        ("à", "a a", "à"),
        ("\u200fà\u200e", "a a", "\u200fà\u200e"),
        ("dá\xadme\xadlo", "da me lo", "dá\xad me\xad lo"),
    ],
)
def test_a_multiword_tokens_characters_are_shared_out(surface, forms, pieces):
    assert MultiwordToken(surface, tuple(forms.split())).pieces == tuple(pieces.split())


def test_a_word_that_a_line_end_wraps_is_written_whole():
    doc = with_tree(Doc(NLP.vocab, ["去", "大\n學"], [False, False]), [0, 1])
    doc.spans["constituents"] = []
    text = written([doc])
    assert "# text = 去大學\n" in text and "2\t大學\t" in text
    assert not validation_errors(text)
    write_ptb([doc], file := io.StringIO())
    assert " 大學)" in file.getvalue()


def test_a_space_that_opens_a_multiword_token_is_no_piece():
    assert MultiwordToken("\xa0zum", ("zu", "dem")).pieces == ("\xa0zu", "m")


def test_stock_examples_are_scored_and_references_without_trees_left_out():
    gold = {"words": ["a", "b"], "heads": [0, 0], "deps": ["ROOT", "obj"]}
    parsed = Example.from_dict(with_tree(NLP("a b"), [0, 1]), gold)
    tagged = Example.from_dict(NLP("c d"), {"words": ["c", "d"], "tags": ["N", "V"]})
    scores = score_dependencies([parsed, tagged])
    assert [scores[f"parsekit_{name}"] for name in ("uas", "las", "xpos")] == [1.0, 0.5, None]
    scores = score_dependencies([tagged])
    assert [scores[f"parsekit_{name}"] for name in ("words", "las", "xpos")] == [1.0, None, 0.0]
    assert set(score_dependencies([]).values()) == {None}


def test_a_zero_byte_is_written_so_that_the_file_reads_back(tmp_path):
    doc = Doc(NLP.vocab, ["a\0b", "\0"], lemmas=["\0", "c"], tags=["\0", "X"])
    (read,) = read_conllu(saved(tmp_path, written([doc])), NLP.vocab)
    assert [token.text for token in read] == ["a\ufffdb", "\ufffd"]
