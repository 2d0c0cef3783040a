"""CoNLL-U sentences as rows of strings. CoNLL-X and CoNLL-U Plus are read as CoNLL-U.

The `conllu` library reads IDs and comments. Rows are split here, since its token lists neither
keep line numbers nor give back the file's bytes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from conllu.exceptions import ParseException
from conllu.parser import parse_comment_line, parse_id_value

from ..errors import InputError
from ..trees import NO_HEAD, dependency_fault
from .files import PathLike, extension, read_lines, source_name

OLDER_EXTENSIONS = (".conllx", ".conll")
EXTENSIONS = (".conllu", ".conllup", *OLDER_EXTENSIONS)
COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
UNIVERSAL_TAGS = frozenset(
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
)
NO_SPACE = "SpaceAfter=No"
MAX_SENTENCE_LINES = 250_000

_COLUMNS_COMMENT = re.compile(r"#\s*global\.columns\s*=(.*)")
_ADVICE = "Fix the line; `parsekit check` lists every fault of a file."

Row = list[str]


class Multiword(NamedTuple):
    """A token that stands for the words `start` to `end - 1`, counted from 0."""

    start: int
    end: int
    row: Row


@dataclass
class Sentence:
    """`rows` holds every line but the comments; `words` and `multiwords` share its lists."""

    comments: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    words: list[Row] = field(default_factory=list)
    multiwords: list[Multiword] = field(default_factory=list)
    heads: list[int] = field(default_factory=list)
    lines: Sequence[int] = ()  # where each of `rows` stands in its file

    def metadata(self, key: str) -> str | None:
        """Return the value of the comment `# key = value`."""
        for comment in reversed(self.comments):
            if key in comment:
                for name, value in parse_comment_line(comment):
                    if name == key:
                        return value
        return None

    def tokens(self) -> list[Multiword]:
        """Return the tokens of the text in order; an ordinary word is a range of one."""
        tokens = [Multiword(i, i + 1, row) for i, row in enumerate(self.words)]
        for multiword in reversed(self.multiwords):
            tokens[multiword.start : multiword.end] = [multiword]
        return tokens

    def line_of(self, row: Row) -> int:
        return self._lines_by_row[id(row)]

    @cached_property
    def _lines_by_row(self) -> dict[int, int]:
        return dict(zip(map(id, self.rows), self.lines, strict=True))

    def fault(self, source: str, line: int, cause: str) -> InputError:
        name = self.metadata("sent_id")
        return InputError(source, line, f"in sentence {name}, {cause}." if name else f"{cause}.")


def has_space_after(row: Row) -> bool:
    return NO_SPACE not in row[MISC] or NO_SPACE not in row[MISC].split("|")


def format_sentence(sentence: Sentence) -> str:
    """Return the sentence's lines and the blank line that ends it."""
    return "\n".join([*sentence.comments, *map("\t".join, sentence.rows), "\n"])


def parse_sentence(text: str) -> Sentence:
    """Return the sentence that `format_sentence` gave as `text`."""
    lines = text.rstrip("\n").split("\n")
    comments = [line for line in lines if line.startswith("#")]
    sentence = Sentence(comments, [line.split("\t") for line in lines[len(comments) :]])
    sentence.lines = range(len(comments) + 1, len(lines) + 1)
    faults = _index_rows(sentence) or _read_heads(sentence)
    if faults:
        raise sentence.fault("stored CoNLL-U", *faults[0])
    return sentence


def read_sentences(
    path: PathLike,
    *,
    encoding: str | None = None,
    words_only: bool = False,
    on_fault: Callable[[InputError], None] | None = None,
    every_fault: bool = False,
) -> Iterator[Sentence]:
    """Yield a file's sentences, each a tree or part of one.

    With `words_only`, tags, trees and empty nodes are dropped unread. A faulty sentence raises
    `InputError`; with `on_fault`, its first or `every_fault` is passed there, and reading goes on.
    """
    source = source_name(path)
    columns: Sequence[str] = COLUMNS
    may_be_short = extension(path) in OLDER_EXTENSIONS
    for comments, lines, first in _blocks(read_lines(path, encoding=encoding), source):
        for comment in [c for c in comments if "global.columns" in c]:
            if declared := _COLUMNS_COMMENT.match(comment):
                columns = _declared_columns(declared[1], source)
                comments.remove(comment)
        rows = [line.split("\t") for line in lines]
        sentence = Sentence(comments, rows, lines=range(first, first + len(rows)))
        if rows:
            faults = _fit_columns(sentence, columns, may_be_short) or _index_rows(sentence)
        elif sentence.metadata("text") or sentence.metadata("sent_id"):
            faults = [(first, "the file ends before the sentence's words")]
        else:
            continue
        if words_only and not faults:
            _drop_annotation(sentence)
        if faults := faults or _read_heads(sentence):
            for line, cause in faults if every_fault else faults[:1]:
                error = sentence.fault(source, line, cause)
                if on_fault is None:
                    raise InputError(source, line, f"{error.cause} {_ADVICE}")
                on_fault(error)
        else:
            yield sentence


def _blocks(lines: Iterable[str], source: str) -> Iterator[tuple[list[str], list[str], int]]:
    """Yield each sentence's comments, its other lines, and the number of the first of those."""
    comments: list[str] = []
    body: list[str] = []
    number = 0
    for number, line in enumerate(lines, 1):
        if not line or line.isspace():
            if body:
                yield comments, body, number - len(body)
                comments, body = [], []
        elif not body and line.lstrip().startswith("#"):
            comments.append(line.lstrip())
        else:
            body.append(line)
            if len(body) > MAX_SENTENCE_LINES:
                raise InputError(
                    source,
                    number - MAX_SENTENCE_LINES,
                    f"no blank line follows within {MAX_SENTENCE_LINES:,} lines. In CoNLL-U, one "
                    "ends every sentence.",
                )
    if body or comments:
        yield comments, body, number - max(len(body) - 1, 0)


def _declared_columns(declaration: str, source: str) -> Sequence[str]:
    columns = tuple(
        name.upper() if name.upper() in COLUMNS else name for name in declaration.split()
    )
    if "FORM" not in columns:
        raise InputError(source, None, "`# global.columns` must name a FORM column.")
    return COLUMNS if columns == COLUMNS else columns


Faults = list[tuple[int, str]]


def _fit_columns(sentence: Sentence, columns: Sequence[str], may_be_short: bool) -> Faults:
    """Bring every row to CoNLL-U's ten columns, in place."""
    faults: Faults = []
    plain = columns is COLUMNS
    for line, row in zip(sentence.lines, sentence.rows, strict=True):
        if not plain or len(row) != 10 or "" in row or row[ID][0] == " " or row[MISC][-1] == " ":
            text = "\t".join(row).strip()
            row[:] = (
                [cell.strip(" ") for cell in text.split("\t")] if "\t" in text else text.split()
            )
            if plain and may_be_short and len(row) == 8:
                row += ["_", "_"]
            if cause := _column_fault(row, columns):
                faults.append((line, cause))
                continue
            if not plain:
                row[:] = _standard_row(row, columns, line - sentence.lines[0] + 1)
        if row[DEPS].isdecimal():  # CoNLL-X has a second, projective tree in its last columns
            row[DEPS] = row[MISC] = "_"
    return faults


def _column_fault(row: Row, columns: Sequence[str]) -> str | None:
    if row[0].startswith("#"):
        return "a comment stands among the words; a blank line must end the sentence before it"
    if len(row) != len(columns):
        return f"expected {len(columns)} columns separated by tabs, but found {len(row)}"
    if "" in row:
        return f"the column {columns[row.index('')]} is empty; a missing value is written _"
    return None


def _standard_row(row: Row, columns: Sequence[str], position: int) -> Row:
    """Return a CoNLL-U Plus row in the standard order, with its other columns in MISC."""
    cells = {"ID": str(position), **dict(zip(columns, row, strict=True))}
    standard = [cells.pop(name, "_") for name in COLUMNS]
    extra = [
        f"{name}={value}".replace("|", r"\p")
        for name, value in cells.items()
        if value not in ("_", "*")
    ]
    if extra:
        standard[MISC] = "|".join(extra if standard[MISC] == "_" else [standard[MISC], *extra])
    return standard


def _index_rows(sentence: Sentence) -> Faults:
    """Sort the rows into words, multiword tokens and empty nodes."""
    faults: Faults = []
    words, multiwords = sentence.words, sentence.multiwords
    for line, row in zip(sentence.lines, sentence.rows, strict=True):
        expected = len(words) + 1
        if row[FORM].isspace():
            faults.append((line, "the column FORM holds only spaces"))
        if row[ID] == str(expected):
            words.append(row)
            continue
        try:
            parsed = parse_id_value(row[ID])
        except (ParseException, ValueError):
            parsed = None
        if not isinstance(parsed, tuple):
            hint = "; a blank line must end the sentence before" if parsed == 1 else ""
            # Every later ID would be reported too.
            return [*faults, (line, f"expected the ID {expected}, not {row[ID][:20]!r}{hint}")]
        start, kind, end = parsed
        if kind == ".":
            if start != expected - 1:
                faults.append((line, f"the empty node {row[ID]} must follow word {start}"))
        elif start != expected or end <= start:
            faults.append((line, f"a range here must run from {expected} to a later word"))
        elif multiwords and start <= multiwords[-1].end:
            faults.append((line, f"the range {row[ID]} overlaps the one before"))
        else:
            multiwords.append(Multiword(start - 1, end, row))
    if not words:
        faults.append((sentence.lines[0], "the sentence has no words"))
    elif multiwords and multiwords[-1].end > len(words):
        row = multiwords[-1].row
        cause = f"the range {row[ID]} runs past the sentence's {len(words)} words"
        faults.append((sentence.line_of(row), cause))
    return faults


def _read_heads(sentence: Sentence) -> Faults:
    faults: Faults = []
    heads = sentence.heads = []
    for row in sentence.words:
        head = row[HEAD]
        if head.isdecimal() and len(head) < 10:
            heads.append(int(head))
        else:
            heads.append(NO_HEAD)
            if head != "_":
                cause = f"the head of word {row[ID]} must be a number or _, not {head[:20]!r}"
                faults.append((sentence.line_of(row), cause))
    # Take each faulty arc out and look again, so that a sentence's faults are all reported.
    while len(faults) < 20 and (fault := dependency_fault(heads)):
        word, cause = fault
        faults.append((sentence.line_of(sentence.words[word - 1]), cause))
        heads[word - 1] = NO_HEAD
    return sorted(faults)


def _drop_annotation(sentence: Sentence) -> None:
    kept = [(n, r) for n, r in zip(sentence.lines, sentence.rows, strict=True) if "." not in r[ID]]
    sentence.lines, sentence.rows = [n for n, _ in kept], [row for _, row in kept]
    for row in sentence.rows:
        row[LEMMA:MISC] = ["_"] * (MISC - LEMMA)
