from itertools import pairwise, product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.algorithms.labelling import best_combinations, code_tags, penalise_phrases
from spacy_parsekit.parsers.dependency.relations import Exclusions
from spacy_parsekit.parsers.tagging.combinations import tag_codes, tags_of_code
from tests.algorithms.enumeration import every_span_set

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def settled(scores, labels, fixed, siblings, pairs):
    """Yield each free sibling with its label, surest first, if any two of them clash."""
    if any(pairs[labels[a], labels[b]] for a, b in product(siblings, repeat=2) if a != b):
        taken = [labels[word] for word in siblings if word in fixed]
        for word in sorted(siblings, key=lambda word: -np.ptp(np.sort(scores[word])[-2:])):
            free = [label for label in range(len(pairs)) if not pairs[taken, label].any()]
            if word not in fixed and free:
                taken.append(max(free, key=scores[word].__getitem__))
                yield word, taken[-1]


@settings(max_examples=200)
@given(randoms, st.lists(st.integers(1, 8), max_size=3), st.integers(1, 5), st.booleans())
def test_clashing_siblings_choose_in_the_order_of_their_leads(random, lengths, size, has_ties):
    bounds = np.cumsum([0, *lengths])
    scores = random.normal(size=(bounds[-1], size)).astype(np.float32).round(0 if has_ties else 5)
    heads, pairs = random.integers(3, size=bounds[-1]), np.triu(random.random((size, size)) < 0.4)
    pairs |= pairs.T
    labels, fixed = scores.argmax(axis=1), np.flatnonzero(random.random(bounds[-1]) < 0.2)
    labels[fixed] = random.integers(size, size=len(fixed))
    expected = labels.copy()
    for (first, end), head in product(pairwise(bounds), (1, 2)):
        siblings = [word for word in range(first, end) if heads[word] == head]
        for word, label in settled(scores, labels, fixed, siblings, pairs):
            expected[word] = label
    found = Exclusions(pairs).best_labels(scores, heads, bounds, {w: labels[w] for w in fixed})
    assert found.tolist() == expected.tolist()


@given(randoms, st.lists(st.integers(1, 4), min_size=1, max_size=3), st.booleans())
def test_a_phrase_is_penalised_for_its_one_word_or_for_a_phrase_and_a_word(random, lengths, tagged):
    bounds, nodes = np.cumsum([0, *lengths]), []
    for sentence, length in enumerate(lengths):
        trees = [spans for spans in every_span_set(length) if (0, length) in spans]
        nodes += [(sentence, *span) for span in trees[random.integers(len(trees))]]
    tags, penalties = random.integers(3, size=bounds[-1] * tagged), random.random((4, 2), "f")
    scores = np.zeros((len(nodes), 2), dtype=np.float32)
    rows = np.zeros((len(nodes), 3), dtype=np.int64)
    penalise_phrases(scores, np.array(nodes), bounds, tags, penalties, rows)
    assert rows.tolist() == [[bounds[s] + start, bounds[s] + end, 0] for s, start, end in nodes]
    for (sentence, start, end), own in zip(nodes, scores, strict=True):
        if tagged and end - start == 1:
            assert (own == -penalties[tags[bounds[sentence] + start]]).all()
        else:
            assert (own == -penalties[-1] * ((sentence, start, end - 1) in nodes)).all()


@given(randoms, st.integers(1, 3), st.integers(1, 20))
def test_a_code_stands_for_its_tags_and_the_unknown_ones_are_listed(random, layers, words):
    tags = random.choice([-1, 0, 1, 1_000_000], size=(layers, words))
    codes, found = tag_codes(tags.T), np.empty((2, words), dtype=np.int64)
    assert [tags_of_code(code, layers) for code in codes.tolist()] == [*map(tuple, tags.T)]
    assert code_tags(tags, codes[:0], found) == 0 and found[0].tolist() == codes.tolist()
    count = code_tags(tags, known := np.unique(codes[::3]), found)
    assert found[1, :count].tolist() == np.flatnonzero(~np.isin(codes, known)).tolist()


@given(randoms, st.lists(st.integers(0, 4), min_size=1, max_size=3), st.integers(1, 6))
def test_the_best_combination_is_the_best_of_all_tags_that_a_row_allows(random, sizes, count):
    scores = np.full((len(sizes), 5, 4), -np.inf, dtype=np.float32)
    for layer, size in zip(scores, sizes, strict=True):
        layer[:, :size] = random.normal(size=(5, size))
    combinations = np.array([random.integers(-1, size, size=count) for size in sizes])
    allowed = [
        tags
        for tags in product(*(range(size) or [-1] for size in sizes))
        if ((tags == combinations.T) | (combinations.T < 0)).all(axis=1).any()
    ]
    for word, found in enumerate(best_combinations(scores, combinations).T):
        totals = [
            sum(scores[layer, word, tag] for layer, tag in enumerate(tags) if tag >= 0)
            for tags in allowed
        ]
        assert tuple(found) == allowed[np.argmax(totals)]
