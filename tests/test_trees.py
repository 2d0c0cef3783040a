from itertools import combinations, product

import pytest

from spacy_parsekit.trees import dependency_fault, is_projective


@pytest.mark.parametrize("words", range(1, 6))
def test_valid_trees_number_as_cayley_says_and_projective_ones_have_no_crossing(words):
    trees = [
        heads for heads in product(range(words + 1), repeat=words) if not dependency_fault(heads)
    ]
    assert len(trees) == words ** (words - 1)
    for heads in trees:
        arcs = [sorted(arc) for arc in enumerate(heads, 1)]
        crossing = any(a < c < b < d for (a, b), (c, d) in combinations(sorted(arcs), 2))
        assert is_projective(heads) != crossing
