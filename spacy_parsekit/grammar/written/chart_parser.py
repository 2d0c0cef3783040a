"""Parsing with a written grammar: from words to a chart, and from the chart to a forest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from ...errors import ParsekitError, setting
from .cfg import Grammar, Terminal
from .charts import CKY, Chart, Earley, positions
from .forest import Forest
from .hypergraph import Edge
from .normal_form import NormalForm, Step

MAX_LENGTH = 1_000
MAX_EDGES = 3_000_000

_Node = tuple[int, int, int]  # symbol, start, end


class ChartParser:
    """Finds all the parses of a sentence under any context-free grammar.

    grammar: what `read_grammar` or `grammar_of` returns.
    algorithm: "cky" (Younger, 1967) or "earley" (Earley, 1970). Both give the same forest, in the
        same order.
    max_length: the most words in a sentence.
    max_edges: the most edges in a sentence's packed forest.
    """

    def __init__(
        self,
        grammar: Grammar,
        *,
        algorithm: str = "cky",
        max_length: int = MAX_LENGTH,
        max_edges: int = MAX_EDGES,
    ) -> None:
        if algorithm not in ("cky", "earley"):
            raise ParsekitError(f"The algorithm must be 'cky' or 'earley', not {algorithm!r}.")
        self.grammar, self.max_length, self.max_edges = grammar, max_length, max_edges
        self._form = form = NormalForm(grammar)
        self._filler = CKY(form) if algorithm == "cky" else self._earley
        # Steps are looked up by their last word too, so that a large lexicon costs nothing.
        self._steps: dict[tuple[int, Terminal | None], list[Step]] = {}
        for step in form.steps:
            last = form.symbols[step.children[-1]] if step.children else None
            word = last if isinstance(last, Terminal) else None
            self._steps.setdefault((step.parent, word), []).append(step)

    @cached_property
    def _earley(self) -> Earley:
        return Earley(self._form)

    def parse(self, words: Sequence[str]) -> Forest:
        """Return the forest, which may be empty. An unknown word raises `ParsekitError`."""
        terminals = self.terminals(words)
        graph = self._unpack(self._filler.fill(terminals), terminals)
        return Forest(graph, words, ranked=self.grammar.probabilistic)

    def table(self, words: Sequence[str]) -> Iterator[tuple[int, int, str]]:
        """Yield the chart as start, end and content: CKY's cells, or Earley's items."""
        terminals = self.terminals(words)
        if isinstance(self._filler, Earley):
            for end, column in enumerate(self._filler.columns(terminals)):
                for item, origins in column.items():
                    text = str(self._filler.items[item])
                    yield from ((start, end, text) for start in positions(origins))
            return
        for end, spans in enumerate(self._filler.fill(terminals).starts):
            cells: dict[int, list[str]] = {}
            for number, starts in spans.items():
                if isinstance(symbol := self._form.symbols[number], str):
                    for start in positions(starts):
                        cells.setdefault(start, []).append(symbol)
            for start in sorted(cells, reverse=True):
                yield start, end, " ".join(sorted(cells[start]))

    def explain(self, words: Sequence[str]) -> str:
        """Say how far words that have no parse go as the beginning of a sentence."""
        count, expected = self._earley.progress(self.terminals(words))
        if not count and not expected:
            return f"No parse: {self.grammar.start} derives no words at all."
        choice = ", ".join(map(str, expected[:8]))
        choice += f" or one of {len(expected) - 8:,} more" if len(expected) > 8 else ""
        wanted = f"The grammar expects {choice or 'the end of the sentence'}."
        if count == len(words):
            return f"No parse: the sentence is unfinished after {_words(count)}. {wanted}"
        if not count:
            return f"No parse: no sentence starts with {words[0]!r}. {wanted}"
        read = "... " * (count > 10) + " ".join(words[:count][-10:])
        return (
            f"No parse: it got through {_words(count)} of {len(words)} ({read!r}) and stopped at "
            f"{words[count]!r}. {wanted}"
        )

    def terminals(self, words: Sequence[str]) -> list[Terminal]:
        """Return each word's terminal, if the grammar has them and the sentence is not too long."""
        if isinstance(words, str):
            raise ParsekitError("Give the sentence as a list of words, such as text.split().")
        if len(words) > self.max_length:
            raise ParsekitError(
                f"The sentence has {len(words):,} words, more than {setting('max_length')}, "
                f"which is {self.max_length:,}. Split the sentence or raise the limit."
            )
        return self.grammar.terminals(words)

    def _unpack(self, chart: Chart, terminals: Sequence[Terminal]) -> list[list[Edge]]:
        """Walk down from the root, and find all the ways in which the steps make each node."""
        form = self._form
        for position in range(len(terminals) + 1):
            for symbol in form.nullable:
                chart.add(symbol, position, position)
        if not chart.ends[0].get(form.start, 0) >> len(terminals):
            return []
        nodes: list[_Node] = [(form.start, 0, len(terminals))]
        places = {nodes[0]: 0}

        def below(symbol: int, start: int, end: int) -> tuple[int, ...]:
            node = symbol, start, end
            if node not in places:
                if isinstance(form.symbols[symbol], Terminal):
                    return ()
                places[node] = len(nodes)
                nodes.append(node)
            return (places[node],)

        graph, size = [], 0
        for symbol, start, end in nodes:
            ends, starts = chart.ends[start], chart.starts[end]
            steps = self._steps.get((symbol, None), [])
            if start < end:
                steps = steps + self._steps.get((symbol, terminals[end - 1]), [])
            edges = []
            for _, children, rule, log_weight, cost in steps:
                if len(children) == 2:
                    left, right = children
                    for split in positions(ends.get(left, 0) & starts.get(right, 0)):
                        pair = below(left, start, split) + below(right, split, end)
                        edges.append(Edge(log_weight, cost, pair, rule))
                elif children and ends.get(children[0], 0) >> end & 1:
                    edges.append(Edge(log_weight, cost, below(children[0], start, end), rule))
                elif not children and start == end:
                    edges.append(Edge(log_weight, cost, (), rule))
            graph.append(edges)
            if (size := size + len(edges)) > self.max_edges:
                raise ParsekitError(
                    f"The sentence's forest has more than {self.max_edges:,} edges. Raise "
                    f"{setting('max_edges')}, or get just the best tree from parsekit_pcfg."
                )
        return graph


def _words(count: int) -> str:
    return f"{count} word{'s' * (count != 1)}"
