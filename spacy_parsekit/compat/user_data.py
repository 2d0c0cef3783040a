"""The keys under which spaCy keeps the values of extensions in `doc.user_data`.

`Doc.from_docs`, `Span.as_doc` and `DocBin` move and keep whatever has such a key.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeGuard

from spacy.tokens import Doc

# A mark, the extension's name, and the offsets of a span's characters. A token's has no end.
ExtensionKey = tuple[str, str, int, int | None]

_MARK = "._."

#: Gives `doc.user_data`, whose keys spaCy declares to be strings.
user_data: Callable[[Doc], dict[Any, Any]] = attrgetter("user_data")


def extension_key(name: str, start_char: int, end_char: int | None = None) -> ExtensionKey:
    return _MARK, name, start_char, end_char


def doc_extension_key(name: str) -> tuple[str, str, None, None]:
    return _MARK, name, None, None


def is_extension_key(key: object, name: str | None = None) -> TypeGuard[ExtensionKey]:
    """Say whether `key` is that of a token's or span's extension, of any name by default."""
    if not (isinstance(key, tuple) and len(key) >= 4 and key[0] == _MARK):
        return False
    return key[2] is not None and name in (None, key[1])
