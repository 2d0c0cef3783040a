"""CKY and Earley: two ways to find out which symbols derive which spans.

Both hold a set of positions as the bits of an integer, which tries all of a span's splits at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .cfg import Rule, Symbol, Terminal
from .normal_form import NormalForm


def positions(bits: int) -> Iterator[int]:
    """Yield the members of a set of positions in rising order."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class Chart:
    """Bit `j` of `ends[i][symbol]`, like bit `i` of `starts[j][symbol]`, marks the span i to j."""

    def __init__(self, length: int) -> None:
        self.ends: list[dict[int, int]] = [{} for _ in range(length + 1)]
        self.starts: list[dict[int, int]] = [{} for _ in range(length + 1)]

    def add(self, symbol: int, start: int, end: int) -> None:
        ends, starts = self.ends[start], self.starts[end]
        ends[symbol] = ends.get(symbol, 0) | 1 << end
        starts[symbol] = starts.get(symbol, 0) | 1 << start


class CKY:
    """Bottom-up over the Chomsky normal form."""

    def __init__(self, form: NormalForm) -> None:
        self.form = form
        self.by_left: dict[int, dict[int, list[int]]] = {}
        for step in form.steps:
            if len(step.children) == 2:
                left, right = step.children
                self.by_left.setdefault(left, {}).setdefault(right, []).append(step.parent)

    def fill(self, terminals: Sequence[Terminal]) -> Chart:
        form, chart = self.form, Chart(len(terminals))
        for end, terminal in enumerate(terminals, 1):
            if terminal in form.numbers:
                for symbol in form.ancestors(form.numbers[terminal]):
                    chart.add(symbol, end - 1, end)
            starts = chart.starts[end]
            for start in range(end - 2, -1, -1):
                built: set[int] = set()
                for left, splits in chart.ends[start].items():
                    if left in self.by_left:
                        for right, parents in self.by_left[left].items():
                            if splits & starts.get(right, 0):
                                built.update(parents)
                for symbol in {above for parent in built for above in form.ancestors(parent)}:
                    chart.add(symbol, start, end)
        return chart


class Item(NamedTuple):
    """A rule whose first `dot` symbols have been found."""

    rule: Rule
    dot: int

    def __str__(self) -> str:
        rhs = [str(symbol) for symbol in self.rule.rhs]
        return " ".join([self.rule.lhs, "->", *rhs[: self.dot], "•", *rhs[self.dot :]])


class Earley:
    """Left to right over the rules as written, with Aycock and Horspool's step over empty ones."""

    def __init__(self, form: NormalForm) -> None:
        self.form = form
        # Items are numbered so that moving the dot adds 1.
        self.items: list[Item] = []
        self.found: list[int | None] = []
        # A rule that starts with a word is predicted only before that word.
        self.predictions: dict[str, dict[Terminal | None, list[int]]] = {}
        for rule, prefixes in form.prefixes.items():
            word = rule.rhs[0] if rule.rhs and isinstance(rule.rhs[0], Terminal) else None
            self.predictions.setdefault(rule.lhs, {}).setdefault(word, []).append(len(self.items))
            self.items += [Item(rule, dot) for dot in range(len(rule.rhs) + 1)]
            self.found += [None, *prefixes, form.numbers[rule.lhs]] if rule.rhs else [None]

    def columns(self, terminals: Sequence[Terminal]) -> list[dict[int, int]]:
        """Return the items that end at each position, with their origins, as far as any do."""
        columns: list[dict[int, int]] = []
        waiting: list[dict[Symbol, list[int]]] = []
        agenda: list[tuple[int, int]] = []
        for position, word in enumerate([*terminals, None]):
            columns.append({})
            waiting.append({})
            if position == 0:
                waiting[0][self.form.grammar.start] = []
                agenda = self._predict(self.form.grammar.start, word, 0)
            self._close(agenda, word, columns, waiting)
            scanned = waiting[-1].get(word, ()) if word is not None else ()
            agenda = [(item + 1, columns[-1][item]) for item in scanned]
            if not agenda:
                break
        return columns

    def _predict(self, symbol: str, word: Terminal | None, position: int) -> list[tuple[int, int]]:
        rules = self.predictions.get(symbol, {})
        items = [*rules.get(None, ()), *(rules.get(word, ()) if word is not None else ())]
        return [(item, 1 << position) for item in items]

    def _close(
        self,
        agenda: list[tuple[int, int]],
        word: Terminal | None,
        columns: list[dict[int, int]],
        waiting: list[dict[Symbol, list[int]]],
    ) -> None:
        """Predict and complete in the last column until nothing is new."""
        position, column, waiters = len(columns) - 1, columns[-1], waiting[-1]
        completed: dict[str, int] = {}
        for item, origins in agenda:
            known = column.get(item, 0)
            if not (new := origins & ~known):
                continue
            column[item] = known | new
            rule, dot = self.items[item]
            if dot == len(rule.rhs):
                done = completed.get(rule.lhs, 1 << position)
                completed[rule.lhs] = done | new
                for origin in positions(new & ~done):
                    before = columns[origin]
                    agenda += [(w + 1, before[w]) for w in waiting[origin].get(rule.lhs, ())]
                continue
            symbol = rule.rhs[dot]
            if symbol not in waiters and isinstance(symbol, str):
                agenda += self._predict(symbol, word, position)
            if not known:
                waiters.setdefault(symbol, []).append(item)
            if self.form.numbers[symbol] in self.form.nullable:
                agenda.append((item + 1, new))

    def fill(self, terminals: Sequence[Terminal]) -> Chart:
        chart = Chart(len(terminals))
        for end, column in enumerate(self.columns(terminals)):
            spans = {self.form.numbers[terminals[end - 1]]: 1 << end - 1} if end else {}
            for item, origins in column.items():
                if (symbol := self.found[item]) is not None:
                    spans[symbol] = spans.get(symbol, 0) | origins
            for symbol, origins in spans.items():
                for start in positions(origins & ~(1 << end)):
                    chart.add(symbol, start, end)
        return chart

    def progress(self, terminals: Sequence[Terminal]) -> tuple[int, list[Terminal]]:
        """Return how many of the words begin some sentence, and the words that can follow those."""
        columns = self.columns(terminals)
        wanted: set[Symbol] = {self.form.grammar.start} if len(columns) == 1 else set()
        for item in columns[-1]:
            rule, dot = self.items[item]
            wanted.update(rule.rhs[dot : dot + 1])
        words = {symbol for symbol in wanted if isinstance(symbol, Terminal)}
        for symbol in self.predictions.keys() & wanted:
            words.update(word for word in self.predictions[symbol] if word is not None)
        return len(columns) - 1, sorted(words)
