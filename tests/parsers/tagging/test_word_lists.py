"""Word lists from files and from spacy-lookups-data, and what must teach no lemma."""

import gzip
import json
import runpy
import sys
from collections import Counter

import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_parsekit.errors import InputError
from spacy_parsekit.parsers.tagging.lemmas.lemmatizer import Lemmatizer
from spacy_parsekit.parsers.tagging.lemmas.lexicon import Lexicon
from spacy_parsekit.parsers.tagging.lemmas.word_lists import WordLists
from spacy_parsekit.parsers.tagging.task import TagTask
from spacy_parsekit.text.labels import Labels
from spacy_parsekit.training.corpus import read_treebank
from tests.parsers.tagging.test_lemmas import TAGS, lemmas_of
from tests.pipelines import examples_of, fit, untrained

VERB, NOUN, ADJ = (("VERB", "", "VerbForm=Fin"), ("NOUN", "", ""), ("ADJ", "", ""))
WORDS = st.text("abé^", min_size=1, max_size=6)


def learned(counts, lists):
    first = Lemmatizer.learn(counts, lists, Labels())
    return Lemmatizer.from_state(first.state(), first.rules)


def listing(pairs):
    return WordLists(lexicon=Lexicon.of((*pair.split(":"), "") for pair in pairs))


@given(st.sets(st.tuples(WORDS, WORDS, st.sampled_from(["", "NOUN"]))), WORDS)
def test_a_saved_lexicon_holds_its_entries_and_no_others(entries, other):
    lexicon = Lexicon.from_bytes(Lexicon.of(entries).to_bytes())
    for word in {other, *(word for entry in entries for word in entry[:2])}:
        found = {(lemma, pos) for lemma, kinds in lexicon.lemmas_of(word).items() for pos in kinds}
        assert found == {(lemma, pos) for form, lemma, pos in entries if word in (form, lemma)}


def test_files_of_each_kind_are_read_together(tmp_path):
    files = {
        "own.tsv": b"# a comment\nsaw\tsee\tVERB\n\nmice\tmouse\n",
        "own.json.gz": gzip.compress(json.dumps({"saw": ["sew"], "cafÃ©s": "cafÃ©"}).encode()),
        "xx_lemma_index.json": b'{"noun": ["saw"]}',
        "xx_lemma_exc.json": b'{"adj": {"worse": ["bad"]}}',
        "xx_lemma_lookup_adv.json": b'{"worse": "badly"}',
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    lists = WordLists.load(",".join(str(tmp_path / name) for name in files), "xx")
    assert lists.source == "; ".join(files)
    assert [*map(lists.lexicon.lemmas_of, ["saw", "mice", "cafés", "worse"])] == [
        {"see": ["VERB"], "sew": [""], "saw": ["NOUN"]},
        {"mouse": [""]},
        {"café": [""]},
        {"bad": ["ADJ"], "badly": ["ADV"]},
    ]
    assert lists
    assert not WordLists.load("auto", "xx")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tsv", "went\tgo\nmice mouse\n", r"a\.tsv, line 2: .* tabs"),
        ("a.tsv", "went\tgo\tVBD\n", r"line 1: 'VBD' is no UPOS"),
        ("a.tsv", "\n", "has no words"),
        ("a.json", '{"went": "go",\n"mice"}', r"a\.json, line 2: .* not valid JSON"),
        ("a.json", '["go"]', "must map forms to lemmas"),
        ("a.json", '{"went": 1}', "'went' is not a string"),
        ("absent.json", None, "cannot be read"),
    ],
)
def test_a_faulty_list_is_named_with_its_fault(tmp_path, name, text, message):
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        WordLists.load(str(tmp_path / name), "en")


def test_the_treebank_teaches_under_which_tags_a_list_is_right():
    stems = [first + vowel + last for first in "bcdfg" for vowel in "aeo" for last in "lmnt"]
    counts = {}
    for stem in stems:
        counts |= {(stem + "as", VERB, stem + "ar"): 1, (stem + "as", NOUN, stem + "a"): 1}
        counts |= {(stem + "a", ADJ, stem + "o"): 1}
    verbs = [f"{stem}{end}:{stem}ar" for stem in [*stems, "rot"] for end in ("a", "as", "o")]
    lemmatizer = learned(counts, listing([*verbs, "cuentas:contar", "da:dar", "pintó:pintar"]))
    words = ["Cuentas", "rota", "dá", "da-", "descuentas", "pinte"]
    expected = ["contar", "rotar", "dar", "dar", "descontar", "pintar"]
    assert lemmas_of(lemmatizer, words, VERB) == expected
    assert lemmas_of(lemmatizer, ["cuentas"], NOUN) == ["cuenta"]
    assert lemmas_of(lemmatizer, ["rota"], ADJ) == ["roto"]


def test_listed_lemmas_keep_the_capital_and_are_found_under_case_folding():
    counts = {("Hunde", NOUN, "Hund"): 1, ("Tag", NOUN, "Tag"): 1, ("sagte", VERB, "sagen"): 1}
    lemmatizer = learned(counts, listing(["Äpfel:Apfel", "wußte:wissen"]))
    assert lemmas_of(lemmatizer, ["Äpfel"], NOUN) == ["Apfel"]
    assert lemmas_of(lemmatizer, ["Wusste"], VERB) == ["wissen"]


@pytest.mark.parametrize(("count", "expected"), [(1, "venir"), (9, "vién")])
def test_a_list_overrules_a_lemma_that_is_no_word_unless_it_is_common(count, expected):
    counts = {("vienes", VERB, "vién"): count, ("vive", VERB, "vivir"): 1}
    assert lemmas_of(learned(counts, listing(["vienes:venir"])), ["vienes"], VERB) == [expected]


def lemmatizer_of(nlp):
    tasks = nlp.get_pipe("parser").tasks
    return next(task for task in tasks if isinstance(task, TagTask)).lemmatizer


@pytest.mark.parametrize("fine_tuning", [False, True])
def test_addresses_long_numbers_and_typos_teach_no_lemma(fine_tuning):
    nlp = untrained("parsekit_biaffine", tags=TAGS)
    if fine_tuning:
        fit(nlp, examples_of(nlp, "tiny.conllu"), 1)
    pairs = "zorks:zork wandering:wonder some:someone one:_ Ann:Ann@example.org 555-0123:5550123"
    words, lemmas = zip(*(p.split(":") for p in f"{pairs} Example.org:x".split()), strict=True)
    morphs = ["Number=Plur", "Typo=Yes", *[""] * 5]
    tree = {
        "heads": [0, 0, 0, 2, 0, 0, 0],
        "deps": ["ROOT", "dep", "dep", "goeswith", *["dep"] * 3],
    }
    gold = Doc(nlp.vocab, words, pos=["NOUN"] * 7, lemmas=lemmas, morphs=morphs, **tree)
    fit(nlp, [Example(Doc(nlp.vocab, words), gold)], 1, initialize=not fine_tuning)
    lemmatizer = lemmatizer_of(nlp)
    assert {entry.form for entry in lemmatizer.table} & set(words) == {"zorks"}
    assert not any(part in rule for rule in lemmatizer.rules for part in ("@", "0123", "onder"))


def test_a_trained_component_gets_new_lists_and_keeps_its_weights(tmp_path, monkeypatch):
    nlp = untrained("parsekit_biaffine", tags=TAGS)
    fit(nlp, examples_of(nlp, "tiny.conllu"), 1)
    nlp.to_disk(tmp_path / "model")
    component = tmp_path / "model" / "parser"
    cfg = json.loads((component / "cfg").read_bytes())
    cfg["labels"]["lemma"][-1] = "=\t@example.org"
    (component / "cfg").write_text(json.dumps(cfg))
    weights = (component / "model").read_bytes()
    (tmp_path / "own.tsv").write_text("geese\tgoose\tNOUN\n")
    (tmp_path / "own.conllu").write_text(
        "1\tcats\tcat\tNOUN\tNNS\t_\t0\troot\t_\t_\n2\tdgos\tdog\tNOUN\tNNS\tTypo=Yes\t1\tdep\t_\t_\n\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["", "model/parser", "own.conllu", "--word-lists", "own.tsv"])
    runpy.run_module("spacy_parsekit.training.lemma_table", run_name="__main__")
    nlp = spacy.load(tmp_path / "model")
    doc = nlp(Doc(nlp.vocab, ["geese", "dgos"], pos=["NOUN"] * 2, tags=["NNS"] * 2))
    assert [token.lemma_ for token in doc] == ["goose", "dgo"]
    assert lemmatizer_of(nlp).lists.source == "own.tsv"
    assert (component / "model").read_bytes() == weights
    assert "@" not in (component / "cfg").read_text()


# Model-labelled. Each word gets its UPOS's commonest tag, so most have the wrong features.
EVERYDAY = {
    "ud-small/de_gsd": {
        "VERB": "Mach:machen Gib:geben Iss:essen fuhren:fahren weißt:wissen reise:reisen",
        "AUX": "kannst:können musst:müssen bist:sein",
        "NOUN": "Essen:Essen Äpfel:Apfel Häuser:Haus Fragen:Frage",
        "ADJ": "teure:teuer wärmer:warm",
    },
    "ud-small/es_gsd": {
        "VERB": "Cierra:cerrar Haz:hacer dá:dar cuénta:contar vienes:venir dijiste:decir",
        "NOUN": "cuenta:cuenta cuentas:cuenta lápices:lápiz vino:vino",
        "ADJ": "roto:roto rota:roto felices:feliz",
    },
    "ud-small/fr_gsd": {
        "VERB": "Ferme:fermer Viens:venir portes:porter irai:aller bu:boire buvez:boire",
        "NOUN": "ferme:ferme été:été chevaux:cheval souris:souris",
        "ADJ": "vieille:vieux ouverte:ouvert fraîche:frais",
    },
    "ud-small/it_mixed": {
        "VERB": "Chiudi:chiudere Porta:portare far:fare por:porre andrò:andare letto:leggere",
        "NOUN": "uova:uovo porte:porta letto:letto laghi:lago",
        "ADJ": "rotta:rotto bianchi:bianco vecchi:vecchio",
    },
    "ud/pt_bosque": {
        "VERB": "Ouça:ouvir Põe:pôr fazê:fazer lavá-:lavar durmo:dormir disseste:dizer",
        "NOUN": "cães:cão lençóis:lençol contas:conta jantar:jantar",
        "ADJ": "rota:roto azuis:azul limpa:limpo",
    },
}


@pytest.mark.parametrize("treebank", EVERYDAY)
def test_everyday_words_get_their_lemmas_from_small_lists(shared, treebank):
    pytest.importorskip("spacy_lookups_data", reason="needs the lists of spacy-lookups-data")
    (path,) = (shared / "data" / treebank).glob("*-train.conllu")
    words = [word for doc in read_treebank(path, Vocab()) for word in doc if word.lemma_]
    counts = Counter((w.text, (w.pos_, w.tag_, str(w.morph)), w.lemma_) for w in words)
    lists = WordLists.load("auto", path.name[:2])
    assert "spacy-lookups-data" in lists.source
    lemmatizer = Lemmatizer.learn(counts, lists, Labels())
    assert len(lemmatizer.state()["lexicon"][0]) < 1e6
    tags, errors = Counter(tag for _, tag, _ in counts).most_common(), []
    for pos, text in EVERYDAY[treebank].items():
        forms, gold = zip(*(pair.split(":") for pair in text.split()), strict=True)
        system = lemmas_of(lemmatizer, forms, next(tag for tag, _ in tags if tag[0] == pos))
        errors += [pair for pair in zip(system, gold, strict=True) if pair[0] != pair[1]]
    assert len(errors) <= 1, errors
