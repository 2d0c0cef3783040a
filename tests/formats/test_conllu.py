import csv
import io
from contextlib import suppress

import conllu
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.vocab import Vocab

from spacy_parsekit.errors import InputError
from spacy_parsekit.formats.conllu import FORM, format_sentence, read_sentences
from spacy_parsekit.treebanks.conllu.docs import read_conllu
from tests.conllu_samples import RICH, saved, table, written

PLAIN = table("1 Ice ice NOUN NN _ 2 nsubj\n2 melts melt VERB VBZ _ 0 root")


def reread(path, **settings):
    return "".join(map(format_sentence, read_sentences(path, **settings)))


def test_words_and_heads_are_those_of_the_conllu_library(tmp_path):
    read = read_sentences(saved(tmp_path, RICH))
    for sentence, expected in zip(read, conllu.parse(RICH), strict=True):
        words = expected.filter(id=lambda value: isinstance(value, int))
        assert [row[FORM] for row in sentence.words] == [word["form"] for word in words]
        assert sentence.heads == [word["head"] for word in words]


@pytest.mark.parametrize(
    "text",
    [
        RICH.rstrip("\n"),
        "\n\n" + RICH.replace("\n\n", "\n \t\n\n\n"),
        RICH.replace("\n1\t", "\n\n1\t"),
        RICH.replace("_\n", "_ \n").replace("No\n", "No\t\n"),
        RICH.replace("\n# text", "\n\n# text"),
    ],
    ids=range(5),
)
def test_loose_files_read_as_the_clean_one(tmp_path, text):
    assert reread(saved(tmp_path, text)) == RICH


QUOTES = table("""
    # text = "Run, Jo"
    1 " " PUNCT `` _ 2 punct SpaceAfter=No
    2 Run run VERB VB Case=Acc,Nom 0 root SpaceAfter=No
    3 , , PUNCT , _ 4 punct
    4 Jo Jo PROPN NNP _ 2 vocative SpaceAfter=No
    5 " " PUNCT _ _ 2 punct
""")


@pytest.mark.parametrize("text", [QUOTES + RICH, QUOTES.partition("\n")[2]], ids=range(2))
@pytest.mark.parametrize("width", [10, 12])
@pytest.mark.parametrize("missing", ["_", ""])
@pytest.mark.parametrize("quoted", ['"', '",', "all"])
def test_a_spreadsheets_copy_reads_as_the_clean_file(tmp_path, text, width, missing, quoted):
    def saved_cell(cell):
        if quoted == "all" or set(cell) & set(quoted):
            csv.writer(out := io.StringIO(), quoting=csv.QUOTE_ALL).writerow([cell])
            return out.getvalue().strip()
        return cell

    rows = [[missing if c == "_" else c for c in line.split("\t")] for line in text.splitlines()]
    lines = ["\t".join(map(saved_cell, row + [""] * (width - len(row)))) for row in rows]
    assert reread(saved(tmp_path, "\r\n".join(lines))) == text


@pytest.mark.parametrize("rows", ['# text = """" a\n1 """"\n2 a', '1 "hi"', '1 "a,b"\n2 "'])
def test_quotes_that_are_part_of_a_word_stay(tmp_path, rows):
    assert reread(saved(tmp_path, table(rows))) == table(rows)


def test_a_true_column_declaration_is_kept_at_the_start(tmp_path):
    declared = "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC\n" + PLAIN
    assert reread(saved(tmp_path, declared * 2)) == declared + PLAIN


@pytest.mark.parametrize("following", [f"# sent_id = b\n{PLAIN}", PLAIN])
def test_comments_without_words_do_not_join_the_next_sentence(tmp_path, following):
    faults, text = [], f"{PLAIN}# sent_id = a\n# text = Lost.\n\n{following}"
    assert reread(saved(tmp_path, text), on_fault=faults.append) == PLAIN + following
    assert [(fault.line, "sentence a" in fault.cause) for fault in faults] == [(4, True)]


def test_conll_x_reads_with_ten_columns_or_eight(tmp_path):
    projective = PLAIN.replace("nsubj\t_\t_", "nsubj\t2\tnsubj").replace("root\t_\t_", "root\t0\tx")
    assert reread(saved(tmp_path, projective, "a.conll")) == PLAIN
    assert reread(saved(tmp_path, PLAIN.replace("\t_\t_\n", "\n"), "a.conllx")) == PLAIN


def test_conllu_plus_keeps_its_own_columns_in_misc(tmp_path):
    text = "# global.columns = ID HEAD FORM X:NE\n1\t2\tRio\tB-LOC\n2\t0\tsleeps\t*\n"
    expected = table("1 Rio _ _ _ _ 2 _ _ X:NE=B-LOC\n2 sleeps _ _ _ _ 0")
    assert reread(saved(tmp_path, text, "a.conllup")) == expected


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        ("1 a _ _ _ _ 2\n2 b _ _ _ _ 1\n3 c _ _ _ _ 0", 2, "cycle"),
        ("1 a _ _ _ _ 0\n2 b _ _ _ _ 9", 3, "head 9, but the sentence has 2 words"),
        ("1 a _ _ _ _ 0\n2 b _ _ _ _ 0", 3, "one root"),
        ("1 a _ _ _ _ -1", 2, "must be a number"),
        ("1 a\n3 b", 3, "expected the ID 2"),
        ("1 a\n1 b", 3, "blank line"),
        ("1 a\n# text = b\n1 b", 3, "blank line"),
        ("1 a _ _ _ _ _ _ _ _ _", 2, "found 11"),
        ("1-3 ab\n1 a\n2 b", 2, "runs past"),
        ("1-2 ab\n1 a\n2-3 bc\n2 b\n3 c", 4, "overlaps"),
        ("1 a\n1-2 ab\n2 b", 3, "must run from 2"),
        ("1 a\n2.1 b", 3, "must follow word 2"),
        ("0.1 a", 2, "no words"),
    ],
)
def test_a_fault_names_file_line_and_cause(tmp_path, rows, line, cause):
    path = saved(tmp_path, table(f"# sent_id = s7\n{rows}") + PLAIN)
    with pytest.raises(
        InputError, match=rf"sample\.conllu, line {line}: in sentence s7, .*{cause}"
    ):
        reread(path)
    faults = []
    assert reread(path, on_fault=faults.append) == PLAIN
    assert [fault.line for fault in faults] == [line]


def test_a_file_cut_off_after_its_comments_is_a_fault(tmp_path):
    with pytest.raises(InputError, match=r"line 4: .*ends before"):
        reread(saved(tmp_path, PLAIN + "# text = Lost words\n"))


def test_words_only_does_not_look_at_trees(tmp_path):
    path = saved(tmp_path, table("1 a x ?? _ _ 7 y 0:z\n1.1 e\n2 b _ _ _ _ two"))
    assert reread(path, words_only=True) == table("1 a\n2 b")


SCRAPS = [*"\t\n _#|=-.0129²٣\u0301\u00a0\x85", "1-2", "3.1", "root", "a=b=c", "POS=x", "9" * 5000]


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(0, len(RICH)), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=4
    )
)
def test_any_damage_gives_docs_or_our_own_error(tmp_path_factory, edits):
    text = RICH
    for place, length, scrap in edits:
        text = text[:place] + scrap + text[place + length :]
    path = saved(tmp_path_factory.getbasetemp(), text)
    docs = None
    with suppress(InputError):
        docs = list(read_conllu(path, Vocab()))
    assert docs is None or written(docs) == reread(path)
