import gzip
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.grammar.ccg.auto import format_derivation, parse_derivation, read_derivations
from spacy_parsekit.grammar.ccg.derivations import Derivation
from spacy_parsekit.trees import Constituent

HEADER = "ID=sample.1 PARSER=GOLD NUMPARSE=1"
LINE = (
    r"(<T S[dcl] 1 2> (<T NP 0 1> (<L N NN NNP 1\/2 N>) ) (<T S[dcl]\NP 0 2> "
    r"(<L S[dcl]\NP VBZ VBZ melts S[dcl]\NP_7>) (<L RRB -RRB- -RRB- -RRB- RRB>) ) )"
)
ENTRY = f"{HEADER}\n{LINE}\n"


def test_a_line_in_ccgbank_style():
    derivation = parse_derivation(LINE, HEADER)
    assert (derivation.words, derivation.tags) == (["1/2", "melts", ")"], ["NN", "VBZ", "-RRB-"])
    assert derivation.supertags == ["N", r"S[dcl]\NP", "RRB"]
    assert derivation.phrases == [(0, 3, "S[dcl]"), (0, 1, "NP"), (1, 3, r"S[dcl]\NP")]
    assert f"{format_derivation(derivation)}\n" == ENTRY


@pytest.mark.parametrize("word", ["(", ")", ">)", "(<L", "(<T", ":-)", "ID=1", "#", "1\xa0000"])
def test_any_word_is_a_word(word):
    line = f"(<T NP 0 2> (<L NP X X {word} NP>) (<L . X X {word} .>) )"
    assert parse_derivation(line).words == [word, word]
    assert format_derivation(parse_derivation(line)).endswith(line)


@pytest.mark.parametrize(
    "data",
    [
        ENTRY.encode("utf-16"),
        ENTRY.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        gzip.compress(ENTRY.strip().encode()),
        f"# made by a parser\n\n{ENTRY.replace(') )', '))')}".encode(),
    ],
    ids=["utf-16", "windows", "gzip", "comment"],
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "a b.AUTO").write_bytes(data)
    (tmp_path / "notes.txt").write_text("stray")
    assert list(read_derivations(tmp_path)) == [parse_derivation(LINE, HEADER)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (LINE[:-2], "lacks 1 closing"),
        (LINE + " )", "too many"),
        (f"{LINE} {LINE}", "ends before the line"),
        (LINE.replace("NP 0 1", "NP 0 2"), "fewer children"),
        (LINE.replace("] 1 2", "] 0 1"), "more children"),
        (LINE.replace("NN NNP", "NN"), "expected"),
        (LINE.replace("NP 0 1", "NP 0 3"), "expected"),
        ("(S (NP ice))", "expected"),
        ("ID=lonely", "no derivation follows"),
    ],
)
def test_a_faulty_line_is_named_and_can_be_skipped(tmp_path, line, cause):
    path = tmp_path / "bad.auto"
    path.write_text(f"{ENTRY}\n{line}\n{ENTRY}")
    with pytest.raises(InputError, match=f"bad.auto, line 4: .*{cause}"):
        list(read_derivations(path))
    faults = []
    assert len(list(read_derivations(path, on_fault=faults.append))) == 2
    assert [fault.line for fault in faults] == [4]


@given(st.lists(st.sampled_from(["(<T A 0 1>", "(<T B 1 2>", "(<L C t u w C>)", ")", "(<L"])))
def test_any_line_is_refused_or_comes_back(items):
    line, written = " ".join(items), None
    with suppress(ParsekitError):
        written = parse_derivation(line, "ID=1 NUMPARSE=0")
    line = line.replace("> )", ">)")  # a leaf may be read with this space, and is written without
    assert written is None or format_derivation(written).endswith(f"\n{line}")


def test_a_very_deep_derivation():
    line = "(<T N 1 2> (<L N/N X X a N/N>) " * 5000 + "(<L N X X b N>)" + " )" * 5000
    assert format_derivation(parse_derivation(line)).endswith(line)


def test_words_without_a_derivation_are_all_written():
    nodes = [Constituent(0, 1, "NP"), Constituent(1, 2, "N")]
    header, line = format_derivation(Derivation(["a b", "("], ["", "X"], nodes), 7).split("\n")
    assert header == "ID=7 PARSER=parsekit NUMPARSE=0"
    read = parse_derivation(line, header)
    assert (read.words, read.nodes, read.is_full) == (["a_b", "("], nodes, False)


@pytest.mark.parametrize("spans", [[(0, 3), (0, 1), (1, 2), (2, 3)], [(0, 1), (1, 2)]])
def test_spans_that_are_no_derivation_are_refused(spans):
    nodes = [Constituent(*span, "N") for span in spans]
    with pytest.raises(ParsekitError, match='"a b c" cannot be written'):
        format_derivation(Derivation("abc", "XXX", nodes))
