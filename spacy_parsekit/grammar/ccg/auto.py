"""CCGbank's AUTO format: an `ID=` line, then the derivation on one line.

    (<T category head number-of-children> child ... )
    (<L category tag original-tag word indexed-category>)

A phrase's entry in `Derivation.details` is its head. A word's is its last three fields, or "" if
they follow from the rest. A sentence without a full derivation has `NUMPARSE=0` in its header,
and its fragments side by side.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from ...errors import InputError, ParsekitError
from ...formats.files import PathLike, find_files, read_lines, source_name
from ...formats.omissions import PassedLines, report
from ...formats.ptb import NO_TAG
from ...formats.spelling import escape_word, unescape_words
from ...trees import Constituent
from .categories import treebank_category
from .combinators import head_child
from .derivations import Derivation, children, is_made_of

EXTENSIONS = (".auto",)

_NO_PARSE = "NUMPARSE=0"
# Fields are told apart by position, since a word may be a bracket. Only ASCII spaces part them.
_ITEM = re.compile(
    r"\s*(?:\(<T\s+(\S+)\s+([01])\s+([12])\s*>"
    r"|\(<L\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+?)>\s*\)"
    r"|\))",
    flags=re.ASCII,
)
_SPACE = re.compile(r"\s", flags=re.ASCII)


def read_derivations(
    path: PathLike,
    *,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Derivation]:
    """Yield the derivations of a file, or of the .auto files under a folder.

    A faulty line raises `InputError`; with `on_fault` it is passed there, and reading goes on.
    """
    for file in find_files(path, EXTENSIONS):
        for _, derivation in numbered_derivations(file, encoding=encoding, on_fault=on_fault):
            yield derivation


def numbered_derivations(
    file: PathLike,
    *,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[tuple[int, Derivation]]:
    """Yield the derivations of one file, with their lines."""
    comments = PassedLines(source_name(file), "comments", is_routine=True)
    for number, header, line in _entries(read_lines(file, encoding=encoding), comments):
        try:
            derivation = parse_derivation(line, header)
        except ParsekitError as error:
            report(InputError(source_name(file), number, str(error)), on_fault)
        else:
            yield number, derivation
    comments.report()


def _entries(lines: Iterator[str], comments: PassedLines) -> Iterator[tuple[int, str, str]]:
    """Yield each derivation's line number, header and line. A lone header has an empty line."""
    header, header_number = "", 0
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("ID="):
            if header:
                yield header_number, header, ""
            header, header_number = line, number
        elif line.startswith("#"):
            comments.add(number)
        elif line:
            yield number, header, line
            header = ""
    if header:
        yield header_number, header, ""


def parse_derivation(line: str, header: str = "") -> Derivation:
    """Return the derivation on a line. Its words look as they do in raw text."""
    if not line:
        raise ParsekitError("no derivation follows this ID line. Add one, or remove the line.")
    nodes: list[Constituent] = []
    details: list[str] = []
    leaves: list[tuple[int, str, str, str, str]] = []
    # For each open phrase: its place in `nodes`, and how many children it still lacks.
    stack: list[list[int]] = []
    position = 0
    while position < len(line):
        item = _ITEM.match(line, position)
        if item is None:
            raise ParsekitError(
                f"expected (<T category head children> or (<L category tag tag word category>), "
                f"but found {line[position : position + 60].strip()!r}. Check that the file is in "
                "CCGbank's AUTO format."
            )
        position = item.end()
        phrase, head, size, supertag, tag, original_tag, word, indexed = item.groups()
        if phrase or supertag:
            if stack:
                stack[-1][1] -= 1
            elif nodes and _NO_PARSE not in header:
                raise ParsekitError(
                    "the derivation ends before the line does. Check its brackets, and give "
                    "each derivation a line."
                )
            if phrase:
                stack.append([len(nodes), int(size)])
            nodes.append(Constituent(len(leaves), len(leaves) + 1, phrase or supertag))
            details.append(head or "")
            if supertag:
                if word.isspace():
                    raise ParsekitError(f"word {len(leaves) + 1} is blank. Remove its leaf.")
                leaves.append((len(nodes) - 1, tag, original_tag, word, indexed))
        elif not stack:
            raise ParsekitError("unbalanced brackets: there is a ')' too many. Remove it.")
        else:
            place, lacking = stack.pop()
            start, _, label = nodes[place]
            if lacking:
                raise ParsekitError(
                    f"the {label[:60]} that starts at word {start + 1} has "
                    f"{'fewer' if lacking > 0 else 'more'} children than it declares. "
                    "Check its count and its brackets."
                )
            nodes[place] = Constituent(start, len(leaves), label)
    if stack:
        raise ParsekitError(
            f"unbalanced brackets: the derivation lacks {len(stack):,} closing ')'. "
            "Close it, and keep it on one line."
        )
    words = unescape_words([leaf[3] for leaf in leaves])
    for plain, (place, tag, *rest) in zip(words, leaves, strict=True):
        if rest != [tag, escape_word(plain), nodes[place].label]:
            details[place] = " ".join(rest)
    return Derivation(words, [leaf[1] for leaf in leaves], nodes, details, header)


def format_derivation(derivation: Derivation, name: int | str = 1) -> str:
    """Return a derivation's two lines. `name` is its ID, unless it has a header."""
    nodes, words = derivation.nodes, derivation.words
    if "" in derivation.supertags:
        word = words[derivation.supertags.index("")]
        raise _unwritable(derivation, f"the word {word[:40]!r} has no category of its own")
    items: list[str] = []
    open_ends: list[int] = []
    details = derivation.details or [""] * len(nodes)
    for node, places, detail in zip(nodes, children(nodes), details, strict=True):
        label, parts = _SPACE.sub("_", node.label), [nodes[place] for place in places]
        if parts or node.end - node.start > 1:
            if not (label and is_made_of(node, parts)):
                raise _unwritable(derivation, f"its span {label!r} is not one or two categories")
            head = detail if detail in ("0", "1") else _guess_head(parts)
            items.append(f"(<T {label} {head} {len(parts)}>")
            open_ends.append(node.end)
            continue
        tag = _SPACE.sub("_", derivation.tags[node.start]) or NO_TAG
        if detail.count(" ") != 2:
            detail = f"{tag} {escape_word(words[node.start])} {label}"
        items.append(f"(<L {label} {tag} {detail}>)")
        while open_ends and open_ends[-1] == node.end:
            items.append(")")
            open_ends.pop()
    header = derivation.header or f"ID={name} PARSER=parsekit NUMPARSE={int(derivation.is_full)}"
    if not derivation.is_full and _NO_PARSE not in header:
        header = f"{header.replace(' NUMPARSE=1', '')} {_NO_PARSE}"
    return f"{header}\n{' '.join(items)}"


def _guess_head(parts: list[Constituent]) -> int:
    return head_child(*(treebank_category(part.label) for part in parts)) if parts[1:] else 0


def _unwritable(derivation: Derivation, cause: str) -> ParsekitError:
    opening = " ".join(word[:30] for word in derivation.words[:8])
    return ParsekitError(
        f'The sentence "{opening}" cannot be written as AUTO: {cause}. Parse it with '
        "parsekit_ccg, after any change to its tokens."
    )
