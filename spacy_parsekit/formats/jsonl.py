"""JSON Lines: an object a line, of which one field is a document's text."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from itertools import pairwise

from ..errors import InputError, ParsekitError, setting
from .files import Head, PathLike, compose, read_lines, source_name
from .omissions import PassedLines, report
from .text import Passage, cuts

EXTENSIONS = (".jsonl", ".ndjson")
MAX_DEPTH = 800  # Python's decoder recurses once a level

_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[{}\[\],:]|[^\s"{}\[\],:]+')
_NESTING = {"{": 1, "[": 1, "}": -1, "]": -1}


def opens(head: Head) -> bool:
    first, _, rest = head.text.strip().partition("\n")
    return bool(re.match(r'\{\s*"[^"]*"\s*:', first)) and (not rest or first.rstrip()[-1] == "}")


def read_records(
    path: PathLike,
    *,
    text_field: str | None = None,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[tuple[int, Passage]]:
    """Yield each record with its line. Those with a blank text are named as passed over.

    A long text comes in parts, as a paragraph does. A faulty line raises `InputError`; with
    `on_fault` it is passed there, and reading goes on.
    """
    source, text_field = source_name(path), "text" if text_field is None else text_field
    blank = PassedLines(source, f"the field {text_field!r} is blank", is_routine=False)
    for number, line in enumerate(read_lines(path, encoding=encoding, composed=False), 1):
        if not line.strip():
            continue
        try:
            text, fields = _parse_record(line.strip(), text_field)
        except ParsekitError as error:
            report(InputError(source, number, str(error)), on_fault)
        else:
            if not text.strip():
                blank.add(number)
            continues = False
            for start, end in pairwise(cuts(text)):
                part = compose(original := text[start:end])
                changed = None if part == original else original
                yield number, Passage(part, fields, continues, start, changed)
                continues = continues or bool(part.strip())
    blank.report()


def _parse_record(line: str, text_field: str) -> tuple[str, dict[str, str]]:
    try:
        record = _DECODER.decode(line)
        fields = _fields(line) if isinstance(record, dict) else None
    except json.JSONDecodeError as error:
        raise ParsekitError(
            f"this is not valid JSON ({error.msg.removesuffix(' at')}, at column {error.colno}). "
            "JSONL has one whole object on each line."
        ) from None
    except UnicodeEncodeError:
        raise ParsekitError("a \\u escape is half of a surrogate pair. Remove it.") from None
    except RecursionError:
        raise ParsekitError(
            f"the record is nested more than {MAX_DEPTH} levels deep. Flatten or drop that field."
        ) from None
    if fields is None:
        raise ParsekitError(
            f'this is JSON, but no object. JSONL has one on each line: {{"{text_field}": "..."}}'
        )
    if text_field not in fields:
        names = ", ".join(map(repr, fields))[:200] or "none"
        raise ParsekitError(
            f"the record has no field {text_field!r}; it has {names}. "
            f"Name the one that holds the text with {setting('text_field')}."
        )
    text, written = record[text_field], fields.pop(text_field)
    if not isinstance(text, str):
        raise ParsekitError(f"the field {text_field!r} must be a string, not {written[:40]}.")
    if "\0" in text:
        raise ParsekitError(f"the field {text_field!r} holds \\u0000, which is no text. Remove it.")
    return text, fields


def _fields(line: str) -> dict[str, str]:
    """Return the values of a valid object as JSON, in which numbers keep all their digits."""
    fields, depth = {}, 0
    tokens: list[str] = []
    for token in _TOKEN.findall(line, 1):
        if depth == 0 and token in ",}":
            if tokens:
                fields[json.loads(tokens[0])] = "".join(tokens[2:])
            tokens = []
            continue
        if (depth := depth + _NESTING.get(token, 0)) > MAX_DEPTH:
            raise RecursionError
        if "\\" in token:
            token = json.dumps(json.loads(token), ensure_ascii=False)
            token.encode()  # raises for half of a surrogate pair
        tokens.append(f"{token} " if token in ",:" else token)
    return fields


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise ParsekitError(f"the field {name!r} is given twice. Remove one.")
        fields[name] = value
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=float)  # of any length
