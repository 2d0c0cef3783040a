"""From the paths that a user gives to the files to read, each with its format."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ..errors import InputError, ParsekitError, setting
from ..formats.files import (
    PathLike,
    extension,
    is_about_the_corpus,
    is_folder,
    list_files,
    pass_over_files,
    peek,
    source_name,
)
from ..formats.omissions import report
from .registry import (
    FORMATS,
    INPUT_FORMATS,
    JSONL,
    PLAIN_TEXT,
    AnyFormat,
    ReadOptions,
    format_by_content,
    format_by_extension,
    identify,
)

Input = tuple[PathLike, AnyFormat]
Inputs = Sequence[Input]


def choose(keyword: str, value: str, choices: Collection[str]) -> str:
    """Return the value of a setting in lower case, if it is one of `choices`."""
    if value.lower() not in choices:
        raise ParsekitError(
            f"{setting(keyword)} is {value!r}, but must be one of {', '.join(choices)}."
        )
    return value.lower()


def find_inputs(
    paths: Iterable[PathLike],
    source_format: str | None,
    options: ReadOptions,
    names: Sequence[str] = INPUT_FORMATS,
) -> Inputs:
    """Return the files that `paths` name or hold, each with `source_format` or its own.

    Only the formats in `names` are wanted. A file in another is a fault, and a folder's other files
    are named as passed over. A pipe must be read through the path that is returned.
    """
    given = (
        None if source_format is None else FORMATS[choose("source_format", source_format, names)]
    )
    inputs: list[Input] = []
    for path in paths:
        files = list_files(path)
        if is_folder(path):
            files = _corpus_files(path, files, given, names, options)
        for file in files:
            try:
                head = peek(file, options.encoding)
                inputs.append((head.path, given or identify(head, names)))
            except InputError as fault:
                report(fault, options.on_fault)
    if not inputs:
        raise ParsekitError("there is no input to read.")
    return inputs


def refuse_unused_options(inputs: Inputs, options: ReadOptions) -> None:
    """Refuse a setting that applies to none of the inputs."""
    for name in ("text_field", "encoding", "function_tags"):
        is_given = getattr(options, name) != getattr(ReadOptions, name)
        if is_given and not any(name in one.settings for _, one in inputs):
            takers = ", ".join(one for one in INPUT_FORMATS if name in FORMATS[one].settings)
            raise ParsekitError(
                f"{setting(name)} is for {takers}, but the input is read as {inputs[0][1].name}. "
                f"Leave it out, or name the format with {setting('source_format')}."
            )


def refuse_empty_result(inputs: Inputs, options: ReadOptions, *, would_replace: bool) -> None:
    """Raise for inputs that gave no sentence, unless they are blank and nothing would be lost."""
    heads = (peek(path, options.encoding) for path, _ in inputs)
    if would_replace or any(head.text.strip() for head in heads):
        more = f" or the {len(inputs) - 1:,} other file(s)" if len(inputs) > 1 else ""
        cause = f"no sentence comes of reading this{more} as {inputs[0][1].name}."
        raise InputError(source_name(inputs[0][0]), None, f"{cause} Nothing is written.")


def holds_data(output: str) -> bool:
    return output != "-" and os.path.isfile(output) and os.path.getsize(output) > 0


def _corpus_files(
    folder: PathLike,
    files: list[Path],
    given: AnyFormat | None,
    names: Sequence[str],
    options: ReadOptions,
) -> list[Path]:
    """Choose among a folder's files, and name the others."""
    candidates = [file for file in files if not is_about_the_corpus(file)]
    wanted = [given.name] if given else names
    if given:
        chosen = [file for file in candidates if _may_be(file, given, options)]
        # Where nothing looks like the given format, the user knows better.
        chosen = chosen or [file for file in candidates if not format_by_extension(file)]
    else:
        formats = {file: one for file in candidates if (one := format_by_extension(file, names))}
        # Beside a corpus in another format, JSONL is more likely its metadata or an earlier output.
        chosen = [file for file, one in formats.items() if one is not JSONL] or list(formats)
        if len(mixed := sorted({formats[file].name for file in chosen})) > 1:
            advice = f"Choose one format with {setting('source_format')}."
            raise InputError(
                folder, None, f"the folder holds {' and '.join(mixed)} files. {advice}"
            )
    chosen = chosen or [file for file in files if format_by_extension(file, wanted)]
    advice = "" if given else f" With {setting('source_format')}, any extension is read."
    if not chosen:
        extensions = sorted({ending for name in wanted for ending in FORMATS[name].extensions})
        raise InputError(folder, None, f"the folder holds no {', '.join(extensions)} file.{advice}")
    pass_over_files(folder, sorted(set(files).difference(chosen)), advice.strip())
    return chosen


def _may_be(file: Path, given: AnyFormat, options: ReadOptions) -> bool:
    if extension(file) in given.extensions:
        return True
    if format_by_extension(file) not in (None, *PLAIN_TEXT) or not file.is_file():
        return False
    try:
        head = peek(file, options.encoding)
    except InputError:
        return False
    found = format_by_content(head)
    return not (found or "\0" in head.text) if given in PLAIN_TEXT else found is given
