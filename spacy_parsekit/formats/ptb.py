"""Penn Treebank brackets: reading them as treebanks have them, and writing a tree on a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from ..errors import InputError, setting
from ..trees import ConstituencyTree, Constituent
from .files import Head, PathLike, annotated_head, extension, find_files, read_lines, source_name
from .omissions import PassedLines, report, unless_withheld
from .ptb_dialects import to_penn
from .spelling import escape_label, escape_word, unescape_words

EXTENSIONS = (".ptb", ".mrg", ".tree", ".psd")
MAX_DEPTH = 10_000

#: The label of a node over words that no single phrase covers. EVALB does not count it.
TOP = "TOP"
#: Stands for a word's tag when it has none.
NO_TAG = "XX"

_WRAPPERS = frozenset({"", TOP, "ROOT", "VROOT", "S1"})
_TRACE = "-NONE-"
# Between trees: the WSJ files' copyright box, comments, and the Chinese Treebank's markup.
_HEADERS = ("*", "#", "%", ";", "<")
_MARKUP_OR_BRACKET = re.compile(r"</?[A-Za-z][^<>()]*>|[()]")
_TREE_NUMBER = re.compile(r"#?\d+[.:]?\s*(?=\(\s*[^\s()]*\s*(\(|$))")
_NESTED_BRACKETS = re.compile(r"\([^\s()]*\s*\(")
# Only ASCII spaces separate items, since words may hold thin and no-break spaces.
_ITEM = re.compile(
    r"\(\s*([^\s()]+)\s+([^\s()]+)\s*\)|(\()\s*([^\s()]*)|(\))|([^\s()]+)", flags=re.ASCII
)
_WRAPPER_OPENS = re.compile(r"\(\s*(?:TOP|ROOT)?\s*\(|\((?:TOP|ROOT)\s*$")
_PENN_OPENING = re.compile(r"\(\s*(?:[A-Z][\w-]*\s*)?\(\s*[A-Z][\w$-]*\s*(\(|[^\s()]+\s*\)\s*[()])")
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=].*")
_INDICES = re.compile(r"(?<=.)[-=]\d+(?=[-=]|$)")
# How many lines may look like the start of another tree before the open one is given up.
_MAX_RESTARTS = 20_000


class Block(NamedTuple):
    """Whole lines that hold one tree, or several side by side."""

    line: int
    text: str


def opens(head: Head) -> bool:
    """Say whether a file starts with a tree, and not with a remark in brackets."""
    _, text = next(split_blocks(head.text.strip().split("\n")), (0, ""))
    if _PENN_OPENING.match(text):
        return True
    try:
        trees = parse_block(Block(0, to_penn(text)), "", traces=True)
    except InputError:
        return False
    return any(len(tree.words) > 1 for tree in trees)


def read_trees(
    path: PathLike,
    *,
    function_tags: bool = False,
    verbatim: bool = False,
    max_depth: int = MAX_DEPTH,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[ConstituencyTree]:
    """Yield the trees of a file, or of the bracket files under a folder.

    Traces, their indices and the outer wrapper are dropped, and so are function tags unless
    `function_tags` is set. Words look as in raw text, or as in the file if `verbatim` is set.
    A faulty tree raises `InputError`; with `on_fault` it is passed there, and reading goes on.
    """
    for file in find_files(path, EXTENSIONS):
        for _, tree in numbered_trees(
            file,
            function_tags=function_tags,
            max_depth=max_depth,
            encoding=encoding,
            on_fault=on_fault,
        ):
            yield tree if verbatim else replace(tree, words=unescape_words(tree.words))


def numbered_trees(
    file: PathLike,
    *,
    function_tags: bool = False,
    max_depth: int = MAX_DEPTH,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[tuple[int, ConstituencyTree]]:
    """Yield the trees of one file that have words, spelled as they stand, with their lines."""
    source = source_name(file)
    wordless = PassedLines(source, "a tree without words", is_routine=True)

    def found() -> Iterator[tuple[int, ConstituencyTree]]:
        for block in file_blocks(file, encoding=encoding, on_fault=on_fault):
            try:
                trees = parse_block(block, source, function_tags=function_tags, max_depth=max_depth)
            except InputError as fault:
                report(fault, on_fault)
                continue
            for tree in trees:
                if tree.words:
                    yield block.line, tree
                else:
                    wordless.add(block.line)

    yield from unless_withheld(found(), lambda item: item[1].words, source, on_fault)
    wordless.report()


def file_blocks(
    file: PathLike,
    *,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Block]:
    """Yield a file's blocks in plain Penn notation, and name the lines between them."""
    source, is_historical = source_name(file), extension(file) == ".psd"
    comments = PassedLines(source, "comments or markup", is_routine=True)
    trees = PassedLines(source, "a tree in a comment, or in another notation", is_routine=False)

    def pass_line(number: int, line: str) -> None:
        (trees if _NESTED_BRACKETS.search(line) else comments).add(number)

    is_empty, lines = True, read_lines(annotated_head(file, encoding).path, encoding=encoding)
    for line, text in split_blocks(lines, pass_line):
        is_empty = False
        yield Block(line, to_penn(text, is_historical=is_historical))
    comments.report()
    if is_empty and trees.first:
        cause = (
            "this line holds a tree, but as a comment or in another notation than Penn brackets, "
            "and the file has no other. Write each tree as (S (TAG word) ...)."
        )
        report(InputError(source, trees.first[0], cause), on_fault)
    trees.report()


def split_blocks(
    lines: Iterable[str], pass_line: Callable[[int, str], None] = lambda number, line: None
) -> Iterator[Block]:
    """Group lines into blocks whose brackets balance, or else end where the next tree starts.

    `pass_line` gets the comments and markup between the blocks, with their numbers.
    """
    numbered: Iterator[tuple[int, str]] = enumerate(lines, 1)
    # A child may stand in its tree's first column, so such a line is only taken for a new tree
    # once the file has shown an unclosed one. The lines that were swallowed are then read again.
    strict = False
    while True:
        held: list[str] = []
        first = depth = indent = restarts = 0
        for number, line in numbered:
            if not held and not (line := _tree_start(number, line, pass_line)):
                continue
            if ">" in line:
                line = _without_markup(line, depth if held else 0)
            text = line.lstrip()
            if not held:
                first, depth, indent, restarts = number, 0, len(line) - len(text), 0
            elif len(line) - len(text) <= indent and text.startswith("("):
                restarts += 1
                if strict:
                    yield Block(first, "\n".join(held))
                    held, first, depth = [], number, 0
                elif restarts > _MAX_RESTARTS or _WRAPPER_OPENS.match(text):
                    held.append(line)
                    break
            held.append(line if held else text)
            depth += line.count("(") - line.count(")")
            if depth <= 0:
                yield Block(first, "\n".join(held))
                held = []
        if not held:
            return
        if strict or not restarts:
            yield Block(first, "\n".join(held))
            return
        held[0] = " " * indent + held[0]
        numbered, strict = chain(enumerate(held, first), numbered), True


def _tree_start(number: int, line: str, pass_line: Callable[[int, str], None]) -> str:
    """Return a line without the markup or number before its tree, or "" to pass it over."""
    text = line.lstrip()
    if not text or text[0] == "(":
        return line if text else ""
    rest = _without_markup(text, 0).lstrip() if text[0] == "<" else text
    if prefix := _TREE_NUMBER.match(rest):
        return rest[prefix.end() :]
    if text[0] == "<" and rest != text and (_NESTED_BRACKETS.search(rest) or _opens_a_tree(rest)):
        return rest
    if text.startswith(_HEADERS):
        pass_line(number, text)
        return ""
    return line


def _opens_a_tree(text: str) -> bool:
    """Tell the start of a tree, or a tree of one word, from a remark such as (continued)."""
    return text.startswith("(") and (")" not in text or bool(_ITEM.fullmatch(text.rstrip())))


def _without_markup(line: str, depth: int) -> str:
    """Drop the SGML tags outside all brackets, on a line that starts `depth` brackets deep."""

    def outside(match: re.Match[str]) -> str:
        nonlocal depth
        depth += (match[0] == "(") - (match[0] == ")")
        return "" if match[0][0] == "<" and depth <= 0 else match[0]

    return _MARKUP_OR_BRACKET.sub(outside, line)


def parse_block(
    block: Block,
    source: object,
    *,
    function_tags: bool = False,
    traces: bool = False,
    max_depth: int = MAX_DEPTH,
) -> list[ConstituencyTree]:
    """Return a block's trees, with words spelled as they stand. A tree may have no words."""

    def line_of(item: int) -> int:
        match = next(islice(_ITEM.finditer(block.text), item, None))
        return block.line + block.text.count("\n", 0, match.start())

    trees = []
    words: list[str] = []
    tags: list[str] = []
    nodes: list[list] = []
    stack: list[tuple[list, int]] = []
    first = 0
    for item, (tag, word, opening, label, closes, stray) in enumerate(_ITEM.findall(block.text)):
        if word:
            if not stack:
                first = item
            if (traces or tag != _TRACE) and not word.isspace():
                words.append(word)
                tags.append(tag)
        elif opening:
            if not stack:
                first = item
            elif len(stack) >= max_depth:
                cause = (
                    f"the tree that starts here is more than {max_depth:,} levels deep. "
                    f"Check its closing brackets, or raise {setting('max_depth')}."
                )
                raise InputError(source, line_of(first), cause)
            if "-" in label or "=" in label:
                label = _INDICES.sub("", label) if function_tags else bare_label(label)
            nodes.append([len(words), 0, label])
            stack.append((nodes[-1], item))
        elif closes and stack:
            node, opened = stack.pop()
            node[1] = len(words)
            if opened == item - 1 and node[2] not in _WRAPPERS:
                cause = f"the bracket ({node[2][:40]}) holds no word. Write it as (TAG word)."
                raise InputError(source, line_of(item), cause)
        elif closes:
            cause = (
                "unbalanced brackets: the tree that starts here has a ')' too many. "
                "Remove it, or write -RRB- if it is a word."
            )
            raise InputError(source, line_of(first), cause)
        else:
            cause = (
                f"{stray[:40]!r} has no tag of its own. Write each word as (TAG word)."
                if stack
                else f"expected '(' to start a tree, but found {stray[:40]!r}. "
                "Check that the file holds bracketed trees."
            )
            raise InputError(source, line_of(item), cause)
        if not stack:
            phrases = [Constituent(*node) for node in nodes if node[0] < node[1]]
            trees.append(ConstituencyTree(words, tags, unwrap(phrases, len(words))))
            words, tags, nodes = [], [], []
    if stack:
        cause = (
            f"unbalanced brackets: the tree that starts here lacks {len(stack):,} closing ')'. "
            "Close it, or write -LRB- for a '(' that is a word."
        )
        raise InputError(source, line_of(first), cause)
    return trees


def bare_label(label: str) -> str:
    """Return a label without function tags and indices: NP for NP-SBJ-1."""
    return label if label.startswith("-") else _FUNCTION_TAGS.sub("", label)


def unwrap(phrases: Sequence[Constituent], length: int) -> list[Constituent]:
    """Drop wrappers and unlabelled brackets, and put `TOP` over the words if no phrase is."""
    kept = [
        phrase
        for phrase in phrases
        if phrase.label and not (phrase.label in _WRAPPERS and phrase[:2] == (0, length))
    ]
    if length and (not kept or kept[0][:2] != (0, length)):
        kept.insert(0, Constituent(0, length, TOP))
    return kept


def format_tree(tree: ConstituencyTree, *, verbatim: bool = False) -> str:
    """Return a tree as one line of brackets. Words that no phrase covers go under `TOP`.

    With `verbatim`, the words are taken to be spelled for a bracket file already.
    """
    length, phrases = len(tree.words), tree.constituents
    starts, closes = [""] * length, [0] * length
    if length > 1 and (not phrases or phrases[0][:2] != (0, length)):
        starts[0], closes[-1] = f"({TOP} ", 1
    for start, end, label in phrases:
        starts[start] += f"({escape_label(label)} "
        closes[end - 1] += 1
    items = []
    for before, tag, word, after in zip(starts, tree.tags, tree.words, closes, strict=True):
        leaf = word if verbatim else escape_word(word)
        # NLTK would read a backslash and the bracket after it as part of the word.
        gap = " " if leaf.endswith("\\") else ""
        items.append(f"{before}({escape_label(tag) or NO_TAG} {leaf}{gap}){')' * after}")
    return " ".join(items)
