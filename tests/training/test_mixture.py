"""What a teacher or a student reads, and what it takes from each part."""

from random import Random

import pytest
import spacy
from spacy.tokens import Doc

from spacy_parsekit.annotations.multiword import MULTIWORD, find_marks
from spacy_parsekit.compat.user_data import extension_key
from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.training.distill.labelling import sample_evenly
from spacy_parsekit.training.distill.teacher import Inventory, Teacher, words_and_sentences
from spacy_parsekit.training.mixture import repeats
from spacy_parsekit.training.variants import Variants
from spacy_parsekit.treebanks.conllu.docs import sentences_of
from tests.pipelines import SAMPLES, trained


def test_a_smaller_treebank_is_repeated_more():
    assert repeats(1000, [], 0) == [1]
    assert repeats(10_000, [], 1_000_000) == [5]
    own, small, large = repeats(10_000, [10_000, 400_000], 0)
    assert own == 2 * small > 2 * large == 2


@pytest.mark.parametrize("sample", ["tiny.conllu", "tiny.ptb"])
def test_a_variant_keeps_the_tree_of_the_words_that_it_keeps(sample):
    nlp, kinds = spacy.blank("en"), set()
    vary = Variants({"discourse", "SYM", "NUM"}, nlp.make_doc)

    def tree(doc):
        arcs = {(t.lower_, t.head.lower_, t.dep_, t.tag_) for t in doc if t.is_alpha}
        spans = doc.spans.get("constituents", ())
        return arcs, [(s.label_, [t.lower_ for t in s if t.is_alpha]) for s in spans]

    for doc in [*read_treebank(SAMPLES / sample, nlp.vocab)] * 8:
        made = vary(doc)
        assert tree(made) == tree(doc) and len([*made.sents]) == 1
        assert not made.has_annotation("LEMMA")
        if doc.has_annotation("DEP"):
            assert next(sentences_of([made])).heads.count(0) == 1
        else:
            assert len(made.spans["constituents"][0]) == len(made)
        found = made.text.islower(), made.text.isupper(), made[-1].is_alpha, not made[0].is_alpha
        kinds.update(i for i, holds in enumerate((*found, made.text[-1] > "\U0001f000")) if holds)
    assert len(kinds) == 5


def test_a_multiword_token_moves_with_its_words():
    nlp = spacy.blank("de")
    doc = Doc(
        nlp.vocab,
        ["Zu", "m", "Glück", "."],
        [False, True, False, False],
        heads=[2, 2, 2, 2],
        deps=["case", "det", "ROOT", "punct"],
    )
    doc.user_data[extension_key(MULTIWORD, 0)] = "Zum\tZu\tdem"
    vary = Variants(set(), nlp.make_doc)
    for made in (vary(doc) for _ in range(40)):
        ((offset, mark),) = find_marks(made.user_data, MULTIWORD).items()
        assert made.text[offset : offset + 3] == mark.split("\t")[0]


def test_files_give_equal_parts_as_far_as_they_last(tmp_path):
    for name, lines in ("a", 50), ("b", 3000), ("c", 9000):
        (tmp_path / f"{name}.txt").write_text(f"{name * 10}\n" * lines)
    sample = [*sample_evenly(sorted(tmp_path.iterdir()), 20_500)]
    counts = [sample.count(name * 10) for name in "abc"]
    assert counts == [50, pytest.approx(1000, abs=90), pytest.approx(1000, abs=90)]


def test_features_count_as_the_treebanks_if_each_value_and_their_kind_is():
    morphs = ["Number=Sing|Person=1", "Number=Plur|Person=2"]
    known = Inventory([Doc(spacy.blank("xx").vocab, ["a", "b"], morphs=morphs)])
    assert known.has("morph", "Number=Sing|Person=2")
    assert not known.has("morph", "Number=Dual|Person=2") and not known.has("morph", "Person=2")


def test_a_teacher_gives_its_best_label_among_the_treebanks():
    nlp = trained("parsekit_biaffine")
    gold = [*read_treebank(SAMPLES / "tiny.conllu", nlp.vocab)]
    assert "iobj" in {t.dep_ for doc in nlp.pipe(map(words_and_sentences, gold)) for t in doc}
    teacher = Teacher(nlp, [doc for doc in gold if all(token.dep_ != "iobj" for token in doc)])
    labels = {token.dep_ for doc in teacher(map(words_and_sentences, gold)) for token in doc}
    assert not teacher.has_own_labels and not labels & {"iobj", ""}


def test_a_teacher_with_another_scheme_keeps_its_labels():
    nlp = trained("parsekit_biaffine")
    gold = [*read_treebank(SAMPLES / "tiny.conllu", nlp.vocab)]
    for token in (token for doc in gold for token in doc if token.head != token):
        token.dep_ = Random(token.i).choice(["Sb", "Obj"])
    teacher = Teacher(nlp, gold)
    (doc,) = teacher([nlp.make_doc("The ice melts.")])
    assert teacher.has_own_labels and doc[1].dep_ == "nsubj"
