"""Where the user's settings overrule what was learned.

The conventions correct spaCy's tokenizer as the language has it. So wherever the user's version
decides otherwise, or a pattern that the user added matches, the decision is the user's.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from spacy.tokenizer import Tokenizer

from .affixes import spacy_tokens
from .rules import CUT, JOIN
from .views import plain_view

MATCHERS = ("prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")

_MAX_PIECES = 100
_CONTEXT = 200  # the characters beside an affix that its pattern is shown
# An escape, a class of characters, or one character of a pattern.
_ATOM = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|.", re.DOTALL)


class Forced(NamedTuple):
    """The user's decisions in a chunk, by offset."""

    actions: dict[int, str]
    whole: set[int]  # a token that holds one of these characters is not looked up as a multiword


class Overrides:
    """Compares the user's tokenizer with `stock`, the one from before any pattern was set."""

    def __init__(
        self, base: Tokenizer, stock: Tokenizer | None, special_cases: Collection[str]
    ) -> None:
        self.base, self.stock, self.special_cases = base, stock, special_cases
        changed = {*special_cases, *(base.rules.keys() ^ stock.rules.keys() if stock else ())}
        # The rules that the user set or deleted, and that a chunk's plain view would hide.
        self.typographic = [case for case in changed if plain_view(case)[0] != case]
        self._added: dict[str, Callable] = {}
        for name in MATCHERS if stock else ():
            if added := _added_patterns(getattr(base, name), getattr(stock, name)):
                self._added[name] = added

    def __bool__(self) -> bool:
        return self.stock is not None or bool(self.special_cases)

    def find(self, chunk: str) -> Forced:
        forced = Forced({}, set())
        if not self:
            return forced
        edges = _edges(self.base, chunk)
        if self.stock is not None:
            self._compare(chunk, edges, self.stock, forced)
            for start, end in self._matches(chunk, edges):
                _keep([start, end], forced)
        for start, end in combinations(edges[: _MAX_PIECES + 1], 2) if self.special_cases else ():
            if chunk[start:end] in self.special_cases:
                _keep([edge for edge in edges if start <= edge <= end], forced)
        forced.actions.pop(0, None)
        forced.actions.pop(len(chunk), None)
        return forced

    def _compare(self, chunk: str, edges: list[int], stock: Tokenizer, forced: Forced) -> None:
        cuts, stock_cuts = set(edges), set(_edges(stock, chunk))
        joins = stock_cuts - cuts
        # Without the infix for "well-known", no learned rule may cut "mid-1990s" either.
        for sign in re.finditer(r"(?<=\w)\W(?=\w)", chunk):
            probe = f"a{sign[0]}a"
            if _has_infix(stock, probe) and not _has_infix(self.base, probe):
                joins.update(set(sign.span()) - cuts)
        forced.actions.update(dict.fromkeys(cuts - stock_cuts, CUT) | dict.fromkeys(joins, JOIN))
        forced.whole.update(joins)

    def _matches(self, chunk: str, edges: list[int]) -> Iterator[tuple[int, int]]:
        """Yield the tokens, and the empty infixes, that the user's own patterns made."""
        for name, matcher in self._added.items():
            if name == "infix_finditer":
                spans = (match.span() for match in matcher(chunk))
                yield from (span for span in spans if set(span).issubset(edges))
                continue
            for start, end in pairwise(edges):
                if name == "prefix_search":
                    is_own = (
                        match := matcher(chunk[start : end + _CONTEXT])
                    ) and match.end() == end - start
                elif name == "suffix_search":
                    is_own = (match := matcher(chunk[max(0, start - _CONTEXT) : end])) and len(
                        match[0]
                    ) == end - start
                else:
                    is_own = matcher(chunk[start:end])
                if is_own:
                    yield start, end


def pattern_of(matcher: object) -> re.Pattern[str] | None:
    """Return the pattern whose method a setting is, if it is one."""
    owner = getattr(matcher, "__self__", None)
    return owner if isinstance(owner, re.Pattern) else None


def _edges(tokenizer: Tokenizer, chunk: str) -> list[int]:
    return list(accumulate(map(len, spacy_tokens(tokenizer, chunk)), initial=0))


def _has_infix(tokenizer: Tokenizer, text: str) -> bool:
    return bool(tokenizer.infix_finditer and list(tokenizer.infix_finditer(text)))


def _keep(edges: Sequence[int], forced: Forced) -> None:
    forced.actions.update(dict.fromkeys(range(edges[0], edges[-1]), JOIN))
    forced.actions.update(dict.fromkeys(edges, CUT))
    forced.whole.update(start for start, end in pairwise(edges) if start < end)


def _added_patterns(matcher: Callable | None, stock: Callable | None) -> Callable | None:
    """Return a matcher for those alternatives of the user's pattern that the stock one lacks."""
    if matcher is None or matcher == stock:
        return None
    pattern, stock_pattern = pattern_of(matcher), pattern_of(stock)
    if pattern is None or stock_pattern is None:
        return matcher
    known = set(_alternatives(stock_pattern.pattern))
    added = [option for option in _alternatives(pattern.pattern) if option not in known]
    if not added:
        return None
    try:
        return getattr(re.compile("|".join(added), pattern.flags), matcher.__name__)
    except re.error:  # an alternative refers to a group of another
        return matcher


def _alternatives(pattern: str) -> list[str]:
    options, depth = [""], 0
    for atom in _ATOM.findall(pattern):
        depth += (atom == "(") - (atom == ")")
        if atom == "|" and not depth:
            options.append("")
        else:
            options[-1] += atom
    return options
