"""The notation that Tregex and Semgrex share, read by recursive descent.

pattern     := term ("|" term)*
term        := node conditions?
node        := "(" pattern ")" | "[" pattern "]" | "!"? description ("=" name)? | "=" name
conditions  := condition ("&"? condition)* ("|" conditions)?
condition   := ("!" | "?") condition | "[" conditions "]" | "(" conditions ")" | relation node
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce
from typing import ClassVar, Generic, NoReturn

import regex

from ...errors import ParsekitError
from ...formats.terminal import width
from . import goals
from .goals import Goal, Named, Step, Test, Tree

#: The most nodes and conditions in a pattern. Reading and matching recurse once for each.
MAX_PARTS = 200

_CLOSING = {"(": ")", "[": "]"}
# Operators of CoreNLP's that neither notation has here, and what they are for.
_LACKING = {
    r"::?": "which partitions a pattern",
    r";": "which separates patterns",
    r"~": "which links labels or names a relation",
    r"#\d+%": "which captures a variable group",
    r"\d+(,\d+)?(<<|>>)": "which limits a chain's length",
    r"@": "which aligns two graphs",
}


class Pattern(ABC, Generic[Tree]):
    """A pattern that has been read. A subclass reads its own descriptions and relations."""

    #: A regular expression for the first character of a relation.
    relation_start: ClassVar[str]

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0
        #: Each use of a name, in order.
        self.names: list[str] = []
        self._parts = self._negations = 0
        self._goal = self.pattern()
        if not self.take(r"\Z"):
            self.expected("a relation, or the end of the pattern")

    def matches(self, tree: Tree, nodes: range) -> Iterator[tuple[int, Named]]:
        """Yield each node that matches, once for each choice of the named nodes."""
        goal, nothing = self._goal, dict[str, int]()
        return ((node, named) for node in nodes for named in goal(tree, node, nothing))

    @abstractmethod
    def description(self) -> Test[Tree]: ...

    @abstractmethod
    def relation(self) -> Step[Tree]: ...

    def pattern(self) -> Goal[Tree]:
        terms: list[Goal[Tree]] = []
        while not terms or self.take(r"\|\|?"):
            node = self.node()
            terms.append(goals.both(node, self.conditions()) if self._at_condition() else node)
        return terms[0] if len(terms) == 1 else goals.either(terms)

    def node(self) -> Goal[Tree]:
        self._count_part()
        if name := self.take(r"=(\w+)"):
            if name[1] not in self.names:
                self.fail(f"no earlier node is named {name[1]}", name.start())
            self.names.append(name[1])
            return goals.called(name[1])
        if flags := self.take(r"\(\?\w+:"):
            self.fail(f"{flags[0]} is not supported. To ignore case, write /.../i", flags.start())
        if opening := self.take(r"[(\[]"):
            goal = self.pattern()
            self.require(_CLOSING[opening[0]])
        elif self.take("!"):
            goal = goals.negated(goals.described(self.description()))
        else:
            goal = goals.described(self.description())
        if name := self.take(r"=(\w+)"):
            if self._negations and name[1] not in self.names:
                self.fail("a node under ! is never found, so it cannot be named", name.start())
            self.names.append(name[1])
            return goals.both(goal, goals.called(name[1]))
        return goal

    def conditions(self) -> Goal[Tree]:
        parts = [self.condition()]
        while self.take("&") or self._at_condition():
            parts.append(self.condition())
        goal = reduce(goals.both, parts)
        if self.take(rf"\|\|?(?=[\s!?(\[]*{self.relation_start})"):
            return goals.either([goal, self.conditions()])
        return goal

    def condition(self) -> Goal[Tree]:
        self._count_part()
        if self.take("!"):
            self._negations += 1
            goal = goals.negated(self.condition())
            self._negations -= 1
            return goal
        if self.take(r"\?"):
            return goals.optional(self.condition())
        if opening := self.take(r"[(\[]"):
            goal = self.conditions()
            self.require(_CLOSING[opening[0]])
            return goal
        known = len(self.names)
        step, target = self.relation(), self.node()
        return goals.related(step, target, has_names=len(self.names) > known)

    def _count_part(self) -> None:
        self._parts += 1
        if self._parts > MAX_PARTS:
            self.fail(f"a pattern may have at most {MAX_PARTS} nodes and conditions")

    def _at_condition(self) -> bool:
        return bool(self.take(rf"(?=[!?(\[]|{self.relation_start})"))

    def expression(self) -> regex.Pattern | None:
        """Read /a regular expression/, with an i after it to ignore case, if one comes next."""
        if not self.take("(?=/)"):
            return None
        found = self.take(r"/((?:\\.|[^/\\])*)/(i\b)?") or self.fail("this / is never closed")
        try:
            return regex.compile(found[1], regex.IGNORECASE if found[2] else 0)
        except regex.error as error:
            self.fail(f"bad regular expression: {error.msg}", found.start(1) + (error.pos or 0))

    def take(self, expression: str) -> re.Match[str] | None:
        """Pass over spaces, and then over `expression` if it comes next."""
        self.at = len(self.text) - len(self.text[self.at :].lstrip())
        if found := re.compile(expression).match(self.text, self.at):
            self.at = found.end()
        return found

    def require(self, mark: str) -> None:
        if not self.take(re.escape(mark)):
            self.expected(repr(mark))

    def expected(self, what: str) -> NoReturn:
        for expression, purpose in _LACKING.items():
            if found := self.take(expression):
                self.fail(f"the operator {found[0]}, {purpose}, is not supported", found.start())
        self.fail(f"expected {what}")

    def fail(self, cause: str, at: int | None = None) -> NoReturn:
        shown = re.sub(r"\s", " ", self.text)
        mark = " " * width(shown[: self.at if at is None else at]) + "^"
        raise ParsekitError(f"Bad {type(self).__name__} pattern: {cause}.\n  {shown}\n  {mark}")
