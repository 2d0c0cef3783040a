import math
from collections import Counter

import nltk
import numpy as np
import pytest

from spacy_parsekit.algorithms.constituency import backoff, lexical
from spacy_parsekit.formats.ptb import Block, format_tree, parse_block, read_trees
from spacy_parsekit.grammar.heads import phrases, read_head_rules
from spacy_parsekit.grammar.lexicon import entry_for, estimate_lexicon
from spacy_parsekit.grammar.treebank.pcfg import ANNOTATIONS, TreebankParser, count_trees
from spacy_parsekit.grammar.written.notation import format_grammar, parse_grammar
from spacy_parsekit.grammar.written.viterbi import ViterbiParser
from tests.pipelines import SAMPLES

TREES = list(read_trees(SAMPLES / "tiny.ptb"))


def learn(trees, annotation="none", piece_length=200):
    counts = count_trees(trees, annotation=annotation, head_rules=read_head_rules())
    return TreebankParser(counts, piece_length=piece_length)


def trees_of(*lines):
    return parse_block(Block(1, " ".join(lines)), "a test")


def test_rules_have_the_frequencies_that_nltk_finds():
    trees = [nltk.Tree("TOP", [nltk.Tree.fromstring(format_tree(tree))]) for tree in TREES]
    theirs = nltk.induce_pcfg(nltk.Nonterminal("TOP"), [r for t in trees for r in t.productions()])
    expected = {
        (str(rule.lhs()), tuple(map(str, rule.rhs()))): rule.prob()
        for rule in theirs.productions()
        if rule.is_nonlexical()
    }
    ours = {(lhs, rhs): p for lhs, rhs, p in learn(TREES).grammar.rules if isinstance(rhs[0], str)}
    assert ours == pytest.approx(expected)


@pytest.mark.parametrize("annotation", ["none", "parent"])
def test_a_grammar_written_out_gives_the_same_probability_here_and_in_nltk(annotation):
    parser = learn(TREES, annotation)
    text = format_grammar(parser.grammar)
    written, theirs = (
        ViterbiParser(parse_grammar(text)),
        nltk.ViterbiParser(nltk.PCFG.fromstring(text)),
    )
    for tree in TREES[:4]:
        (best,) = theirs.parse(tree.words)
        assert parser.parse(tree.words).log_weight == pytest.approx(math.log(best.prob()))
        unseen = [*tree.words[:1], "zorbles", *tree.words[2:]]
        assert written.parse(unseen).log_weight == pytest.approx(parser.parse(unseen).log_weight)


def test_a_label_may_be_both_tag_and_phrase():
    trees = trees_of("(S (X (X a) (Y b)) (X c))", "(Y d)", "(TOP (Y b) (Y d))")
    for annotation in ANNOTATIONS:
        parser = learn(trees, annotation)
        parse_grammar(format_grammar(parser.grammar))  # which checks the sums
        assert [parser.parse(tree.words).tree for tree in trees] == trees


def test_parents_tell_apart_what_the_plain_grammar_cannot():
    flat, nested = "(NP (N n) (N n))", "(NP (NP (N n)) (NP (N n)))"
    trees = trees_of(f"(S {flat} (VP (V v) {nested}))")
    assert learn(trees).parse(trees[0].words).tree != trees[0]
    assert learn(trees, "parent").parse(trees[0].words).tree == trees[0]


def test_head_words_tell_apart_what_parents_cannot():
    start = "(S (NP (PRP we)) (VP (VBD ate)"
    trees = trees_of(
        f"{start} (NP (NN rice)) (PP (IN at) (NP (NN noon)))))",
        f"{start} (NP (NP (NN rice)) (PP (IN of) (NP (NN noon))))))",
    )
    for annotation, right in (("parent", 1), ("lexical", 2)):
        parser = learn(trees * 20, annotation)
        assert sum(parser.parse(tree.words).tree == tree for tree in trees) == right


def test_the_lexical_search_scores_a_tree_by_the_events_that_training_counts():
    parser = learn(TREES, "lexical")
    model = parser._lexical

    def log_probability(tree):
        numbers, total = model._numbers(tree.words), 0.0
        for word, tag in zip(tree.words, tree.tags, strict=True):
            total += math.log(parser._lexicon[word][model._symbols[tag]])
        for event in model._events(numbers, phrases(tree, read_head_rules())):
            event = tuple(map(int, event))
            if len(event) == 4:
                context = lexical._head_context(event[0], *event[2:])
                total += math.log(backoff.probability(model._table, 1, context, event[1], 0.0))
                continue
            kind, tag, word = event[7:]
            odds = np.full((1, tag + 1), model._tags[word][tag] / model._tag_totals[tag])
            sentence = lexical.Sentence(np.array([word]), odds, odds, np.ones((1, 1, 1), bool))
            total += lexical._attach(model._table, sentence, event[:7], (kind, tag, 0))
        return total

    results = [parser.parse(tree.words) for tree in TREES]
    learned = [(r, tree) for r, tree in zip(results, TREES, strict=True) if r.tree == tree]
    assert len(learned) > 0.8 * len(TREES)
    assert [r.log_weight for r, _ in learned] == pytest.approx(
        [log_probability(t) for _, t in learned]
    )


def test_backed_off_probabilities_follow_witten_and_bell():
    events = np.random.default_rng(0).integers(0, 3, (60, 5))
    table = backoff.hashed(backoff.estimate(1, events.T[:4], events[:, 4]))
    for context in [*map(tuple, events[:10, :4].tolist()), (0, 9, 0, 0), (9, 0, 0, 0)]:
        for outcome in range(4):
            expected = 0.25
            for size in range(1, 5):
                seen = Counter(e[4] for e in events.tolist() if tuple(e[:size]) == context[:size])
                if seen:
                    trust = seen.total() / (seen.total() + 5 * len(seen))
                    expected = trust * seen[outcome] / seen.total() + (1 - trust) * expected
            assert backoff.probability(table, 1, context, outcome, 0.25) == pytest.approx(expected)


def test_an_unseen_word_takes_the_tags_of_words_like_it():
    stems = ["walk", "talk", "jump", "look", "kick", "lift", "pull", "push"]
    counts = {
        f"{stem}{end}": {tag: 1} for stem in stems for end, tag in (("ing", "VBG"), ("ed", "VBD"))
    }
    lexicon = estimate_lexicon(counts | {str(n): {"CD": 1} for n in range(8)} | {"the": {"DT": 30}})
    for word, tag in (("zorbing", "VBG"), ("zorbed", "VBD"), ("1,234", "CD"), ("The", "DT")):
        tags = lexicon[entry_for(word, lexicon)]
        assert max(tags, key=tags.get) == tag


@pytest.mark.parametrize("annotation", ANNOTATIONS)
def test_fragments_are_joined_where_no_tree_covers_the_words(annotation):
    parser = learn(trees_of("(S (NP (D the) (N ice)) (VP (V melts)))") * 30, annotation)
    tree, _, fault = parser.parse(["the", "ice", "the", "ice"])
    assert format_tree(tree) == "(S (NP (D the) (N ice)) (NP (D the) (N ice)))"
    assert "fragments" in fault


def test_a_long_sentence_is_cut_at_punctuation():
    (tree,) = trees_of("(S (NP (N ice)) (VP (V melts)) (. .))")
    joined, _, fault = learn([tree], piece_length=4).parse(list(tree.words) * 3)
    assert format_tree(joined) == f"(S {' '.join([format_tree(tree)] * 3)})"
    assert "piece_length (4)" in fault
