"""Semgrex (Chambers et al., 2007): patterns over words and their dependencies."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from ...formats import conllu
from ...formats.conllu import Sentence
from ..enhanced import graph_of
from .goals import Goal, Step, Test, chained
from .notation import Pattern

#: For each word, counted from 0, its neighbours with the labels of their arcs.
Arcs = list[list[tuple[int, str]]]
Order = Callable[[int, int], bool]

_GRAPHS = ("basic", "enhanced")
_COLUMNS = {
    **dict.fromkeys(("word", "text", "form"), conllu.FORM),
    **dict.fromkeys(("upos", "cpos"), conllu.UPOS),
    **dict.fromkeys(("tag", "xpos", "pos"), conllu.XPOS),
    "lemma": conllu.LEMMA,
    "idx": conllu.ID,
}
# How the other word stands to this one.
_ORDERS: dict[str, Order] = {
    "": lambda other, word: True,
    "++": operator.gt,
    "--": operator.lt,
    "+": lambda other, word: other == word + 1,
    "-": lambda other, word: other == word - 1,
}
_POSITIONS = {"==": operator.eq, ".": _ORDERS["+"], "..": operator.gt, "-": _ORDERS["-"]}
_POSITIONS["--"] = operator.lt


class WordGraph:
    """A sentence's words as nodes. Its graphs are built when a relation first asks for them."""

    def __init__(self, sentence: Sentence) -> None:
        self.sentence, self.rows = sentence, sentence.words
        self.nodes = range(len(self.rows))

    @cached_property
    def basic(self) -> dict[str, Arcs]:
        pairs = zip(self.sentence.heads, self.rows, strict=True)
        return _both_ways([[(head, row[conllu.DEPREL])] for head, row in pairs])

    @cached_property
    def enhanced(self) -> dict[str, Arcs]:
        return _both_ways(graph_of(self.sentence))


def _both_ways(graph: Sequence[Iterable[tuple[int, str]]]) -> dict[str, Arcs]:
    """Return the arcs to each word's heads under "<", and to its dependents under ">"."""
    heads = [[(head - 1, label) for head, label in arcs if head > 0] for arcs in graph]
    dependents: Arcs = [[] for _ in graph]
    for word, arcs in enumerate(heads):
        for head, label in arcs:
            dependents[head].append((word, label))
    return {"<": heads, ">": dependents}


def _arc(
    graph: str, ways: str, fits: Callable[[str], object] | None = None, order: Order = _ORDERS[""]
) -> Step[WordGraph]:
    return lambda words, word: (
        other
        for way in ways
        for other, label in getattr(words, graph)[way][word]
        if (fits is None or fits(label)) and order(other, word)
    )


class Semgrex(Pattern[WordGraph]):
    relation_start = r"(?:[<>$.-]|==)"
    _graph = _GRAPHS[0]

    def description(self) -> Test[WordGraph]:
        if not self.take(r"\{"):
            self.expected("a word's description, such as {} or {lemma:go}")
        tests: list[Test[WordGraph]] = []
        while not self.take(r"\}"):
            if tests and not self.take(";"):
                self.fail("expected ';' or '}'")
            tests.append(self._attribute())
        if len(tests) == 1:
            return tests[0]
        return lambda words, word: all(test(words, word) for test in tests)

    def _attribute(self) -> Test[WordGraph]:
        if self.take(r"\$"):
            return lambda words, word: words.sentence.heads[word] == 0
        if self.take(r"morphofeatures\s*:"):
            return self.description()
        found = self.take(r"([\w\[\]]+)\s*(!?):") or self.fail("expected attribute:value, or '}'")
        name, is_negated, column = found[1], bool(found[2]), _COLUMNS.get(found[1])
        if column is None and not name[0].isupper():
            known = f"{', '.join(_COLUMNS)}, or a feature such as Number"
            self.fail(f"the attribute {name} is not supported. Use {known}", found.start())
        start = self.at
        fits = self._value(r"[^\s;{}]+") or self.fail("expected a value")
        if name == "pos" and self.text[start : self.at].strip() in conllu.UNIVERSAL_TAGS:
            column = conllu.UPOS  # as spaCy means it

        def has_feature(words: WordGraph, word: int) -> bool:
            cell = words.rows[word][conllu.FEATS]
            value = f"|{cell}".partition(f"|{name}=")[2].partition("|")[0]
            return bool(value and any(map(fits, {value, *value.split(",")}))) != is_negated

        def has_value(words: WordGraph, word: int) -> bool:
            assert column is not None
            cell = words.rows[word][column]
            return bool((cell != "_" or column == conllu.FORM) and fits(cell)) != is_negated

        return has_feature if column is None else has_value

    def _value(self, plain: str) -> Callable[[str], object] | None:
        """Read a text, `__` for any, or a regular expression, which must match all of a value."""
        if expression := self.expression():
            return expression.fullmatch
        found = self.take(plain)
        return found and (bool if found[0] == "__" else found[0].__eq__)

    def condition(self) -> Goal[WordGraph]:
        """A relation's graph holds for the relations below it, and not for those beside it."""
        outer = self._graph
        goal = super().condition()
        self._graph = outer
        return goal

    def relation(self) -> Step[WordGraph]:
        found = self.take(r"<<|>>|<>|([<>$])(\+\+?|--?)?|==|\.\.?|--?")
        name = found[0] if found else self.expected("a relation, such as >obj or <")
        if name in _POSITIONS:
            stands = _POSITIONS[name]
            return lambda words, word: (other for other in words.nodes if stands(other, word))
        fits = None if name[0] == "$" or self.take("%") else self._value(r"\w[\w:'-]*")
        if graph := self.take(r"@(\w*)"):
            if graph[1] not in _GRAPHS:
                self.fail(f"the graph must be {' or '.join(_GRAPHS)}", graph.start(1))
            self._graph = graph[1]
        if (edge := self.take(r"=(\w+)(?=\s*[{(\[])")) and edge[1] not in self.names:
            self.fail("the operator =, on an edge, is not supported", edge.start())
        self.at = edge.start() if edge else self.at
        return _arc_relation(name, self._graph, fits)


def _arc_relation(name: str, graph: str, fits: Callable[[str], object] | None) -> Step[WordGraph]:
    if name == "<>":
        return _arc(graph, name, fits)
    if name in ("<<", ">>"):  # the label is that of the chain's last arc
        chain, last = chained(_arc(graph, name[0])), _arc(graph, name[0], fits)
        return lambda words, word: (
            other for via in (word, *chain(words, word)) for other in last(words, via)
        )
    order = _ORDERS[name[1:]]
    if name[0] != "$":
        return _arc(graph, name[0], fits, order)
    up, down = _arc(graph, "<"), _arc(graph, ">")
    return lambda words, word: (
        other
        for head in up(words, word)
        for other in down(words, head)
        if other != word and order(other, word)
    )
