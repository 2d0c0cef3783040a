"""Head rules: which child heads a phrase, and the dependencies that follow from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..formats.files import PathLike, read_lines, source_name
from ..formats.ptb import TOP, bare_label
from ..trees import ConstituencyTree

PENN_RULES = Path(__file__).with_name("head_rules.txt")

_SEARCHES = ("left", "right", "left-any", "right-any")


class Search(NamedTuple):
    """Look for a child with one of `labels`, starting at one end of the phrase."""

    from_left: bool
    labels: frozenset[str]


@dataclass(frozen=True)
class HeadRules:
    """For each parent label, the searches that are tried in turn."""

    searches: Mapping[str, Sequence[Search]]
    punctuation: frozenset[str]

    def head_child(self, parent: str, children: Sequence[str]) -> int:
        """Return the position of the head among the labels of a phrase's children."""
        if len(children) == 1:
            return 0
        names = (parent, bare_label(parent), "*")
        searches = next((self.searches[name] for name in names if name in self.searches), ())
        categories = [bare_label(child) for child in children]
        order = forwards = range(len(children))
        for from_left, labels in searches:
            order = forwards if from_left else forwards[::-1]
            for position in order:
                if categories[position] in labels or children[position] in labels:
                    return position
        return next((at for at in order if children[at] not in self.punctuation), order[0])


def read_head_rules(path: PathLike | None = None, *, encoding: str | None = None) -> HeadRules:
    """Read a table of head rules, by default the one for Penn Treebank labels."""
    if path is None:
        return _penn_rules()
    searches: dict[str, list[Search]] = {}
    punctuation: set[str] = set()
    for number, line in enumerate(read_lines(path, encoding=encoding), 1):
        parent, *rest = line.split() or ["#"]
        if parent.startswith("#"):
            continue
        if parent == "punctuation":
            punctuation.update(rest)
            continue
        if not rest or rest[0].lower() not in _SEARCHES:
            raise InputError(
                source_name(path),
                number,
                f"after the parent {parent} must come one of {', '.join(_SEARCHES)}, and then "
                "the children's labels, as in: VP left VBD VBZ VP",
            )
        search, labels = rest[0].lower(), rest[1:]
        groups = [labels] if search.endswith("-any") or not labels else [[x] for x in labels]
        searches.setdefault(parent, []).extend(
            Search(search.startswith("left"), frozenset(group)) for group in groups
        )
    if not searches:
        cause = "there is no head rule. Write one a line, as in: VP left VBD VBZ VP"
        raise InputError(source_name(path), None, cause)
    return HeadRules(searches, frozenset(punctuation))


@cache
def _penn_rules() -> HeadRules:
    return read_head_rules(PENN_RULES)


@dataclass(slots=True, eq=False)
class Node:
    """A phrase or, if it has no children, a tagged word. `head` is the head word's position."""

    label: str
    start: int
    end: int
    head: int
    head_child: int = 0
    children: list[Node] = field(default_factory=list, repr=False)


def phrases(tree: ConstituencyTree, rules: HeadRules | None = None) -> list[Node]:
    """Return a TOP node and then the phrases in pre-order. With `rules`, find their heads."""
    nodes = [Node(TOP, 0, len(tree.words), 0)]
    nodes += [Node(label, start, end, start) for start, end, label in tree.constituents]
    open_nodes, following = [nodes[0]], 1
    for position, tag in enumerate(tree.tags):
        while open_nodes[-1].end <= position:
            open_nodes.pop()
        while following < len(nodes) and nodes[following].start == position:
            open_nodes[-1].children.append(nodes[following])
            open_nodes.append(nodes[following])
            following += 1
        open_nodes[-1].children.append(Node(tag, position, position + 1, position))
    if rules is not None and tree.words:
        for node in reversed(nodes):
            node.head_child = rules.head_child(node.label, [child.label for child in node.children])
            node.head = node.children[node.head_child].head
    return nodes


def to_dependencies(
    tree: ConstituencyTree, rules: HeadRules | None = None
) -> tuple[list[int], list[str]]:
    """Return each word's head, counted from 1 with 0 for the root, and its relation.

    A relation names the largest phrase that the word heads and the phrase that holds it: a
    subject is `np:s` and an object `np:vp`. The others are `root` and `punct`.
    """
    rules = rules or read_head_rules()
    heads, relations = [0] * len(tree.words), ["root"] * len(tree.words)
    for node in phrases(tree, rules):
        for child in node.children:
            if child.head != node.head:
                heads[child.head] = node.head + 1
                relations[child.head] = (
                    "punct"
                    if child.label in rules.punctuation
                    else f"{_relation_part(child.label)}:{_relation_part(node.label)}"
                )
    return heads, relations


def _relation_part(label: str) -> str:
    letters = "".join(filter(str.isalpha, bare_label(label))).lower()
    return "dep" if letters in ("", "root") else letters
