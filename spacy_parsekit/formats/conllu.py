"""CoNLL-U sentences as rows of strings. Its relatives, such as CoNLL-X, are read as CoNLL-U.

The `conllu` library reads IDs and comments. Rows are split here, since its token lists neither
keep line numbers nor give back the file's bytes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from conllu.exceptions import ParseException
from conllu.parser import parse_comment_line, parse_id_value

from ..errors import InputError
from ..trees import NO_HEAD, dependency_fault
from . import columns
from .columns import COLUMNS, Row, fit_row
from .files import Head, PathLike, annotated_head, extension, read_lines, source_name
from .omissions import PassedLines, unless_withheld

OLDER_EXTENSIONS = (".conllx", ".conll")
EXTENSIONS = (".conllu", ".conllup", *OLDER_EXTENSIONS)
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
UNIVERSAL_TAGS = frozenset(
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
)
NO_SPACE = "SpaceAfter=No"
MAX_SENTENCE_LINES = 250_000

_COLUMNS_COMMENT = re.compile(r"#\s*global\.columns\s*=(.*)")
_USUAL_COMMENT = re.compile(r'\s*"?#[^\S\n]*(sent_id|newdoc|text|global\.columns)\b.*=')
_FIRST_ROW = re.compile(r'"?[01]([-.]\d+)?"?(\t[^\t]*){7}')
_ADVICE = "Fix the line; `parsekit check` lists every fault of a file."

Faults = list[tuple[int, str]]  # each a line and a cause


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
    is_conllx: bool = False  # so it has its own tags, and may have several roots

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

    def spells_text(self) -> bool:
        """Say whether the forms spell the `# text` comment, whitespace aside, if there is one."""
        text = self.metadata("text")
        return text is None or _letters(text) == _letters(*(t.row[FORM] for t in self.tokens()))

    def line_of(self, row: Row) -> int:
        return self._lines_by_row[id(row)]

    @cached_property
    def _lines_by_row(self) -> dict[int, int]:
        return dict(zip(map(id, self.rows), self.lines, strict=True))

    def fault(self, source: str, line: int, cause: str) -> InputError:
        name = self.metadata("sent_id")
        return InputError(source, line, f"in sentence {name}, {cause}." if name else f"{cause}.")


def _letters(*texts: str) -> str:
    return "".join("".join(texts).split())


def heads_with_one_root(sentence: Sentence) -> list[int]:
    """Return the heads, with CoNLL-X's further roots attached to the first that is a word."""
    if sentence.heads.count(0) < 2:
        return sentence.heads
    roots = [word for word, head in enumerate(sentence.heads, 1) if head == 0]
    root = max(roots, key=lambda word: any(map(str.isalnum, sentence.words[word - 1][FORM])))
    return [head or (0 if word == root else root) for word, head in enumerate(sentence.heads, 1)]


def drop_column_declaration(sentence: Sentence) -> None:
    """Remove `# global.columns`, which only a file's first sentence may have."""
    sentence.comments = [c for c in sentence.comments if not _COLUMNS_COMMENT.match(c)]


def required_opening(path: PathLike, start: str) -> str:
    """Return the declaration that CoNLL-U Plus requires, if `path` needs it before `start`."""
    is_lacking = extension(path) == ".conllup" and not _COLUMNS_COMMENT.match(start)
    return f"# global.columns = {' '.join(COLUMNS)}\n" if is_lacking else ""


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
    sentence.is_conllx = sum(row[HEAD : HEAD + 1] == ["0"] for row in sentence.rows) > 1
    faults = _index_rows(sentence) or _read_heads(sentence)
    if faults:
        raise sentence.fault("stored CoNLL-U", *faults[0])
    return sentence


def opens(head: Head) -> bool:
    is_corenlp = "\t" in head.body and columns.own_columns(head)
    return bool(_USUAL_COMMENT.match(head.text) or _FIRST_ROW.match(head.body) or is_corenlp)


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
    found = _split_sentences(annotated_head(path, encoding), encoding)
    for sentence, faults in unless_withheld(found, _forms, source, on_fault):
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


def _forms(found: tuple[Sentence, Faults]) -> list[str]:
    return [row[FORM] for row in found[0].words]


def _split_sentences(head: Head, encoding: str | None) -> Iterator[tuple[Sentence, Faults]]:
    """Yield each sentence in ten columns, with the faults of its shape."""
    source, ending = source_name(head.path), extension(head.path)
    if not (own := columns.own_columns(head)):
        columns.refuse_other_columns(head)
    names = own or COLUMNS
    # Comments that a blank line parts from any words. They may belong to the next sentence.
    loose = Sentence()
    loose_lines: list[int] = []
    blocks = _blocks(read_lines(head.path, encoding=encoding), source)
    for index, (comments, lines, first) in enumerate(blocks):
        for comment in [c for c in comments if "global.columns" in c]:
            if declared := _COLUMNS_COMMENT.match(comment):
                names = columns.declared_columns(declared[1], source)
                if index or names is not COLUMNS:  # it would be untrue of the rows that are kept
                    comments.remove(comment)
        rows = [line.split("\t") for line in lines]
        sentence = Sentence(list(comments), rows, lines=range(first, first + len(rows)))
        faults: Faults = []
        if rows:
            if any('"' in line for line in lines):
                _unquote(sentence)
            sentence.is_conllx = names is own or _is_conllx(sentence, ending)
            present = columns.with_arguments(names, rows) if names is own else names
            faults = _fit_columns(sentence, present) or _index_rows(sentence)
        if loose.comments:
            if _is_another_sentence(loose, sentence):
                yield loose, [(loose_lines[0], "there are comments, but no words follow them")]
            else:
                sentence.comments[:0] = loose.comments
        if rows:
            yield sentence, faults
            loose, loose_lines = Sentence(), []
        else:
            joined = loose_lines if len(sentence.comments) > len(comments) else []
            loose, loose_lines = sentence, [*joined, *range(first - len(comments), first)]
    if loose.metadata("text") or loose.metadata("sent_id"):
        yield loose, [(loose_lines[0], "the file ends before the sentence's words")]
    else:
        passed = PassedLines(source, "comments after the last sentence", is_routine=True)
        for line in loose_lines:
            passed.add(line)
        passed.report()


def _is_another_sentence(loose: Sentence, following: Sentence) -> bool:
    if any(loose.metadata(key) and following.metadata(key) for key in ("sent_id", "text")):
        return True
    return bool(following.words) and not replace(following, comments=loose.comments).spells_text()


def _blocks(lines: Iterable[str], source: str) -> Iterator[tuple[list[str], list[str], int]]:
    """Yield each block's comments, its other lines, and the number of the first of those."""
    comments: list[str] = []
    body: list[str] = []
    for number, line in enumerate(chain(lines, [""]), 1):
        if not line or line.isspace() or columns.is_empty_row(line):
            if body or comments:
                yield comments, body, number - len(body)
                comments, body = [], []
        elif not body and line.lstrip().startswith(("#", '"#')):
            comments.append(columns.plain_comment(line.lstrip()).removeprefix('"'))
        else:
            body.append(line)
            if len(body) > MAX_SENTENCE_LINES:
                raise InputError(
                    source,
                    number - MAX_SENTENCE_LINES,
                    f"no blank line follows within {MAX_SENTENCE_LINES:,} lines. In CoNLL-U, one "
                    "ends every sentence.",
                )


def _unquote(sentence: Sentence) -> None:
    """Take off the quotes that a spreadsheet has put round cells, but not those of real words."""
    for row in sentence.rows:
        if columns.is_quoted(row[ID]):  # then every cell is, even an empty one
            row[:] = ["" if cell == '""' else cell for cell in row]
    cells = [(i, cell) for row in sentence.rows for i, cell in enumerate(row) if '"' in cell]
    if not all(columns.is_quoted(cell) for _, cell in cells):
        return
    if any(column == FORM for column, _ in cells):
        text = _letters(sentence.metadata("text") or "")
        forms = [_letters(cell) for column, cell in cells if column == FORM]
        if all(form in text for form in forms) and "".join(forms).count('"') <= text.count('"'):
            return
    if any(i not in (FORM, LEMMA) or columns.needed_quotes(cell) for i, cell in cells):
        for row in sentence.rows:
            row[:] = map(columns.unquoted, row)


def _is_conllx(sentence: Sentence, ending: str) -> bool:
    """Go by the extension, or else by a projective head or by tags that are not universal."""
    if ending in EXTENSIONS:
        return ending in OLDER_EXTENSIONS
    rows = [row for row in sentence.rows if len(row) > DEPREL]
    own_tags = sum(row[UPOS] not in UNIVERSAL_TAGS and row[UPOS] != "_" for row in rows)
    is_old = not sentence.comments and 2 * own_tags > len(rows)
    return is_old or any("".join(row[DEPS:MISC]).isdecimal() for row in rows)


def _fit_columns(sentence: Sentence, names: Sequence[str]) -> Faults:
    """Bring every row to CoNLL-U's ten columns, in place."""
    faults: Faults = []
    plain = names is COLUMNS
    for position, (line, row) in enumerate(zip(sentence.lines, sentence.rows, strict=True), 1):
        fits = plain and len(row) == 10 and all(row) and " " not in (row[ID][0], row[MISC][-1])
        if not fits and (cause := fit_row(row, names, position, is_conllx=sentence.is_conllx)):
            faults.append((line, cause))
        elif row[DEPS].isdecimal():  # CoNLL-X has a second, projective tree in its last columns
            row[DEPS] = row[MISC] = "_"
    return faults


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
    if sentence.is_conllx:
        heads = list(heads_with_one_root(sentence))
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
