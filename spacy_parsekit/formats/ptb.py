"""Penn Treebank brackets: reading them as treebanks have them, and writing a tree on a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from ..errors import InputError, setting
from ..trees import ConstituencyTree, Constituent
from .files import PathLike, find_files, read_lines, source_name
from .spelling import escape_label, escape_word, unescape_words

EXTENSIONS = (".ptb", ".mrg", ".tree")
MAX_DEPTH = 10_000

#: The label of a node over words that no single phrase covers. EVALB does not count it.
TOP = "TOP"
#: Stands for a word's tag when it has none.
NO_TAG = "XX"

_WRAPPERS = frozenset({"", TOP, "ROOT", "VROOT", "S1"})
_TRACE = "-NONE-"
# Between trees: the WSJ files' copyright box, comments, and the Chinese Treebank's markup.
_HEADERS = ("*", "#", "%", ";", "<")
# Only ASCII spaces separate items, since words may hold thin and no-break spaces.
_ITEM = re.compile(
    r"\(\s*([^\s()]+)\s+([^\s()]+)\s*\)|(\()\s*([^\s()]*)|(\))|([^\s()]+)", flags=re.ASCII
)
_WRAPPER_OPENS = re.compile(r"\(\s*(?:TOP|ROOT)?\s*\(|\((?:TOP|ROOT)\s*$")
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=].*")
_INDICES = re.compile(r"(?<=.)[-=]\d+(?=[-=]|$)")
# How many lines may look like the start of another tree before the open one is given up.
_MAX_RESTARTS = 20_000


class Block(NamedTuple):
    """Whole lines that hold one tree, or several side by side."""

    line: int
    text: str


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
    for block in split_blocks(read_lines(file, encoding=encoding)):
        try:
            trees = parse_block(block, source, function_tags=function_tags, max_depth=max_depth)
        except InputError as fault:
            if on_fault is None:
                raise
            on_fault(fault)
        else:
            yield from ((block.line, tree) for tree in trees if tree.words)


def split_blocks(lines: Iterable[str]) -> Iterator[Block]:
    """Group lines into blocks whose brackets balance, or else end where the next tree starts."""
    numbered: Iterator[tuple[int, str]] = enumerate(lines, 1)
    # A child may stand in its tree's first column, so such a line is only taken for a new tree
    # once the file has shown an unclosed one. The lines that were swallowed are then read again.
    strict = False
    while True:
        held: list[str] = []
        first = depth = indent = restarts = 0
        for number, line in numbered:
            text = line.lstrip()
            if not held:
                if not text or text.startswith(_HEADERS):
                    continue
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
    for item, (tag, word, opens, label, closes, stray) in enumerate(_ITEM.findall(block.text)):
        if word:
            if not stack:
                first = item
            if (traces or tag != _TRACE) and not word.isspace():
                words.append(word)
                tags.append(tag)
        elif opens:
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
    opens, closes = [""] * length, [0] * length
    if length > 1 and (not phrases or phrases[0][:2] != (0, length)):
        opens[0], closes[-1] = f"({TOP} ", 1
    for start, end, label in phrases:
        opens[start] += f"({escape_label(label)} "
        closes[end - 1] += 1
    items = []
    for before, tag, word, after in zip(opens, tree.tags, tree.words, closes, strict=True):
        leaf = word if verbatim else escape_word(word)
        # NLTK would read a backslash and the bracket after it as part of the word.
        gap = " " if leaf.endswith("\\") else ""
        items.append(f"{before}({escape_label(tag) or NO_TAG} {leaf}{gap}){')' * after}")
    return " ".join(items)
