import gzip
import re

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import InputError
from spacy_parsekit.formats.omissions import reporting_omissions
from spacy_parsekit.formats.ptb import format_tree, parse_block, read_trees, split_blocks
from spacy_parsekit.formats.spelling import natural_spaces, unescape_words
from tests.formats.brackets import bracketings

SOLD = "(S (NP (NN Tea)) (VP (VBD was) (VP (VBN poured))) (. .))"
INDENTED = """( (S
    (NP-SBJ=2 (NN Tea) )
    (VP (VBD was)
      (VP (VBN poured)
        (S (NP-SBJ (-NONE- *-1) ))))
    (. .) ))
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "a.ptb").write_text(text, encoding="utf-8")
        return list(read_trees(tmp_path / "a.ptb", **settings))

    return read


@pytest.mark.parametrize(
    "text",
    [
        SOLD,
        f"(TOP {SOLD})",
        f"( (ROOT {SOLD}) )",
        SOLD.replace(" (", "("),
        SOLD.replace(" (", "\n("),
        INDENTED,
        f"*x*x*x*x*\n*x*  Copyright (C 1995  *x*\n*x*x*x*x*\n\n{INDENTED}",
        f"<S ID=1>\n{INDENTED}</S>\n( (-NONE- *) )\n",
        f"<S ID=1> {SOLD} </S>",
        f"<p><s>{INDENTED.strip()}</s></p>",
        f"#12 {SOLD}",
        f"12.\t{INDENTED}",
        SOLD.replace("(NP", "(NP##case=nom|n=sg##").replace("(NN", "(NN##lem=tea##"),
        SOLD.replace("(. .)", "(.)"),
        "(S (NP (NN Tea tea)) (VP (VBD was be) (VP (VBN poured pour))) (. . .))",
        "( (S (CODE <P_2>) (NP (NN Tea-tea)) (VP (VBD was-be) (C 0) (NP *T*-1)\n"
        "(VP (VBN poured-pour) (NP *))) (. .-.)) (ID TALE,1.4))",
    ],
)
def test_spellings_of_one_tree(read, text):
    assert [format_tree(tree) for tree in read(text)] == [SOLD]


def test_words_that_only_look_like_notes_or_markup_stay(read, tmp_path):
    text = "(S (SYM <b>) (CD 0) (SYM *) (CODE x) (JJ well-off))"
    assert [format_tree(tree) for tree in read(f"<s>{text}</s><s>{text}</s>")] == [text] * 2
    (tmp_path / "b.psd").write_text("( (CODE <P_1>))\n( (IP (NP *con*) (NUM 0) (ADJ well-off)))")
    assert [tree.words for tree in read_trees(tmp_path / "b.psd")] == [["0", "well-off"]]


def test_every_line_that_is_passed_over_is_named(read):
    notes = []
    with reporting_omissions(notes.append):
        read(f"<DOC>\n; {SOLD}\n{SOLD}\n(())\n</DOC>")
    named = [(re.search(r"lines? ([\d, ]+) ", note)[1], routine) for note, routine in notes]
    assert named == [("1, 5", True), ("2", False), ("4", True)]


def test_trees_side_by_side(read):
    assert [format_tree(tree) for tree in read(f"{SOLD} {INDENTED.strip()}{SOLD}")] == [SOLD] * 3


def test_function_tags_are_kept_without_indices(read):
    assert read(INDENTED, function_tags=True)[0].constituents[1].label == "NP-SBJ"


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("( (NP (NN a)) (. .) )", "(TOP (NP (NN a)) (. .))"),
        ("(ROOT (UH Hi))", "(TOP (UH Hi))"),
        ("(UH Hi)", "(TOP (UH Hi))"),
        ("(NP (NN a\u2009b))", "(NP (NN a\u2009b))"),
    ],
)
def test_every_word_is_under_one_node(read, text, written):
    assert format_tree(read(text)[0]) == written


@given(bracketings())
def test_reading_agrees_with_nltk(text):
    (block,) = split_blocks(nltk.Tree.fromstring(text).pformat(margin=30).splitlines())
    (tree,) = parse_block(block, "text")
    assert list(zip(tree.words, tree.tags, strict=True)) == nltk.Tree.fromstring(text).pos()
    assert format_tree(tree) == text


@pytest.mark.parametrize(
    ("leaves", "text"),
    [
        ("`` I ca n't , '' she said .", '"I can\'t," she said.'),
        ("L' eau qu' il s' offre dell' anno", "L'eau qu'il s'offre dell'anno"),
        ("un po' e' andato , goin' on , boys' own", "un po' e' andato, goin' on, boys' own"),
        ("No , '' he said", 'No," he said'),
        ("f -LRB- 1\\/2 -RRB- is 5 % of $ 3", "f (1/2) is 5% of $3"),
        ("the cats ' well - known ` toy '", "the cats' well-known 'toy'"),
        ("a \" b \" and ' cats ' :--RRB-", "a \"b\" and 'cats' :-)"),
    ],
)
def test_words_are_spelled_and_spaced_as_people_write(leaves, text):
    pairs = zip(unescape_words(leaves.split()), natural_spaces(leaves.split()), strict=True)
    assert "".join(word + " " * space for word, space in pairs) == text


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"{SOLD}\n{SOLD[:-1]}\n{SOLD}\n", 2, "lacks 1"),
        (f"{INDENTED}\n{INDENTED[:-2]}\n{INDENTED}", 8, "lacks 1"),
        (f"({SOLD[:-1]})\n({SOLD}))\n", 1, "lacks 1"),
        (f"\n{INDENTED.strip()})\n{SOLD}", 2, "too many"),
        (f"{SOLD}\nplain words\n", 2, "expected '\\('"),
        ("(S\n (NP (DT a) b))", 2, "no tag"),
        ("(S (NP the dog) (VP ate it))", 1, "no tag"),
        ("<s> so (S (NN a)) </s>", 1, "expected"),
        ("\n#4:4.[9] S(theme:NP(Head:Na:雨)|Head:VA:下)#", 2, "another notation"),
        ("(S (NN ) (NN a))", 1, "no word"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, line, cause):
    with pytest.raises(InputError, match=rf"a\.ptb, line {line}: .*{cause}"):
        read(text)


def test_reading_can_go_on_past_faults(read):
    faults = []
    trees = read("\n".join([SOLD[:-1], SOLD, SOLD[:-2], f"{SOLD})", SOLD]), on_fault=faults.append)
    assert (len(trees), [fault.line for fault in faults]) == (2, [1, 3, 4])


def test_depth_has_a_setting_and_no_recursion(read):
    text = "(X (T a) " * 12_000 + "(T b)" + ")" * 12_000
    with pytest.raises(InputError, match="max_depth"):
        read(text)
    assert format_tree(read(text, max_depth=12_000)[0]) == text


def test_nested_folders(tmp_path):
    (tmp_path / "02").mkdir()
    (tmp_path / "02" / "b.MRG").write_text(INDENTED.replace("\n", "\r\n"), encoding="utf-16")
    (tmp_path / "a.tree.gz").write_bytes(gzip.compress(SOLD.encode()))
    (tmp_path / "notes.txt").write_text("no trees")
    assert [format_tree(tree) for tree in read_trees(tmp_path)] == [SOLD] * 2


@given(st.lists(st.sampled_from([*"()()  \n", "a", "NP-1", "TOP", "-NONE-", "(T a)", "\u2009"])))
def test_any_input_gives_trees_or_our_error(pieces):
    for block in split_blocks("".join(pieces).split("\n")):
        try:
            trees = parse_block(block, "text")
        except InputError:
            continue
        assert all(tree.constituents[0][:2] == (0, len(tree.words)) for tree in trees if tree.words)
