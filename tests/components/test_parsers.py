"""What holds for every learned parser. Add a new one to `PARSERS` in tests/pipelines.py."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_parsekit import InputError, ParsekitError
from spacy_parsekit.trees import dependency_fault
from tests.pipelines import PARSERS, VARIANTS, analysis, examples_of, fit, trained, untrained

TEXTS = [
    "The ice melts. Rivers rise in spring.",
    "She has a blue bike.",
    "Go",
    "Use f(x) [sic] :-) {ok}",
    "  Ice melts.\n\n\nRivers  rise.\t",
]


@pytest.fixture(params=list(VARIANTS), scope="module")
def factory(request):
    return request.param


@pytest.fixture(scope="module")
def nlp(factory):
    return trained(factory)


def check_trees(doc, factory):
    """Each sentence has one valid tree over its words, and whitespace is no part of it."""
    for sentence in doc.sents:
        words = [token for token in sentence if not token.is_space]
        if VARIANTS[factory][0].endswith(".conllu"):
            assert [t for t in sentence if t.dep_ == "ROOT"] == [t for t in sentence if t.head == t]
            assert all(t.dep_ and sentence.start <= t.head.i < sentence.end for t in sentence)
            heads = [0 if t.head == t else t.head.i - sentence.start + 1 for t in sentence]
            assert dependency_fault(heads) is None
            assert not words or not any(token.head.is_space for token in sentence)
        elif VARIANTS[factory][0].endswith(".ptb") and words:
            from nltk import Tree

            leaves = Tree.fromstring(sentence._.parse_string).leaves()
            assert len(leaves) == len(words)
            assert next(iter(sentence._.constituents))._.labels
        else:
            assert all(token._.supertag for token in words)
    for spans in doc.spans.values():
        assert not any(span[0].is_space or span[-1].is_space for span in spans)


def one_sentence(nlp, length):
    words = (["The", "cats", "scratch", "people", "with", "claws", "and"] * length)[:length]
    return Doc(nlp.vocab, words, sent_starts=[True] + [False] * (length - 1))


def test_learns_its_training_set(nlp, factory):
    examples = examples_of(nlp, VARIANTS[factory][0])
    scores = nlp.evaluate(examples)
    weights = nlp.get_pipe_meta("parser").default_score_weights
    assert all(scores[key] > 0.9 for key, weight in weights.items() if weight)


def test_raw_text_gets_sentences_tags_and_valid_trees(nlp, factory):
    docs = list(nlp.pipe(TEXTS))
    assert [doc.text for doc in docs] == TEXTS
    assert [s.text for s in docs[0].sents] == ["The ice melts.", "Rivers rise in spring."]
    assert all(token.tag_ for token in docs[0])
    for doc in docs:
        check_trees(doc, factory)


def test_whitespace_is_unseen_by_the_model(nlp):
    def seen(doc):
        words = [token for token in doc if not token.is_space]
        spans = [(s[0].text, s[-1].text, s.label_) for g in doc.spans.values() for s in g]
        return [(t.tag_, t.dep_, t.head.text) for t in words], spans, len(list(doc.sents))

    assert seen(nlp("  The ice melts.\n\n\nRivers  rise in\nspring.\t")) == seen(nlp(TEXTS[0]))


def test_a_blank_line_ends_a_sentence(nlp):
    assert [s[0].text for s in nlp("She has a\r\n \r\nblue bike").sents][:2] == ["She", "blue"]


def test_empty_docs(nlp, factory):
    texts = ["", "Fine.", " \n", ""]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        docs = [*nlp.pipe(texts), *map(nlp, texts)]
    assert [doc.text for doc in docs] == texts * 2
    for doc in docs:
        check_trees(doc, factory)


@pytest.mark.parametrize(
    "starts", ["TFFFFFFFFFF", "TFTFFFTFFFT", "TTTTTTTTTTT", "TFFFTFFFFFF", "TFFFFTFFFFF"]
)
def test_preset_boundaries_are_kept_exactly(nlp, factory, starts):
    words = ["The", "ice", "melts", ".", "\n\n", "Rivers", "rise", "in", "spring", ".", " "]
    preset = [start == "T" for start in starts]
    doc = nlp(Doc(nlp.vocab, words, sent_starts=list(preset)))
    assert [token.is_sent_start for token in doc] == preset
    check_trees(doc, factory)


def test_open_boundaries_beside_preset_ones_are_decided(nlp):
    doc = nlp.make_doc("The ice melts. Rivers rise in spring. She has a blue bike.")
    doc[4].is_sent_start = False
    assert [sentence[0].text for sentence in nlp(doc).sents] == ["The", "She"]


def test_earlier_tags_and_entities_stay(nlp, factory):
    doc = Doc(nlp.vocab, ["The", "ice", "melts"], tags=["X", "", "Z"], ents=["O", "B-ICE", "O"])
    doc = nlp(doc)
    assert (doc[0].tag_, doc[2].tag_, doc.ents[0].label_) == ("X", "Z", "ICE")
    assert doc[1].tag_
    if VARIANTS[factory][0].endswith(".ptb"):
        assert "(X The)" in next(doc.sents)._.parse_string


def test_a_batch_gives_what_single_docs_give(nlp):
    assert [*map(analysis, nlp.pipe(TEXTS))] == [analysis(nlp(text)) for text in TEXTS]


def test_the_fast_path_agrees_with_float32(nlp, factory):
    texts = [example.text for example in examples_of(nlp, VARIANTS[factory][0])]
    plain = trained(factory, precision="float32")
    same = [
        analysis(a) == analysis(b) for a, b in zip(nlp.pipe(texts), plain.pipe(texts), strict=True)
    ]
    assert sum(same) >= len(same) - 1


def test_a_huge_token_and_a_long_sentence(nlp, factory):
    check_trees(nlp("The " + "x" * 3000 + " melts."), factory)
    check_trees(nlp(one_sentence(nlp, 300)), factory)


def test_text_without_punctuation_is_cut_to_the_limit(factory):
    doc = trained(factory, max_length=60)("ice " * 5000)
    assert max(len(sentence) for sentence in doc.sents) <= 60
    check_trees(doc, factory)


def test_a_preset_sentence_past_the_limit_is_refused(nlp):
    with pytest.raises(ParsekitError, match=r'"The cats scratch.*1001 words.*max_length.*on_long'):
        nlp(one_sentence(nlp, 1001))


def test_a_split_sentence_is_joined_to_one_tree(factory):
    nlp = trained(factory, max_length=10, on_long="split")
    doc = nlp(one_sentence(nlp, 35))
    assert len(list(doc.sents)) == 1
    check_trees(doc, factory)


def test_one_bad_doc_does_not_take_its_neighbours(factory):
    nlp, refused = trained(factory, max_length=10), []
    nlp.set_error_handler(lambda name, component, docs, error: refused.extend(docs))
    docs = list(nlp.pipe(["Go", one_sentence(nlp, 11), "Fine."]))
    assert ([doc.text for doc in docs], [len(doc) for doc in refused]) == (["Go", "Fine."], [11])


def test_trees_survive_every_way_of_storing_docs(nlp):
    docs = list(nlp.pipe(TEXTS))
    expected = [*map(analysis, docs)]
    for user_data in (False, True):
        stored = DocBin(docs=docs, store_user_data=user_data).to_bytes()
        loaded = DocBin().from_bytes(stored).get_docs(spacy.blank("en").vocab)
        assert [*map(analysis, loaded)] == expected
    assert [analysis(Doc(nlp.vocab).from_bytes(doc.to_bytes())) for doc in docs] == expected
    assert analysis(pickle.loads(pickle.dumps(docs[0]))) == expected[0]
    joined = analysis(Doc.from_docs(docs[:2]))
    assert joined == analysis(nlp(" ".join(TEXTS[:2])))


def test_the_pipeline_survives_saving_sourcing_and_pickling(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    host = spacy.blank("en")
    host.add_pipe("parser", source=spacy.load(tmp_path))
    from_bytes = spacy.util.load_model_from_config(nlp.config).from_bytes(nlp.to_bytes())
    for copy in (spacy.load(tmp_path), host, from_bytes, pickle.loads(pickle.dumps(nlp))):
        assert [*map(analysis, copy.pipe(TEXTS))] == [*map(analysis, nlp.pipe(TEXTS))]


@pytest.mark.parametrize("part", ["cfg", "state", "model"])
def test_a_file_cut_short_is_named(nlp, factory, tmp_path, part):
    nlp.get_pipe("parser").to_disk(tmp_path)
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes()[:-3])
    with pytest.raises(InputError) as error:
        untrained(factory).get_pipe("parser").from_disk(tmp_path)
    assert error.value.source == str(tmp_path / part)


def test_a_newer_format_is_refused(nlp, factory, tmp_path):
    nlp.get_pipe("parser").to_disk(tmp_path)
    cfg = json.loads((tmp_path / "cfg").read_text())
    (tmp_path / "cfg").write_text(json.dumps({**cfg, "format": cfg["format"] + 1}))
    with pytest.raises(InputError, match=r"cfg: .*Upgrade"):
        untrained(factory).get_pipe("parser").from_disk(tmp_path)


def test_two_processes_after_a_call_in_the_parent(nlp):
    expected = [*map(analysis, nlp.pipe(TEXTS))]
    assert [*map(analysis, nlp.pipe(TEXTS, n_process=2, batch_size=2))] == expected


def test_two_threads_share_a_pipeline(factory):
    nlp = trained(factory)
    with ThreadPoolExecutor(2) as pool:
        docs = list(pool.map(nlp, TEXTS * 5))
    assert [*map(analysis, docs)] == [*map(analysis, nlp.pipe(TEXTS * 5))]


def test_labels_outlive_a_memory_zone(nlp, factory):
    fresh = trained(factory)
    with fresh.memory_zone():
        fresh(TEXTS[0])
    assert analysis(fresh(TEXTS[0])) == analysis(nlp(TEXTS[0]))


def test_an_untrained_parser_says_so(factory):
    with pytest.raises(ParsekitError, match="no model yet"):
        untrained(factory)("Go")


def test_training_data_without_trees_is_refused(factory):
    nlp = untrained(factory)
    with pytest.raises(ParsekitError, match="has none"):
        nlp.initialize(lambda: [Example.from_dict(nlp.make_doc("Go on"), {})])


def test_trains_on_tokens_that_differ_from_the_gold_ones(factory):
    nlp = untrained(factory)
    examples = [
        Example(Doc(nlp.vocab, example.text.split()), example.reference)
        for example in examples_of(nlp, VARIANTS[factory][0])
    ]
    examples += [
        *examples_of(nlp, VARIANTS[factory][0])[:2],
        Example(nlp.make_doc(""), nlp.make_doc("")),
    ]
    first = fit(nlp, examples, 1)["parser"]
    assert fit(nlp, examples, 5, initialize=False)["parser"] < first
    check_trees(nlp(TEXTS[0]), factory)


def test_a_long_sentence_pads_no_short_one():
    nlp = trained("parsekit_biaffine")
    parser = nlp.get_pipe("parser")
    docs = [one_sentence(nlp, 800 if number == 500 else 7) for number in range(1000)]
    blocks = parser.segment(docs, parser.runtime).blocks(padded_words=1024)
    assert [block.lengths.tolist() for block in blocks if block.lengths.max() > 7] == [[800]]


def test_merging_tokens_afterwards_gives_the_tree_over_the_new_ones(nlp, factory):
    doc = nlp(TEXTS[1])
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[2:5])
    if VARIANTS[factory][0].endswith(".conllu"):
        assert [(token.text, token.head.text) for token in doc][2] == ("a blue bike", "has")
    elif VARIANTS[factory][0].endswith(".ptb"):
        assert (doc[2]._.labels, doc[2]._.parent.text) == (("NP",), "has a blue bike")
    else:
        assert doc[2]._.supertag == "NP"


@pytest.mark.parametrize("name", [name for name in PARSERS if PARSERS[name][0] == "tiny.conllu"])
def test_dependencies_keep_rare_labels_and_crossing_arcs_and_give_noun_chunks(name):
    doc = trained(name)("A letter arrived today about the bike.")
    assert (doc[6].head.text, doc[3].dep_) == ("letter", "obl:unmarked")
    assert [chunk.text for chunk in doc.noun_chunks] == ["A letter", "today", "the bike"]


@pytest.mark.parametrize("name", [name for name in PARSERS if PARSERS[name][0] == "tiny.conllu"])
def test_a_word_without_a_head_adds_no_loss(name):
    def loss(head, label):
        nlp = trained(name)
        words, heads, labels = ["The", "ice", "melts"], [head, 2, 2], [label, "nsubj", "ROOT"]
        gold = Doc(nlp.vocab, words, heads=heads, deps=labels)
        return fit(nlp, [Example(Doc(nlp.vocab, words), gold)], 1, initialize=False)["parser"]

    assert loss(None, "") < loss(2, "obj") / 2
