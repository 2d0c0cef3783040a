import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.util import get_lang_class
from spacy.vocab import create_vocab

from spacy_parsekit import register_getters
from spacy_parsekit.annotations.noun_chunks import use_ud_noun_chunks

POS = {"N": "NOUN", "P": "PRON", "V": "VERB", ".": "PUNCT", "_": "X"}


def parsed(analysis, vocab):
    """Each word is form/class/head/label, with heads counted from 0. A form that opens with `+`
    has no space before it.
    """
    words, classes, heads, labels = zip(
        *(item.split("/") for item in analysis.split()), strict=True
    )
    return Doc(
        vocab,
        words=[word.removeprefix("+") for word in words],
        spaces=[not word.startswith("+") for word in (*words[1:], "+")],
        pos=[POS[name] for name in classes],
        heads=[*map(int, heads)],
        deps=list(labels),
    )


def chunks(doc):
    return [chunk.text for chunk in doc.noun_chunks]


@pytest.fixture(scope="module")
def vocab():
    vocab = spacy.blank("en").vocab
    use_ud_noun_chunks(vocab)
    return vocab


@pytest.mark.parametrize(
    ("analysis", "expected"),
    [
        ("is/V/4/cop still/_/4/advmod not/_/4/advmod a/_/4/det pilot/N/4/ROOT", "a pilot"),
        ("not/_/1/advmod rain/N/1/ROOT", "rain"),
        ("very/_/1/advmod old/_/2/amod maps/N/2/ROOT", "very old maps"),
        ("about/_/1/advmod ten/_/2/nummod maps/N/2/ROOT", "about ten maps"),
        ("the/_/2/det then/_/2/advmod mayor/N/2/ROOT", "the then mayor"),
        ('the/_/2/det "/./2/punct +Act/N/2/ROOT +"/./2/punct', 'the "Act"'),
        ("the/_/2/det “/./2/punct +Act/N/2/ROOT +,/./2/punct +”/./2/punct", "the “Act,”"),
        ('"/./2/punct +the/_/2/det Act/N/2/ROOT +"/./2/punct', "the Act"),
        ('"/./1/punct +new/_/3/amod +"/./1/punct maps/N/3/ROOT', '"new" maps'),
        ('a/_/4/det "/./2/punct +new/_/4/amod +"/./2/punct map/N/4/ROOT', 'a "new" map'),
        ('the/_/2/det "/./2/punct +war/N/2/ROOT within/_/2/acl +"/./2/punct', "war"),
        ("the/_/2/det (/./2/punct +map/N/2/ROOT +)/./2/punct", "the (map)"),
        ("the/_/1/det dogs/N/3/nmod:poss +'/_/1/case food/N/3/ROOT", "the dogs' food"),
    ],
)
def test_a_chunk_has_no_adverb_of_the_clause_and_no_lone_quote(analysis, expected, vocab):
    assert chunks(parsed(analysis, vocab)) == [expected]


def test_coordination_tells_the_two_schemes_apart(vocab):
    own = "cats/N/0/ROOT and/_/0/cc also/_/3/advmod dogs/N/0/conj"
    assert chunks(parsed(own, vocab)) == ["cats", "also dogs"]
    assert chunks(parsed(own.replace("0/cc", "3/cc"), vocab)) == ["cats", "dogs"]


def blank_vocab(language):
    """Unlike `spacy.blank`, this needs no library for the language's tokenizer."""
    return create_vocab(language, get_lang_class(language).Defaults)


LOADERS = [
    lambda doc, vocab: next(DocBin(docs=[doc]).get_docs(vocab)),
    lambda doc, vocab: Doc(vocab).from_bytes(doc.to_bytes()),
    lambda doc, vocab: Doc(vocab).from_json(doc.to_json()),
]
CLAUSE = "we/P/4/nsubj rain/N/4/obj at/_/3/case sea/N/4/obl saw/V/4/ROOT"


@pytest.mark.parametrize("load", LOADERS)
def test_loaded_docs_get_the_chunks_of_their_own_scheme(load, vocab):
    earlier, bare = blank_vocab("en"), spacy.vocab.Vocab()
    register_getters()
    for blank in (earlier, blank_vocab("en"), bare):
        loaded = load(parsed(CLAUSE, vocab), blank)
        assert chunks(loaded) == chunks(loaded.copy()) == ["we", "rain", "sea"]
    either = parsed("just/_/1/advmod rain/N/1/ROOT", vocab)
    assert chunks(load(either, earlier)) == ["just rain"]


@pytest.mark.parametrize("language", ["de", "fa", "hu", "id", "ja", "ms", "nb", "sv"])
def test_objects_and_obliques_come_out_where_spacys_rules_miss_them(language):
    of_parser = blank_vocab(language)
    use_ud_noun_chunks(of_parser)
    doc = parsed(CLAUSE, of_parser)
    assert [chunk.root.text for chunk in doc.noun_chunks] == ["we", "rain", "sea"]
    register_getters()
    for load in LOADERS:
        assert chunks(load(doc, blank_vocab(language))) == chunks(doc)


def test_the_chunks_of_spacys_rules_for_ud_stay():
    vocab = blank_vocab("id")
    use_ud_noun_chunks(vocab)
    doc = parsed("kucing/N/2/nsubj hitam/_/0/amod tidur/V/2/ROOT malam/N/2/obl", vocab)
    assert chunks(doc) == ["kucing hitam", "malam"]


def test_a_label_with_a_colon_is_not_enough_for_ud():
    register_getters()
    analysis = "just/_/1/x:y rain/N/1/ROOT"
    assert chunks(parsed(analysis, blank_vocab("en"))) == ["just rain"]
    with pytest.raises(NotImplementedError, match="E894"):
        chunks(parsed(analysis, blank_vocab("hu")))
