"""The segmenter and the clitics, on made-up languages whose test words are partly new."""

import pickle
import random
import re

import pytest
import regex
import spacy
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.training.corpus import corpus
from spacy_parsekit.treebanks.conllu.docs import score_dependencies
from tests.conllu_samples import saved, written
from tests.tokenizer.treebanks import (
    CONFIG,
    as_conllu,
    rows,
    texts,
    trained,
    with_and_without_templates,
)


def stems(rng, syllables, sizes, joiner=""):
    """Return a function that draws from 600 stems, a few of them often."""
    made = [joiner.join(rng.choices(syllables, k=rng.choice(sizes))) for _ in range(600)]
    weights = [1 / rank for rank in range(3, 603)]
    return lambda: rng.choices(made, weights)[0]


def japanese(rng):
    noun = stems(rng, [chr(0x4E00 + 7 * i) for i in range(300)], [1, 2, 2])
    loan = stems(rng, "アカサタナマラキシトルン", [3, 4, 5])

    def phrase():
        return f"{rng.choice([noun, noun, loan])()}|{rng.choice(['は', 'を', 'に', 'から'])}"

    return lambda: f"{phrase()}|{noun()}|{phrase()}|{rng.randrange(999)}|{noun()}る|。"


def thai(rng):
    syllables = [a + b + c for a in "กขคงจดตบปมรลสห" for b in ("า", "ี", "ู้", "ั") for c in "นมกง"]
    word = stems(rng, syllables, [1, 1, 2])
    return lambda: " ".join("|".join(word() for _ in range(5)) for _ in range(2))


def vietnamese(rng):
    syllables = [
        a + b
        for a in ["b", "c", "đ", "h", "l", "m", "ng", "ph", "s", "th", "tr", "v"]
        for b in "aàếọơư"
    ]
    word = stems(rng, [s + end for s in syllables for end in ("", "n", "ng", "c")], [1, 2], "_")
    return lambda: " ".join(word() for _ in range(9)) + "|."


def arabic(rng):
    stem = stems(rng, "تجحدرسشصطعفقمن", [3, 4])
    forms = [
        "{0}",
        "{0}ة",
        "ال{0}",
        "و+{0}",
        "ب+ال{0}",
        "{0}+هم",
        "لل{0}=ل+ال{0}",
        "{0}تها={0}ة+ها",
    ]
    return lambda: " ".join(rng.choice(forms).format(stem()) for _ in range(8)) + "|."


def portuguese(rng):
    stem = stems(rng, [a + b for a in "bcdfmprtv" for b in "aeiou"], [2, 3])
    forms = ["{0}", "{0}r", "{0}-{0}", "{0}u-se={0}u+se", "{0}r-lhe-á={0}rá+lhe", "do=de+o"]
    return lambda: " ".join(rng.choice(forms).format(stem()) for _ in range(8)) + "|."


LANGUAGES = {"ja": japanese, "th": thai, "vi": vietnamese, "ar": arabic, "pt": portuguese}


@pytest.fixture(scope="module")
def pipelines(tmp_path_factory):
    """Map each language to a trained pipeline and a held-out file."""
    found = {}
    for lang, language in LANGUAGES.items():
        sentence = language(random.Random(0))
        train, test = (
            saved(tmp_path_factory.mktemp(lang), "".join(as_conllu(sentence()) for _ in range(n)))
            for n in (300, 50)
        )
        found[lang] = trained(lang, train), test
    return found


@pytest.mark.parametrize(
    ("lang", "floor"), [("ja", 0.95), ("th", 0.88), ("vi", 0.88), ("ar", 0.98), ("pt", 0.99)]
)
def test_words_of_held_out_text_before_and_after_saving(pipelines, lang, floor, tmp_path):
    nlp, test = pipelines[lang]
    examples = list(corpus(test, gold_words=False, sentences_per_doc=10)(nlp))
    assert score_dependencies(examples)["parsekit_words"] > floor
    assert (nlp.tokenizer.segmenter is not None) == (lang in ("ja", "th", "vi"))
    nlp.to_disk(tmp_path)
    text = examples[0].reference.text
    for other in (spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp.tokenizer))):
        assert written([other(text)]) == written([nlp(text)])


@pytest.mark.parametrize(
    ("lang", "expected"),
    [
        ("ar", "للغخذ=ل+الغخذ غخذتها=غخذة+ها و+غخذ"),
        ("pt", "Zigou-se=Zigou+se ZIGOU-SE=ZIGOU+SE (|zigar-lhe-á=zigará+lhe|) zigo-zago"),
    ],
)
def test_clitics_on_new_words_need_not_be_substrings(pipelines, lang, expected):
    text = re.sub(r"=[\w+]+|[+|]", "", expected)
    doc = pipelines[lang][0](text)
    assert doc.text == text
    assert rows(written([doc])) == rows(as_conllu(expected))


def test_a_small_treebank_gets_its_words_with_spaces_back(tmp_path):
    sentences = as_conllu("Học_sinh đọc sách|.") + as_conllu("Cô ấy đến Hà_Nội|.")
    nlp = trained("xx", saved(tmp_path, sentences * 4))
    assert texts(nlp("Học sinh đến Hà Nội.")) == ["Học sinh", "đến", "Hà Nội", "."]


PARTS = [
    *" \n\u00a0\x1c.は一アกูa7",
    "  ",
    "ก้",
    "ba",
    "👋🏿",
    "🇳🇴",
    "👩‍🔬",
    "e\u0301",
    "http://a.b/c",
]


@given(st.lists(st.sampled_from(PARTS), max_size=12).map("".join))
def test_text_whitespace_and_clusters_are_kept(pipelines, text):
    chunks = re.finditer(r"\S+|\s", text)
    starts = {c.start() + m.start() for c in chunks for m in regex.finditer(r"\X", c[0])}
    for lang in ("ja", "th", "vi"):
        nlp = pipelines[lang][0]
        doc = nlp(text)
        assert doc.text == text
        assert {token.idx for token in doc} <= starts
        spaces = [[t.idx for t in d if t.is_space] for d in (doc, nlp.tokenizer.base(text))]
        in_words = [t.idx + i for t in doc if not t.is_space for i in range(len(t))]
        assert spaces[0] == [i for i in spaces[1] if i not in in_words]
        assert all(t.is_space or not re.search(r"[^\S\n ]|\n *\n", t.text) for t in doc)


@given(st.lists(st.sampled_from(["zigou", "Zago", "do", "r", *"-,(7", "se", "-lhe-á"]), min_size=1))
def test_templates_hide_no_clitic(pipelines, parts):
    fast, slow = with_and_without_templates(pipelines["pt"][0], "".join(parts))
    assert fast == slow


def test_addresses_and_emoji_stand_alone(pipelines):
    words = texts(pipelines["ja"][0]("一はhttps://a.org/b?c=1から👋🏿にjo@a.orgを"))
    assert {"https://a.org/b?c=1", "👋🏿", "jo@a.org"} <= set(words)


def test_the_users_settings_win_over_the_segmenter(pipelines):
    nlp = spacy.blank("ja", config=CONFIG).from_bytes(pipelines["ja"][0].to_bytes())
    assert texts(nlp("アカサからタナマは")) == ["アカサ", "から", "タナマ", "は"]
    nlp.tokenizer.add_special_case("からタ", [{"ORTH": "か", "NORM": "ka"}, {"ORTH": "らタ"}])
    nlp.tokenizer.token_match = re.compile(r"#\w+").match
    doc = nlp("アカサからタナマは #アカサは")
    assert texts(doc) == ["アカサ", "か", "らタ", "ナマ", "は", "#アカサは"]
    assert doc[1].norm_ == "ka"


def test_a_damaged_segmenter_is_refused(pipelines):
    data = pipelines["ja"][0].tokenizer.to_bytes()
    start = data.index(b"table") + 100
    with pytest.raises(InputError, match="damaged"):
        spacy.blank("ja", config=CONFIG).tokenizer.from_bytes(
            data[:start] + b"?" * 50 + data[start + 50 :]
        )


@pytest.mark.parametrize("lang", ["zh", "ko"])
def test_a_language_with_an_external_segmenter_trains_without_it(lang, tmp_path):
    nlp = trained(lang, saved(tmp_path, as_conllu("나는 간다|.")))
    assert texts(nlp("너는 온다.")) == ["너는", "온다", "."]


def test_a_pipeline_saved_with_spacys_segmenter_keeps_it(tmp_path):
    old = spacy.blank("zh")
    old.config["nlp"]["tokenizer"] = CONFIG["nlp"]["tokenizer"]
    old.to_disk(tmp_path / "old")
    spacy.load(tmp_path / "old").to_disk(tmp_path / "again")
    from_bytes = spacy.blank("zh", config=CONFIG).from_bytes(old.to_bytes())
    for nlp in (spacy.load(tmp_path / "again"), from_bytes):
        assert texts(nlp("我们走")) == ["我", "们", "走"]


def test_a_pkuseg_model_is_refused():
    config = {**CONFIG, "initialize": {"tokenizer": {"pkuseg_model": "news"}}}
    with pytest.raises(ParsekitError, match="ChineseTokenizer"):
        spacy.blank("zh", config=config).initialize()
