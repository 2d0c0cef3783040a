"""A format of annotated text is read, or refused by its name in one message."""

import pytest
from spacy.vocab import Vocab

from spacy_parsekit import InputError, read_conllu, read_ptb
from tests.cli.running import run
from tests.conllu_samples import saved, table


def tabs(text):
    return text.replace(" ", "\t") + "\n\n"


GOLD_2009 = tabs(
    "1 Bees bee bees NNS NN _ _ 2 0 SBJ ROOT _ _ A0\n"
    "2 hum hum hum VBP VB _ _ 0 1 ROOT OBJ Y hum.01 _"
)
WITHOUT_PREDICATES = tabs("1 Go go go VB VB _ _ 0 0 ROOT ROOT _ _")
PREDICTED_2009 = tabs("1 Bees _ bee _ NNS _ _ _ 2 _ SBJ _ _\n2 hum _ hum _ VBP _ _ _ 0 _ ROOT _ _")
CORENLP = tabs("1 Bees bee NNS ANIMAL 2 SBJ\n2 hum hum VBP O 0 ROOT")


@pytest.mark.parametrize("name", ["a.conll", "a.conllu", "a.txt"])
@pytest.mark.parametrize("text", [GOLD_2009 + WITHOUT_PREDICATES, PREDICTED_2009, CORENLP])
def test_conll_2009_and_corenlp_are_read(tmp_path, name, text):
    path = saved(tmp_path, text, name)
    doc, *_ = read_conllu(path, Vocab())
    assert [(t.text, t.lemma_, t.tag_, t.head.i, t.dep_) for t in doc] == [
        ("Bees", "bee", "NNS", 1, "SBJ"),
        ("hum", "hum", "VBP", 1, "ROOT"),
    ]
    assert run("check", path).status == 0


def test_their_other_columns_are_kept_in_misc():
    converted = run("convert", "-", "-", "--to", "conllu", stdin=GOLD_2009).out
    assert "\tPLEMMA=bees|PPOS=NN|PHEAD=0|PDEPREL=ROOT|APRED1=A0\n" in converted
    assert "\tNER=ANIMAL\n" in run("convert", "-", "-", "--to", "conllu", stdin=CORENLP).out


OTHERS = {
    "NEGRA": "#FORMAT 3\n#BOS 7 0 0 1\nEs\tPPER\t--\tSB\t500\n#500\tS\t--\t--\t0\n#EOS 7\n",
    "brat": "T1\tAnimal 0 4\tBees\nT2\tSound 5 8\thum\nR1\tMakes Arg1:T1 Arg2:T2\n",
    "AMR": "# ::id 1\n# ::snt Bees hum\n(h / hum-01\n  :ARG0 (b / bee))\n",
    "Stanford dependencies": "nsubj(hum-2, Bees-1)\nroot(ROOT-0, hum-2)\n",
    "WebAnno": "#FORMAT=WebAnno TSV 3.3\n\n#Text=Bees hum\n1-1\t0-4\tBees\t_\n1-2\t5-8\thum\t_\n",
    "CoNLL-2003": "Bees NNS B-NP O\nlike VBP B-VP O\nOslo NNP B-NP B-LOC\n",
    "CoNLL-2008": tabs("1 Bees bee NNS NNS Bees bee NNS 2 SBJ _ A0"),
    "CoNLL-2012": "bc/a/00/a_01  0  0  Bees  NNS  (TOP(S(NP*)  -  -  -  -  *  -\n",
    "word/TAG": "; 새가 난다\n(S (NP_SBJ 새/NNG + 가/JKS) (VP 날/VV + ㄴ다/EF))\n",
}


@pytest.mark.parametrize("file", ["a.txt", "a.conll", "a.ptb"])
@pytest.mark.parametrize("name", OTHERS)
def test_another_format_is_refused_by_its_name(tmp_path, name, file):
    path = saved(tmp_path, OTHERS[name] * 2, file)
    for command in ("parse", "check"):
        status, out, err = run(command, path)
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert name in err and "--from conllu" not in err
    for read in (read_conllu, read_ptb):
        with pytest.raises(InputError, match=name):
            list(read(path, Vocab()))


def test_an_unknown_table_gets_one_message_whose_advice_works(tmp_path):
    text = tabs("Bees NNS 2 nsubj\nhum VBP 0 root") * 3
    status, out, err = run("check", saved(tmp_path, text))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert run("check", saved(tmp_path, f"{err.split('`')[1]}\n{text}")).status == 0


@pytest.mark.parametrize("file", ["a.txt", "a.tab"])
def test_a_table_of_words_is_not_parsed_as_prose(tmp_path, file):
    status, out, err = run(
        "parse", saved(tmp_path, tabs("Bees NNS 2 SBJ\nhum VBP 0 ROOT") * 2, file)
    )
    assert (status, out) == (2, "") and "Malt-TAB" in err


def test_a_slash_in_a_word_is_no_tag(tmp_path):
    (doc,) = read_ptb(saved(tmp_path, "(NP (NNP AC/DC) (CC and/or) (NN rock))", "a.ptb"), Vocab())
    assert doc.text == "AC/DC and/or rock"


@pytest.mark.parametrize(
    ("name", "withheld", "worded"),
    [
        ("a.conllu", table("1 _ _ NOUN _ _ 2 nsubj\n2 _ _ VERB _ _ 0 root"), table("1 Go")),
        ("a.ptb", "(S (NN ____) (VBP ___))\n", "(S (VB Go))\n"),
    ],
)
def test_a_file_whose_words_are_withheld_is_a_fault(tmp_path, name, withheld, worded):
    path = saved(tmp_path, withheld * 2, name)
    status, out, _ = run("check", path)
    assert status == 1 and out.count("the file has no words") == 1
    assert "the file has no words" in run("convert", path, tmp_path / "b.spacy").err
    assert run("check", saved(tmp_path, withheld + worded, name)).status == 0


def test_a_shifted_row_of_conll_2009_is_a_fault(tmp_path):
    path = saved(tmp_path, GOLD_2009 + GOLD_2009.replace("hum\t", "hum\ton\t", 1))
    with pytest.raises(InputError, match="line 5: expected 15 columns"):
        list(read_conllu(path, Vocab()))


def test_gold_features_count_also_if_the_first_sentences_have_none(tmp_path):
    path = saved(tmp_path, GOLD_2009 * 200 + WITHOUT_PREDICATES.replace("_", "Mood=Imp", 1))
    assert str(list(read_conllu(path, Vocab()))[-1][0].morph) == "Mood=Imp"
