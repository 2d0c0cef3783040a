"""Random trees for the oracles."""

from hypothesis import strategies as st


@st.composite
def trees(draw, max_words=12):
    """Draw the heads of any tree with a single root."""
    order = draw(st.permutations(range(1, draw(st.integers(1, max_words)) + 1)))
    heads = [0] * len(order)
    for placed, word in enumerate(order[1:], 1):
        heads[word - 1] = draw(st.sampled_from(order[:placed]))
    return heads


@st.composite
def projective_trees(draw, max_words=30):
    heads = [0] * draw(st.integers(1, max_words))
    stretches = [(1, len(heads), 0)]
    while stretches:
        first, last, head = stretches.pop()
        if first <= last:
            end = draw(st.integers(first, last)) if head else last
            word = draw(st.integers(first, end))
            heads[word - 1] = head
            stretches += [(first, word - 1, word), (word + 1, end, word), (end + 1, last, head)]
    return heads
