"""What `parsekit search` writes of its matches."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..errors import ParsekitError, setting
from ..formats.conllu import Sentence
from ..formats.ptb import format_tree
from ..formats.terminal import printable, width
from ..treebanks.conllu.comments import complete
from ..treebanks.convert import conllu_blocks
from ..treebanks.outputs import as_one_line
from ..treebanks.registry import DEPENDENCIES, PLAIN_TEXT, format_by_extension
from ..treebanks.search import FIELDS, Found, Searcher
from ..trees import ConstituencyTree

_CONTEXT = 30  # columns on each side of a match


class Hit(NamedTuple):
    """A sentence that has matches, and where it stands."""

    source: str
    line: int | None
    number: int  # among all the input's sentences, from 1
    found: Found


Writer = Callable[[Iterable[Hit]], Iterator[str]]


def count(hits: Iterable[Hit]) -> Iterator[str]:
    yield f"{sum(len(dict(hit.found.matches)) for hit in hits)}\n"


def frequencies_of(searcher: Searcher, what: str) -> Writer:
    """Return what counts the distinct nodes by `field`, or those of one name by `name.field`."""
    name, _, field = what.rpartition(".")
    if what in searcher.pattern.names and what not in FIELDS:
        name, field = what, "text"
    if field not in FIELDS or (name and name not in searcher.pattern.names):
        raise ParsekitError(
            f"{setting('frequencies')} is {what!r}, but must be one of {', '.join(FIELDS)}, "
            f"perhaps after a node's name and a dot, as in object.lemma. The pattern names "
            f"{', '.join(dict.fromkeys(searcher.pattern.names)) or 'no node'}."
        )
    return lambda hits: _frequencies(hits, name, field)


def listing(searcher: Searcher, to: str | None, output: str) -> Writer:
    """Return what lists the matches in the format `to`, or in the one that `output` names."""
    writers: dict[str, Writer] = {"concordance": _concordance, "jsonl": _jsonl}
    if searcher.layer == DEPENDENCIES:
        writers["conllu"] = lambda hits: conllu_blocks(_sentences(hits), output)
    else:
        writers["ptb"] = _brackets
    if to is None and (named := format_by_extension(output)) and named not in PLAIN_TEXT:
        to = named.name
    if (to := (to or "concordance").lower()) not in writers:
        raise ParsekitError(
            f"a {type(searcher.pattern).__name__} search writes no {to}. Set {setting('to')} to "
            f"one of {', '.join(writers)}."
        )
    return writers[to]


def _frequencies(hits: Iterable[Hit], name: str, field: str) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for *_, found in hits:
        nodes = {named.get(name) if name else node for node, named in found.matches}
        counts.update(found.fields(node).get(field, "_") for node in nodes if node is not None)
    if set(counts) == {"_"} and field != "text":
        raise ParsekitError(f"the matching nodes have no {field}. Count their text instead.")
    for value, number in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
        yield f"{number}\t{printable(value)}\n"


def _concordance(hits: Iterable[Hit]) -> Iterator[str]:
    """Yield a line for each match: its sentence's number, its context, and the named nodes."""
    for *_, number, found in hits:
        for node, named in found.matches:
            start, end = found.span(node)
            before, inside, after = (
                " ".join(" ".join(found.words[part]).split())
                for part in (slice(start), slice(start, end), slice(end, None))
            )
            before = before[-_CONTEXT:]
            while width(before) > _CONTEXT:
                before = before[1:]
            line = f"{number:>6}  {' ' * (_CONTEXT - width(before))}{before} [[{inside}]] "
            names = (f"  {name}={found.fields(one)['text']}" for name, one in named.items())
            yield printable(f"{line}{after[:_CONTEXT]}".rstrip() + "".join(names)) + "\n"


def _jsonl(hits: Iterable[Hit]) -> Iterator[str]:
    def described(found: Found, node: int) -> dict[str, object]:
        return dict(zip(("start", "end"), found.span(node), strict=True), **found.fields(node))

    for source, line, number, found in hits:
        place = {"source": source, "line": line, "sentence": number, "words": found.words}
        for node, named in found.matches:
            nodes = {name: described(found, one) for name, one in named.items()}
            record = {**place, "match": described(found, node), "named": nodes}
            yield as_one_line(json.dumps(record, ensure_ascii=False))


def _brackets(hits: Iterable[Hit]) -> Iterator[str]:
    for *_, found in hits:
        assert isinstance(found.sentence, ConstituencyTree)
        yield format_tree(found.sentence, verbatim=not found.tokens) + "\n"


def _sentences(hits: Iterable[Hit]) -> Iterator[Sentence]:
    for *_, number, found in hits:
        assert isinstance(found.sentence, Sentence)
        if found.tokens:  # a file's own sentences stay as they are
            complete(found.sentence, str(number))
        yield found.sentence
