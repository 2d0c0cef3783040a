"""JSON Lines: an object a line, of which one field is a document's text."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator

from ..errors import InputError, ParsekitError, setting
from .files import Head, PathLike, compose, read_lines, source_name
from .omissions import PassedLines
from .text import Passage

EXTENSIONS = (".jsonl", ".ndjson")

_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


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

    A faulty line raises `InputError`; with `on_fault` it is passed there, and reading goes on.
    """
    source, text_field = source_name(path), "text" if text_field is None else text_field
    blank = PassedLines(source, f"the field {text_field!r} is blank", is_routine=False)
    for number, line in enumerate(read_lines(path, encoding=encoding, composed=False), 1):
        if not line.strip():
            continue
        try:
            passage = _parse_record(line.strip(), text_field)
        except ParsekitError as error:
            if on_fault is None:
                raise InputError(source, number, str(error)) from None
            on_fault(InputError(source, number, str(error)))
        else:
            if not passage.text.strip():
                blank.add(number)
            yield number, passage
    blank.report()


def _parse_record(line: str, text_field: str) -> Passage:
    try:
        fields = _DECODER.decode(line)
        if _ESCAPED_SURROGATE.search(line):
            json.dumps(fields, ensure_ascii=False).encode()
    except ParsekitError:
        raise
    except json.JSONDecodeError as error:
        raise ParsekitError(
            f"this is not valid JSON ({error.msg.removesuffix(' at')}, at column {error.colno}). "
            "JSONL has one whole object on each line."
        ) from None
    except UnicodeEncodeError:
        raise ParsekitError("a \\u escape is half of a surrogate pair. Remove it.") from None
    except (ValueError, RecursionError):
        raise ParsekitError("the record is nested too deeply, or a number is too long.") from None
    if not isinstance(fields, dict):
        raise ParsekitError(
            f'this is JSON, but no object. JSONL has one on each line: {{"{text_field}": "..."}}'
        )
    if text_field not in fields:
        names = ", ".join(map(repr, fields))[:200] or "none"
        raise ParsekitError(
            f"the record has no field {text_field!r}; it has {names}. "
            f"Name the one that holds the text with {setting('text_field')}."
        )
    text = fields.pop(text_field)
    if not isinstance(text, str):
        raise ParsekitError(
            f"the field {text_field!r} must be a string, not {json.dumps(text)[:40]}."
        )
    if "\0" in text:
        raise ParsekitError(f"the field {text_field!r} holds \\u0000, which is no text. Remove it.")
    return Passage(compose(text), fields)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise ParsekitError(f"the field {name!r} is given twice. Remove one.")
        fields[name] = value
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)
