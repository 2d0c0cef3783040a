"""Tregex (Levy and Andrew, 2006): patterns over phrases, tags and words."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache

from ...formats.ptb import TOP, bare_label
from ...trees import ConstituencyTree
from ..heads import HeadRules
from .goals import Step, Test, chained, holds
from .notation import Pattern

ROOT = "ROOT"


class PhraseTree:
    """A tree's phrases, tags and words as nodes, numbered in pre-order."""

    def __init__(self, tree: ConstituencyTree, rules: HeadRules, *, has_root: bool) -> None:
        self.rules = rules
        self.labels: list[str] = []
        #: The words of each node, and its parent, which is -1 at the top.
        self.spans: list[tuple[int, int]] = []
        self.parents: list[int] = []
        self.children: list[list[int]] = []
        phrases: list[tuple[int, int, str]] = list(tree.constituents[::-1])
        if has_root:
            if phrases and phrases[-1] == (0, len(tree.words), TOP):
                phrases.pop()
            phrases.append((0, len(tree.words), ROOT))
        parent = -1
        for word, (text, tag) in enumerate(zip(tree.words, tree.tags, strict=True)):
            while parent >= 0 and self.spans[parent][1] <= word:
                parent = self.parents[parent]
            while phrases and phrases[-1][0] == word:
                _, end, label = phrases.pop()
                parent = self._add(label, (word, end), parent)
            span = word, word + 1
            self._add(text, span, self._add(tag, span, parent))
        self.nodes = range(len(self.labels))

    def _add(self, label: str, span: tuple[int, int], parent: int) -> int:
        node = len(self.labels)
        self.labels.append(label)
        self.spans.append(span)
        self.parents.append(parent)
        self.children.append([])
        if parent >= 0:
            self.children[parent].append(node)
        return node

    def head_child(self, node: int) -> list[int]:
        """Return the child that heads a node. A word has none."""
        if not (children := self.children[node]):
            return []
        labels = [self.labels[child] for child in children]
        return [children[self.rules.head_child(self.labels[node], labels)]]

    def head_word(self, node: int) -> int:
        while child := self.head_child(node):
            node = child[0]
        return self.spans[node][0]

    def sisters(self, node: int) -> list[int]:
        """Return the children of a node's parent, with the node among them."""
        return self.children[self.parents[node]] if self.parents[node] >= 0 else [node]


def _nth_child(place: int) -> Step[PhraseTree]:
    """Count from 1, or backwards from -1."""
    index = place - (place > 0)
    return lambda tree, node: tree.children[node][index : index + 1 or None]


def _inverse(down: Step[PhraseTree]) -> Step[PhraseTree]:
    def up(tree: PhraseTree, node: int) -> Iterable[int]:
        parent = tree.parents[node]
        return (parent,) if parent >= 0 and node in down(tree, parent) else ()

    return up


# Each `<` has a `>` for the other direction, and a `<<` and a `>>` for chains.
_CHILDREN: dict[str, Step[PhraseTree]] = {
    "": lambda tree, node: tree.children[node],
    ",": _nth_child(1),
    "-": _nth_child(-1),
    "`": _nth_child(-1),
    ":": lambda tree, node: tree.children[node] * (len(tree.children[node]) == 1),
    "#": PhraseTree.head_child,
}
_RELATIONS: dict[str, Step[PhraseTree]] = {
    **{f"<{kind}": step for kind, step in _CHILDREN.items()},
    **{f">{kind}": _inverse(step) for kind, step in _CHILDREN.items()},
    **{f"<<{kind}": chained(step) for kind, step in _CHILDREN.items()},
    **{f">>{kind}": chained(_inverse(step)) for kind, step in _CHILDREN.items()},
    "==": lambda tree, node: (node,),
    "<=": lambda tree, node: (node, *tree.children[node]),
    "$": lambda tree, node: (other for other in tree.sisters(node) if other != node),
    "$++": lambda tree, node: [other for other in tree.sisters(node) if other > node],
    "$--": lambda tree, node: [other for other in tree.sisters(node) if other < node],
    "$+": lambda tree, node: [other for other in tree.sisters(node) if other > node][:1],
    "$-": lambda tree, node: [other for other in tree.sisters(node) if other < node][-1:],
    "..": lambda t, node: (one for one in t.nodes[node:] if t.spans[one][0] >= t.spans[node][1]),
    ".": lambda t, node: (one for one in t.nodes[node:] if t.spans[one][0] == t.spans[node][1]),
    ",,": lambda t, node: (one for one in range(node) if t.spans[one][1] <= t.spans[node][0]),
    ",": lambda t, node: (one for one in range(node) if t.spans[one][1] == t.spans[node][0]),
}
_SYNONYMS = {"$..": "$++", "$,,": "$--", "$.": "$+", "$,": "$-"}
_OPERATOR = (
    r"(?P<way>[<>])(?P<place>-?\d{1,9})|(?P<via>[<>.,])\+(?=\()"
    r"|<\.\.\.|<<<-?\d*|>>>-?\d*|<=|==|(<<?|>>?)[,:#`-]?|\$(\+\+?|--?|\.\.?|,,?)?|\.\.?|,,?"
)
# A $ ends a label, but for Penn's two tags that have one.
_LABEL = r'"((?:\\.|[^"\\])*)"|((?:PRP|WP)\$(?![^\s()\[\]|=])|[^\s()\[\]{}/|@!#%&=?<>~.,$:;"]+)'

_category = cache(bare_label)


class Tregex(Pattern[PhraseTree]):
    relation_start = r"(?:[<>$.,]|==)"

    def description(self) -> Test[PhraseTree]:
        """Read alternatives such as NP|/^VB/|__, which @ applies to labels without their tags."""
        is_bare = self.take("@")
        labels, expressions = set(), []
        while True:
            if expression := self.expression():
                expressions.append(expression.search)
            elif found := self.take(_LABEL):
                if found[2] == "__":
                    expressions.append(lambda label: True)
                labels.add(found[2] or re.sub(r"\\(.)", r"\1", found[1]))
            else:
                self.expected('a label, a /regular expression/, a "quoted word" or __')
            # A | with a space before it, or a relation after it, is not the description's.
            if not re.match(rf"\|(?![\s|!?(\[]|{self.relation_start})", self.text[self.at :]):
                break
            self.at += 1

        def test(tree: PhraseTree, node: int) -> bool:
            label = tree.labels[node]
            label = _category(label) if is_bare and tree.children[node] else label
            return label in labels or (bool(expressions) and any(e(label) for e in expressions))

        return test

    def relation(self) -> Step[PhraseTree]:
        found = self.take(_OPERATOR) or self.expected("a relation, such as < or $")
        if found["via"]:
            through = self.node()
            return chained(_RELATIONS[found["via"]], lambda t, node: holds(through, t, node, {}))
        if found["way"]:
            if not int(found["place"]):
                self.fail("children are counted from 1, or backwards from -1", found.start())
            step = _nth_child(int(found["place"]))
            return step if found["way"] == "<" else _inverse(step)
        if (name := _SYNONYMS.get(found[0], found[0])) not in _RELATIONS:
            self.fail(f"the operator {name} is not supported", found.start())
        return _RELATIONS[name]
