"""The best non-projective tree: Chu-Liu-Edmonds with exactly one root."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import arc_matrix, no_tree

TREE = "tree with a single root"


def mst(scores: ArrayLike) -> Ints:
    """Return the heads of words 1..n in the best tree with a single root, in O(n²).

    This is the algorithm of Chu and Liu (1965) and Edmonds (1967). The tree may have crossing arcs.

    scores: a square matrix, in which `scores[d, h]` scores word `h` as the head of word `d`. Index
        0 is the root. A score of -inf forbids an arc. Row 0 and the diagonal are ignored.
    """
    matrix = arc_matrix(scores)
    heads = np.zeros(len(matrix) - 1, dtype=np.int64)
    if not chu_liu_edmonds(matrix, heads):
        raise no_tree(TREE)
    return heads


def mst_flat(scores: Floats, bounds: Ints) -> Ints:
    """Return the heads of all words, for the sentences' squares of scores, which lie end to end."""
    heads = np.zeros(bounds[-1], dtype=np.int64)
    # A trained model's best heads are usually a tree already, so few calls need the second kernel.
    others = np.empty((len(bounds) - 1, 2), dtype=np.int64)
    if (count := _best_heads(scores, bounds, heads, others)) < 0:
        raise no_tree(TREE, ~count)
    for sentence, corner in others[:count].tolist():
        own = heads[bounds[sentence] : bounds[sentence + 1]]
        square = scores[corner : corner + (own.size + 1) ** 2].reshape(own.size + 1, -1)
        if not chu_liu_edmonds(square.astype(np.float64), own):
            raise no_tree(TREE, sentence)
    return heads


@kernel
def _best_heads(scores: Floats, bounds: Ints, all_heads: Ints, others: Ints) -> int:
    """Give each word its best head, and list in `others` each sentence whose heads are no tree,
    with where its square starts. Return their number, or `~sentence` for one that can have no tree.
    """
    walk_of = np.empty(len(all_heads) + 1, np.int64)
    corner = count = 0
    for sentence in range(len(bounds) - 1):
        heads = all_heads[bounds[sentence] : bounds[sentence + 1]]
        size = len(heads) + 1
        roots = 0
        for word in range(1, size):
            best, best_head = np.float32(-np.inf), 0
            for head in range(size):
                score = scores[corner + word * size + head]
                if not score <= best and head != word:
                    if not score < np.inf:
                        return ~sentence
                    best, best_head = score, head
            if best == -np.inf:
                return ~sentence
            heads[word - 1] = best_head
            roots += best_head == 0
            walk_of[word] = 0

        is_tree = roots == 1
        for start in range(1, size):
            word = start
            while word != 0 and walk_of[word] == 0:
                walk_of[word] = start
                word = heads[word - 1]
            if word != 0 and walk_of[word] == start:
                is_tree = False
        if not is_tree:
            others[count, 0], others[count, 1] = sentence, corner
            count += 1
        corner += size * size
    return count


@kernel
def chu_liu_edmonds(scores: Floats, heads: Ints) -> bool:
    """Write the best single-root tree to `heads`, and say if there is one. Overwrites `scores`.

    Every word starts as a child of the root. Think of a growing penalty on the root's arcs: the
    node that loses least by it moves to its best other head, and if that closes a cycle, the cycle
    is contracted to a new child of the root. The tree is the best one under the penalty at every
    step, so it is the best single-root tree when one child is left. There are under 2n nodes, and
    each costs O(n) to choose, to move and to merge.

    A node is a word or a contracted cycle. A cycle takes over the row of one of its members.
    """
    size = len(scores)
    if size == 1:
        return True
    row_of = np.empty(size, np.int64)  # by word: the row of the outermost node around it
    node_of = np.empty(size, np.int64)  # by row
    best_head = np.empty(size, np.int64)  # by row: the best head outside the node, root aside
    loss = np.empty(size, np.float64)  # by row: what moving there costs; inf once moved
    moved = np.empty(size, np.int64)  # by row
    enters = np.empty((size, size), np.int64)  # by row and head: the word that the arc enters
    cycle_of = np.empty(2 * size, np.int64)  # by node: the cycle that it was contracted into
    arc_word = np.empty(2 * size, np.int64)  # by node: its chosen arc
    arc_head = np.empty(2 * size, np.int64)
    for word in range(size):
        row_of[word] = node_of[word] = word
        moved[word] = cycle_of[word] = 0
        for head in range(size):
            enters[word, head] = word

    nodes, root_children = size, size - 1
    first_new, last_new = 1, size - 1
    while True:
        for row in range(first_new, last_new + 1):
            best, best_head[row] = -np.inf, 0
            for head in range(1, size):
                if scores[row, head] > best and row_of[head] != row:
                    best, best_head[row] = scores[row, head], head
            if best == -np.inf and scores[row, 0] == -np.inf:
                return False
            loss[row] = scores[row, 0] - best
            arc_word[node_of[row]], arc_head[node_of[row]] = enters[row, 0], 0
        if root_children == 1:
            break

        row = 1
        for other in range(2, size):
            if loss[other] < loss[row]:
                row = other
        if loss[row] == np.inf:
            return False
        head = best_head[row]
        arc_word[node_of[row]], arc_head[node_of[row]] = enters[row, head], head
        loss[row] = np.inf
        member = row_of[head]
        while moved[member]:
            member = row_of[best_head[member]]
        if member != row:
            moved[row] = 1
            root_children -= 1
            last_new = 0
            continue

        # An arc into the cycle is worth its score less that of the cycle's arc that it replaces.
        member = row_of[head]
        replaced = scores[row, head]
        for head in range(size):
            scores[row, head] -= replaced
        while member != row:
            replaced = scores[member, best_head[member]]
            for head in range(size):
                if scores[member, head] - replaced > scores[row, head]:
                    scores[row, head] = scores[member, head] - replaced
                    enters[row, head] = enters[member, head]
            cycle_of[node_of[member]] = nodes
            member = row_of[best_head[member]]
        for word in range(1, size):
            if cycle_of[node_of[row_of[word]]] == nodes:
                row_of[word] = row
        cycle_of[node_of[row]] = nodes
        node_of[row], cycle_of[nodes] = nodes, 0
        nodes += 1
        first_new = last_new = row

    for row in range(1, size):
        if row_of[row] == row and not moved[row] and scores[row, 0] == -np.inf:
            return False
    # Outermost first: a node's arc replaces those of the nodes within it that hold the same word.
    for node in range(nodes - 1, 0, -1):
        if arc_head[node] >= 0:
            inner = arc_word[node]
            heads[inner - 1] = arc_head[node]
            while inner != node:
                arc_head[inner] = -1
                inner = cycle_of[inner]
    return True
