"""Reading and writing grammars in NLTK's CFG and PCFG notation."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import count, pairwise

from ...errors import InputError
from ...formats.files import PathLike, atomic_output, read_lines, source_name
from .cfg import Grammar, Rule, Symbol, Terminal

# NLTK's tolerance, which lets three alternatives have 0.333 each.
SUM_TOLERANCE = 0.01

_TOKEN = re.compile(
    r"""(?P<arrow>->|→) | (?P<bar>\|) | (?P<word>"[^"]*"|'[^']*') | (?P<probability>\[[^\]]*\])
    | (?P<comment>\#.*) | (?P<continuation>\\\s*$) | (?P<name>(?:(?!->)[^\s→|"'\[\#\\])+) | \S""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_FEATURES = re.compile(r"\[\s*([+-][^\W\d]|[^\W\d].*=)")
_NAME = re.compile(r"[\w/](?:(?!->)[\w/^<>-])*")
# A comment to NLTK. It gives the real spelling of a symbol that the notation cannot hold.
_SPELLING = "#%spell"

_Token = tuple[str, str, int]  # kind, text, line


class _Fault(Exception):
    """Its arguments are a line and a cause."""


def read_grammar(path: PathLike, *, encoding: str | None = None) -> Grammar:
    """Read a CFG or, if its rules have probabilities, a PCFG.

    path: a file in NLTK's notation, or "-" for standard input.
    encoding: the file's encoding, if it is neither UTF-8 nor UTF-16.
    """
    return parse_grammar(read_lines(path, encoding=encoding), source=source_name(path))


def parse_grammar(text: str | Iterable[str], *, source: str = "the grammar") -> Grammar:
    """Read a grammar from a string or from lines. Errors call it `source`."""
    try:
        return _parse(text.split("\n") if isinstance(text, str) else text)
    except _Fault as fault:
        raise InputError(source, *fault.args) from None


def _parse(lines: Iterable[str]) -> Grammar:
    spellings: dict[Symbol, str] = {}
    written: list[tuple[str, list[Symbol], float | None, int]] = []
    start, start_line = None, None
    for tokens in _statements(lines, spellings):
        if tokens[0][1].startswith("%"):
            start, start_line = _start_symbol(tokens), tokens[0][2]
        else:
            written += _alternatives(tokens)
    if not written:
        raise _Fault(None, "there is no rule. Write one a line, as in: S -> NP VP")

    def respell(symbol: Symbol) -> Symbol:
        return type(symbol)(spellings[symbol]) if symbol in spellings else symbol

    probabilistic = any(probability is not None for _, _, probability, _ in written)
    merged: dict[tuple[str, tuple[Symbol, ...]], tuple[float, int]] = {}
    for lhs, rhs, probability, line in written:
        key = spellings.get(lhs, lhs), tuple(map(respell, rhs))
        if probabilistic and probability is None:
            raise _Fault(
                line,
                f"the rule {Rule(*key)} has no probability, but other rules have. Put one after "
                "each alternative, as in [0.25].",
            )
        earlier, first_line = merged.get(key, (0.0, line))
        merged[key] = 1.0 if probability is None else min(earlier + probability, 1.0), first_line
    if probabilistic:
        _check_sums(written)
    lines_of = {Rule(*key, probability): line for key, (probability, line) in merged.items()}
    start = start or written[0][0]
    grammar = Grammar(spellings.get(start, start), tuple(lines_of), probabilistic, lines_of)
    if grammar.start not in grammar.rules_of:
        raise _Fault(start_line, f"the start symbol {start} has no rule. Check its spelling.")
    return grammar


def _statements(lines: Iterable[str], spellings: dict[Symbol, str]) -> Iterator[list[_Token]]:
    """Yield the tokens of each line with its continuations, and note the spellings on the way."""
    tokens: list[_Token] = []
    for number, line in enumerate(lines, 1):
        if line.startswith(f"{_SPELLING} "):
            try:
                _, name, quoted = line.split(None, 2)
                symbol = Terminal(name[1:-1]) if name.startswith("'") else name
                spellings[symbol] = "" + json.loads(quoted)
            except (ValueError, TypeError, RecursionError):
                cause = (
                    f'{_SPELLING} takes a symbol and a JSON string, as in: {_SPELLING} COMMA ","'
                )
                raise _Fault(number, cause) from None
        found = [(m.lastgroup or "other", m[0], number) for m in _TOKEN.finditer(line)]
        tokens += [token for token in found if token[0] not in ("comment", "continuation")]
        if tokens and not (found and found[-1][0] == "continuation"):
            yield tokens
            tokens = []
    if tokens:
        yield tokens


def _start_symbol(tokens: list[_Token]) -> str:
    if "".join(text for _, text, _ in tokens[:-1]) != "%start":
        raise _Fault(tokens[0][2], "the only directive is %start with one symbol, as in: %start S")
    return _nonterminal(tokens[-1])


def _alternatives(tokens: list[_Token]) -> Iterator[tuple[str, list[Symbol], float | None, int]]:
    kind, text, line = tokens[0]
    for (before, name, _), (after, brackets, at) in pairwise(tokens):
        if (before, after) == ("name", "probability") and _FEATURES.match(brackets):
            raise _Fault(
                at,
                f"{name}{brackets} has features, and feature grammars (.fcfg) are not read. Give "
                "each combination its own nonterminal, such as NP_sg.",
            )
    if kind == "bar":
        raise _Fault(line, "a rule cannot start with |. End the line before it with a backslash.")
    if kind != "name" or len(tokens) < 2 or tokens[1][0] != "arrow":
        raise _Fault(line, "a rule starts with one nonterminal and an arrow, as in: S -> NP VP")
    lhs = _nonterminal(tokens[0])
    rhs: list[Symbol] = []
    probability = None
    for token in tokens[2:]:
        kind, text, at = token
        if kind == "bar":
            yield lhs, rhs, probability, line
            rhs, probability = [], None
        elif kind == "arrow":
            raise _Fault(at, "there is a second arrow. Give each rule its own line.")
        elif probability is not None:
            raise _Fault(at, f"{text} follows a probability. Put | between alternatives.")
        elif kind == "probability":
            number = text[1:-1].strip()
            if not _NUMBER.fullmatch(number) or (probability := float(number)) > 1:
                raise _Fault(at, f"{text} is no probability. Write one from 0 to 1, as in [0.25].")
        else:
            rhs.append(Terminal(text[1:-1]) if kind == "word" else _nonterminal(token))
        line = at
    yield lhs, rhs, probability, line


def _nonterminal(token: _Token) -> str:
    _, text, line = token
    if text in ("'", '"', "["):
        raise _Fault(line, f"a {text} is not closed. Close it on the same line.")
    if text[0] in "‘’“”„":
        raise _Fault(line, f"{text} has curly quotes. Put words between straight ones: ' or \".")
    # Vowel signs and other marks belong to a name, although they are no letters to a regex.
    if not _NAME.fullmatch("".join(c for c in text if unicodedata.category(c)[0] != "M")):
        raise _Fault(
            line,
            f"{text} is no nonterminal: those hold letters, digits and _ / ^ < > -. If it is a "
            "word, put it in quotes.",
        )
    return text


def _check_sums(written: list[tuple[str, list[Symbol], float | None, int]]) -> None:
    rules: dict[str, list[tuple[float, int]]] = {}
    for lhs, _, probability, line in written:
        rules.setdefault(lhs, []).append((probability or 0.0, line))
    for lhs, found in rules.items():
        total = math.fsum(probability for probability, _ in found)
        if abs(total - 1) > SUM_TOLERANCE + 1e-9:
            first, last = found[0][1], found[-1][1]
            place = f" (lines {first} to {last})" if last != first else ""
            cause = f"the probabilities of {lhs}{place} sum to {total:.6g}. Make them sum to 1."
            raise _Fault(first, cause)


def likely_mistakes(grammar: Grammar) -> Iterator[tuple[int | None, str]]:
    """Yield the line and the cause for each symbol that no words split on spaces can match."""
    for symbol, line in grammar.first_uses.items():
        if cause := grammar.dead_end(symbol):
            yield line, cause


def write_grammar(grammar: Grammar, path: PathLike) -> None:
    """Write a file that NLTK reads too.

    grammar: what `read_grammar` or `grammar_of` returns.
    path: the file, which is replaced whole or not at all; or "-" for standard output.
    """
    with atomic_output(path) as file:
        file.write(format_grammar(grammar))


def format_grammar(grammar: Grammar) -> str:
    """Return text, a rule a line, that NLTK reads too."""
    symbols = dict.fromkeys([grammar.start, *(s for r in grammar.rules for s in (r.lhs, *r.rhs))])
    lines, stand_ins = [], {}
    for symbol in list(symbols):
        text = symbol.word if isinstance(symbol, Terminal) else symbol
        if not _is_writable(symbol):
            stand_in = unused_symbol(_spell_out(text), type(symbol), symbols.__contains__)
            symbols[stand_in], stand_ins[symbol] = None, stand_in
            lines.append(f"{_SPELLING} {stand_in} {json.dumps(text)}")
    lines.append(f"%start {stand_ins.get(grammar.start, grammar.start)}")
    for lhs, rhs, probability in grammar.rules:
        parts = [str(stand_ins.get(symbol, symbol)) for symbol in (lhs, *rhs)]
        parts.insert(1, "->")
        if grammar.probabilistic:
            parts.append(f"[{Decimal(repr(probability)):f}]")  # NLTK reads no exponents
        lines.append(" ".join(parts))
    return "\n".join(lines) + "\n"


def _is_writable(symbol: Symbol) -> bool:
    if isinstance(symbol, Terminal):
        word = symbol.word
        is_plain = word.isprintable() and unicodedata.is_normalized("NFC", word)
        return is_plain and not ("'" in word and '"' in word)
    return bool(_NAME.fullmatch(symbol))


def _spell_out(text: str) -> str:
    """Return PRP_DOLLAR_SIGN for PRP$, and LRB for -LRB-."""
    named = re.sub(r"[^\w-]", lambda sign: f" {unicodedata.name(sign[0], 'SIGN')} ", text)
    return "_".join(re.findall(r"\w+", named)) or "X"


def unused_symbol(
    name: str, kind: Callable[[str], Symbol], is_taken: Callable[..., bool]
) -> Symbol:
    """Return a symbol called `name`, with a number if it needs one."""
    candidates = (kind(f"{name}_{number}" if number > 1 else name) for number in count(1))
    return next(symbol for symbol in candidates if not is_taken(symbol))
