"""The spaces of treebanks that have neither `# text` nor `SpaceAfter`."""

import pytest
import spacy
from spacy.vocab import Vocab

from spacy_parsekit import read_conllu
from spacy_parsekit.training.corpus import corpus, read_treebank
from spacy_parsekit.treebanks.registry import guessed_spacing
from tests.conllu_samples import RICH, saved, table, validation_errors, written


def rows(words):
    return table("\n".join(f"{n} {word}" for n, word in enumerate(words.split(), 1)))


def brackets(words):
    return f"(S {' '.join(f'(X {word})' for word in words.split())})\n"


@pytest.mark.parametrize(("name", "spell"), [("a.conllu", rows), ("a.ptb", brackets)])
@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("猫 在 睡觉 。", "猫在睡觉。"),
        ("她 2019 年 去 了 New York .", "她2019年去了New York."),
        ("「 コーヒー 」 を ください", "「コーヒー」をください"),
        ("แมว กิน ปลา", "แมวกินปลา"),
        ("고양이가 잔다", "고양이가 잔다"),
        ("They call it 茶 there", "They call it 茶 there"),
    ],
)
def test_the_script_tells(tmp_path, name, spell, words, text):
    path = saved(tmp_path, spell(words), name)
    assert [doc.text for doc in read_treebank(path, Vocab())] == [text]
    assert guessed_spacing(path) == ("punctuation" if text == words else "script")


@pytest.mark.parametrize("offsets", ["start_char={}|end_char={}", "ner=O|TokenRange={}:{}"])
def test_offsets_tell(tmp_path, offsets):
    first, second, third = (offsets.format(*pair) for pair in ((7, 10), (11, 15), (15, 16)))
    text = table(f"1-2 Zum {'_ ' * 7}{first}\n1 Zu\n2 dem\n3 Wohl {'_ ' * 7}{second}")
    path = saved(tmp_path, text[:-1] + table(f"4 ! {'_ ' * 7}{third}"))
    (doc,) = read_conllu(path, Vocab())
    assert (doc.text, guessed_spacing(path)) == ("Zum Wohl!", None)
    assert written([doc]) == path.read_text("utf-8")


@pytest.mark.parametrize(("name", "spell"), [("a.conllu", rows), ("a.ptb", brackets)])
def test_no_space_follows_a_full_width_stop_in_a_paragraph(tmp_path, name, spell):
    path = saved(tmp_path, spell("猫 睡觉 。") + spell("แมว กิน") * 2, name)
    (example,) = corpus(path, sentences_per_doc=3)(spacy.blank("xx"))
    assert example.reference.text == "猫睡觉。แมวกิน แมวกิน"


def test_what_a_file_states_holds(tmp_path):
    path = saved(tmp_path, "# text = 猫 睡觉\n" + rows("猫 睡觉"))
    assert [doc.text for doc in read_conllu(path, Vocab())] == ["猫 睡觉"]
    assert guessed_spacing(saved(tmp_path, rows("Go on") + RICH)) is None


def test_a_parse_is_written_with_those_spaces(tmp_path):
    (doc,) = read_conllu(saved(tmp_path, rows("猫 睡觉")), Vocab())
    doc[0].head, doc[0].dep_, doc[1].dep_ = doc[1], "nsubj", "ROOT"
    assert "# text = 猫睡觉\n" in written([doc])
    assert not validation_errors(written([doc]))


def test_a_stop_of_any_script_follows_its_word(tmp_path):
    (doc,) = read_treebank(saved(tmp_path, brackets("वह आया ।"), "a.ptb"), Vocab())
    assert doc.text == "वह आया।"
