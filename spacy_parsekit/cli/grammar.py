"""`parsekit grammar`: parse words under a written grammar, or write a grammar out."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from itertools import islice
from typing import TYPE_CHECKING, Annotated, TextIO

import typer
from typer import Argument, Option

from ..errors import InputError, ParsekitError
from ..formats.files import atomic_output, read_lines, source_name
from .options import Encoding, Output

if TYPE_CHECKING:
    from ..grammar.written.cfg import Grammar, Parse

_SYMBOLS_SHOWN = 10


class Algorithm(str, Enum):
    """The two chart parsers, and the two backtracking searches."""

    cky = "cky"
    earley = "earley"
    top_down = "top-down"
    bottom_up = "bottom-up"


def grammar(
    file: Annotated[
        str,
        Argument(help="A CFG or PCFG in NLTK's notation, or a parsekit_pcfg pipeline's folder."),
    ],
    words: Annotated[
        list[str] | None,
        Argument(
            help="The sentence, split on spaces, or -. Without it the grammar is written out."
        ),
    ] = None,
    algorithm: Annotated[Algorithm, Option(help="How to search.")] = Algorithm.cky,
    every: Annotated[bool, Option("--all", help="Print every parse, one a line.")] = False,
    chart: Annotated[bool, Option("--chart", help="Print the table of CKY or Earley.")] = False,
    trace: Annotated[
        bool, Option("--trace", help="Print each step of a backtracking search.")
    ] = False,
    normal_form: Annotated[
        bool, Option("--normal-form", help="Use the grammar's Chomsky normal form in its place.")
    ] = False,
    max_steps: Annotated[
        int, Option(min=1, metavar="N", help="The most steps of a backtracking search.")
    ] = 10_000,
    max_length: Annotated[
        int, Option(min=1, metavar="N", help="The most words in the sentence.")
    ] = 1_000,
    max_edges: Annotated[
        int, Option(min=1, metavar="N", help="The largest packed forest.")
    ] = 3_000_000,
    output: Output = "-",
    encoding: Encoding = None,
) -> None:
    """Parse a sentence under a written grammar. The exit status is 1 if it has no parse."""
    from ..grammar.written.chart_parser import ChartParser
    from ..grammar.written.normal_form import chomsky_normal_form
    from ..grammar.written.notation import write_grammar

    backtracks = algorithm in (Algorithm.top_down, Algorithm.bottom_up)
    if trace and not backtracks:
        raise ParsekitError("--trace needs --algorithm top-down or bottom-up. Or use --chart.")
    if chart and backtracks:
        raise ParsekitError("--chart needs --algorithm cky or earley. Or use --trace.")
    if not words and (every or chart or trace or algorithm != Algorithm.cky):
        raise ParsekitError('Give the sentence after the grammar, as in: grammar FILE "Ice melts"')
    if words == ["-"] and file == "-":
        raise ParsekitError("Standard input can hold the grammar or the sentence, but not both.")
    rules = _read(file, encoding)
    rules = chomsky_normal_form(rules) if normal_form else rules
    if not words:
        write_grammar(rules, output)
        return
    sentence = " ".join(read_lines("-", encoding=encoding) if words == ["-"] else words).split()
    name = "earley" if backtracks else algorithm.value
    parser = ChartParser(rules, algorithm=name, max_length=max_length, max_edges=max_edges)
    with atomic_output(output) as out:
        if backtracks:
            parser.terminals(sentence)  # holds it to --max-length
            found = _search(rules, sentence, algorithm, max_steps, out, trace=trace, every=every)
        else:
            if chart:
                _print_table(parser.table(sentence), sentence, out)
            forest = parser.parse(sentence)
            if found := bool(forest):
                total = forest.log_probability if rules.probabilistic else None
                _print_parses(rules, forest, _count(forest.count), total, out, every=every)
    if not found:
        print(parser.explain(sentence), file=sys.stderr)
        raise typer.Exit(1)


def _read(file: str, encoding: str | None) -> Grammar:
    from ..grammar.written.notation import likely_mistakes, read_grammar

    if os.path.isdir(file):
        if not os.path.exists(os.path.join(file, "config.cfg")):
            raise InputError(file, None, "this folder is no pipeline. Give a grammar file.")
        if encoding is not None:
            raise ParsekitError("a pipeline has no --encoding to name. Leave it out.")
        from ..components.loading import load_model
        from ..components.pipeline import grammar_of

        return grammar_of(load_model(os.path.abspath(file)))
    rules = read_grammar(file, encoding=encoding)
    for line, cause in likely_mistakes(rules):
        print(f"Warning: {InputError(source_name(file), line, cause)}", file=sys.stderr)
    return rules


def _count(count: float) -> str:
    if count == math.inf:
        return "infinitely many parses, since the grammar has a cycle (--all lists those without)"
    return f"{Decimal(count)} parse{'s' * (count != 1)}"  # str(int) refuses thousands of digits


def _print_parses(
    rules: Grammar,
    parses: Iterable[Parse],
    summary: str,
    log_total: float | None,
    out: TextIO,
    *,
    every: bool,
) -> None:
    from ..grammar.written.cfg import format_probability

    if log_total is not None:
        summary += f", total probability {format_probability(log_total)}"
    # Under --all, the output is nothing but trees.
    print(summary, file=sys.stderr if every else out)
    for parse in parses if every else islice(parses, 1):
        probability = (
            f"\t{format_probability(parse.log_probability)}" if rules.probabilistic else ""
        )
        print(f"{parse}{probability}", file=out)


def _print_table(cells: Iterable[tuple[int, int, str]], words: list[str], out: TextIO) -> None:
    column, width = 0, 2 * len(str(len(words))) + 3
    for start, end, content in cells:
        for column in range(column + 1, end + 1):  # noqa: B020
            print(f"word {column}: {words[column - 1]}", file=out)
        print(f"  {f'[{start},{end}]':{width}}  {content}", file=out)


def _search(
    rules: Grammar,
    words: list[str],
    algorithm: Algorithm,
    max_steps: int,
    out: TextIO,
    *,
    trace: bool,
    every: bool,
) -> bool:
    """Run a backtracking search, print what it finds, and return whether it found a parse."""
    from ..grammar.written.backtracking import bottom_up, endless_rule, top_down, unstack
    from ..grammar.written.hypergraph import log_sum

    is_top_down = algorithm is Algorithm.top_down
    rules.terminals(words)
    width = min(max(len(str(rule)) for rule in rules.rules), 40) + 8
    if trace:
        print(f" step  {'move':{width}}{'to find' if is_top_down else 'found'} • unread", file=out)
    parses: list[Parse] = []
    is_complete = False
    for step, move in enumerate((top_down if is_top_down else bottom_up)(rules, words), 1):
        if step > max_steps:
            endless = endless_rule(rules, is_top_down=is_top_down)
            why = f"The rule {endless[0]} is {endless[1]}, so it may never end. " if endless else ""
            message = (
                f"The {algorithm.value} search stopped at the step limit of {max_steps:,}. {why}"
                "Use --algorithm earley, or raise --max-steps."
            )
            if not parses:
                raise ParsekitError(message)
            print(message, file=sys.stderr)
            break
        if trace:
            symbols = _shorten(map(str, unstack(move.stack)))[:: 1 if is_top_down else -1]
            state = " ".join([*symbols, "•", *_shorten(islice(words, move.position, None))])
            print(f"{step:5}  {move.action:{width - 1}} {state}", file=out)
        if move.parse is not None:
            parses.append(move.parse)
            if trace and not every:
                break
    else:
        is_complete = True
    if parses:
        summary, total = f"at least {_count(len(parses))}", None
        if is_complete:
            summary = _count(len(parses))
            total = log_sum([p.log_probability for p in parses]) if rules.probabilistic else None
        parses.sort(key=lambda parse: -parse.log_probability)
        _print_parses(rules, parses, summary, total, out, every=every)
    return bool(parses)


def _shorten(items: Iterable[str]) -> list[str]:
    first = list(islice(items, _SYMBOLS_SHOWN + 1))
    return first if len(first) <= _SYMBOLS_SHOWN else [*first[:-1], "…"]
