"""Text is cut as a reader sees it, and a small treebank comes back as it went in."""

import random
import re

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.treebanks.conllu.docs import read_conllu
from tests.conllu_samples import saved, table, written
from tests.tokenizer.treebanks import CONFIG, as_conllu, rows, texts, trained

HAN = [
    "我们|喜欢|音乐|.",
    "老师|喜欢|图书馆|.",
    "学生|在|图书馆|看书|.",
    "朋友|明天|去|北京|看|电影|.",
]
FRENCH = "l'|eau qu'|il l'|air l'|or d'|or d'|eau au=à+le Au=à+le Jo+'s Al+'s Ed+'s '|mot|' dit|."
MARKS = "\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2069\ufeff\u00ad"


@pytest.fixture(scope="module")
def english():
    return spacy.load("spacy_parsekit", exclude=["parser"])


@pytest.fixture(scope="module")
def chinese(tmp_path_factory):
    nlp = trained("zh", saved(tmp_path_factory.mktemp("zh"), "".join(map(as_conllu, HAN))))
    assert nlp.tokenizer.segmenter
    return nlp


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    return trained("fr", saved(tmp_path_factory.mktemp("fr"), as_conllu(FRENCH) * 3))


@pytest.fixture(scope="module")
def untrained():
    return spacy.blank("xx", config=CONFIG)


def is_cut(nlp, expected):
    text = re.sub(r"=[\w+]+|[+|]", "", expected)
    return rows(written([nlp(text)])) == rows(as_conllu(expected))


@given(st.data())
def test_invisible_marks_move_no_cut(english, chinese, untrained, data):
    for nlp, plain in (
        (english, "\"Jo's bus (no. 5) can't go.\" It left."),
        (untrained, "Они ушли. (שלום) ok!"),
        (chinese, "我们喜欢音乐. 老师看书."),
    ):
        text = plain
        for place in data.draw(st.lists(st.integers(0, len(plain)), max_size=5)):
            text = text[:place] + data.draw(st.sampled_from(MARKS)) + text[place:]
        doc = nlp(text)
        assert doc.text == text
        assert [re.sub(f"[{MARKS}]", "", word) for word in texts(doc)] == texts(nlp(plain))


def test_a_mark_keeps_a_special_cases_norms_and_alone_is_a_token(english):
    assert [token.norm_ for token in english("\u202agonna")] == ["going", "to"]
    assert texts(english("a \u200f\u200f b")) == ["a", "\u200f\u200f", "b"]


@pytest.mark.parametrize("terminal", "。｡！？।॥۔؟։።။។")
def test_a_terminal_that_the_treebank_lacks_comes_off(english, chinese, untrained, terminal):
    for nlp in (english, untrained):
        assert is_cut(nlp, f"(|गया|)|{terminal}|वह आया|{terminal} left|{terminal}|We")
    assert is_cut(chinese, f"图书馆|{terminal}|学生|看书|{terminal}")


def test_a_decimal_point_a_special_case_and_the_treebank_keep_a_terminal(tmp_path):
    nlp = trained("xx", saved(tmp_path, as_conllu("Wham！ sang|。") * 2))
    nlp.tokenizer.add_special_case("娘。s", [{"ORTH": "娘。s"}])
    assert is_cut(nlp, "３．５ 娘。s Wham！ 娘|．|s")


def test_the_modifier_apostrophe_is_an_apostrophe_but_no_quote(french, english):
    assert is_cut(french, "lʼ|eau Lʼ|ombre quʼ|il Joʼs=Jo+ʼs ʼyan hózinʼ|,")
    assert is_cut(english, "do+nʼt Sabine+ʼs")


def test_a_token_in_capitals_has_words_in_capitals(french):
    assert is_cut(french, "AU=À+LE Au=à+le")


def test_a_hyphen_goes_with_any_pronoun_if_it_goes_with_some(tmp_path):
    inverted = "dit|-il a|-t-il est|-ce sont|-ils fait|-elle suis|-je celle-ci celui-ci fois|-ci"
    compounds = "chou-fleur wagon-lit oiseau-mouche mot-clé timbre-poste loup-garou chez-moi"
    pronouns = ["il", "ils", "elle", "je", "tu", "le", "moi", "vous", "en"]
    tagged = "\n".join(f"{i} {p} _ PRON _ PronType=Prs" for i, p in enumerate(pronouns, 1))
    nlp = trained("fr", saved(tmp_path, as_conllu(f"{inverted} {compounds}") + table(tagged)))
    assert is_cut(nlp, "veux|-tu|? Ira|-t-elle Rends|-le|-moi|. DIS|-TU allez|-vous")
    assert is_cut(nlp, "rendez-vous|, chez-moi ceux-ci Aix-en-Othe sous-titre")


@pytest.mark.parametrize("end", ["\n", "\r\n", " \n  "])
def test_a_line_end_cuts_no_word_of_a_script_without_spaces(chinese, end):
    text = f"老师喜{end}欢图书{end}馆.学生{end}看书{end}{end}朋友"
    doc = chinese(text)
    assert doc.text == text
    words = [token.norm_ for token in doc if not token.is_space]
    assert words == ["老师", "喜欢", "图书馆", ".", "学生", "看书", "朋友"]
    assert [token.i for token in doc if token.is_space] == [5, 7]
    assert texts(chinese("图书\n\n馆 ab\ncd")).count("\n") == 1
    assert "\n\n" in texts(chinese("图书\n\n馆"))


def test_multiword_tokens_can_stay_whole(french, tmp_path):
    block = {"@tokenizers": "spacy_parsekit.Tokenizer.v2", "split_multiwords": False}
    whole = {"nlp": {"tokenizer": block}}
    french.to_disk(tmp_path / "split")
    spacy.load(tmp_path / "split", config=whole).to_disk(tmp_path / "whole")
    assert is_cut(spacy.load(tmp_path / "whole"), "(|au|) l'|eau Jo's")
    english = spacy.load("spacy_parsekit", exclude=["parser"], config=whole)
    doc = english("Jo's/Al's can't, 5pm")
    assert [token.norm_ for token in doc] == ["jo's", "/", "al's", "can't", ",", "5", "p.m."]
    assert not doc.user_data


# A language, its syllables, its stop, and what stands between its words.
SCRIPTS = [
    ("en", "ba do ki lu mer son ta ve", ".", " "),
    ("fr", "bé ço dè la mû ri sa tô", "?", " "),
    ("ru", "ба во ди жу ло мя ны щё", "!", " "),
    ("el", "βα γο δι λυ μέ νη ρω σά", ";", " "),
    ("he", "בא גו די לה מע נק רש תי", ".", " "),
    ("ar", "با تو جي دع رق سم كن له", "؟", " "),
    ("hi", "का खि गु ते नो म्य रा सं", "।", " "),
    ("ko", "가 노 디 루 며 서 은 하", ".", " "),
    ("zh", "山 水 火 木 金 土 日 月 人 口 手 心 天 地 石 田", "。", "|"),
    ("ja", "あ か さ の ト ル ン 山 水 火 木 金", "。", "|"),
    ("th", "กา ขี คู งำ จะ ดี ตู้ น้ำ มา รู้", "ฯ", "|"),
]


def random_treebank(rng, syllables, stop, gap):
    """Each spelling has one analysis, and most of the unusual ones occur only once or twice."""
    syllables = syllables.split()
    spellings = sorted({"".join(rng.choices(syllables, k=3)) for _ in range(90)})
    rng.shuffle(spellings)
    word = iter(spellings).__next__
    forms = ["{0}={1}+{2}", "{0}|,", "(|{0}|)", "{0}|%", "«|{0}|»"]
    if gap == " ":
        forms += ["{0}+{1}", "{0}-{1}", "{0}|-|{1}", "{0}|-{1}", "{0}'|{1}", "{0}+'{1}", "{0}."]
        forms += ["{0}|{1}", "{0}/{1}", "12|{0}", "{3}={1}+{2}"]
    items = [word() for _ in range(12)]
    items += [form.format(word(), word(), word(), syllables[0]) for form in rng.sample(forms, 5)]
    return [gap.join(rng.choices(items, k=rng.randint(2, 7))) + f"|{stop}" for _ in range(15)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script[0])
def test_a_small_treebank_comes_back(script, seed, tmp_path):
    lang, *settings = script
    sentences = random_treebank(random.Random(f"{lang}{seed}"), *settings)
    path = saved(tmp_path, "".join(map(as_conllu, sentences)))
    nlp = trained(lang, path)
    for gold in read_conllu(path, nlp.vocab):
        assert rows(written([nlp(gold.text)])) == rows(written([gold]))
