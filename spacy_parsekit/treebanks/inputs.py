"""From the paths that a user gives to the files to read, each with its format."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ..errors import InputError, ParsekitError, setting
from ..formats.files import PathLike, find_files, source_name
from .registry import FORMATS, AnyFormat, format_by_extension, treebank_format

Inputs = Sequence[tuple[PathLike, AnyFormat]]

_NOT_CORPUS = re.compile(r"(?i)(readme|licen[cs]e|copying|changelog)\b")


def choose(keyword: str, value: str, choices: Collection[str]) -> str:
    """Return the value of a setting in lower case, if it is one of `choices`."""
    if value.lower() not in choices:
        raise ParsekitError(
            f"{setting(keyword)} is {value!r}, but must be one of {', '.join(choices)}."
        )
    return value.lower()


def find_inputs(
    paths: Iterable[PathLike], source_format: str | None, names: Sequence[str] = tuple(FORMATS)
) -> Inputs:
    """Return the files that `paths` name or hold, each with `source_format` or its own."""
    if source_format is not None:
        names = [choose("source_format", source_format, names)]
    extensions = {extension for name in names for extension in FORMATS[name].extensions}
    found: list[tuple[PathLike, AnyFormat]] = []
    for path in paths:
        files = find_files(path, extensions)
        files = [file for file in files if not _NOT_CORPUS.match(file.name)] or files
        formats = [_format_of(file, names) for file in files]
        if len(mixed := sorted({one.name for one in formats})) > 1:
            advice = f"Choose one format with {setting('source_format')}."
            raise InputError(path, None, f"the folder holds {' and '.join(mixed)} files. {advice}")
        found += zip(files, formats, strict=True)
    return found


def _format_of(path: Path, names: Sequence[str]) -> AnyFormat:
    if file_format := format_by_extension(path, names):
        return file_format
    if len(names) == 1 or "text" in names:
        return FORMATS[names[0]]
    if path.is_file():
        # Only the opening mark matters here, and the real reading reports a wrong encoding.
        return FORMATS[treebank_format(path, encoding="latin-1")]
    advice = f"Give {setting('source_format')} one of {', '.join(names)}."
    raise InputError(source_name(path), None, f"its extension doesn't say what it holds. {advice}")
