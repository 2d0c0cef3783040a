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
    is_terminal,
    list_files,
    pass_over_files,
    peek,
    source_name,
)
from ..formats.signatures import JSON, XML, binary_format
from .registry import (
    DOCBIN,
    FORMATS,
    JSONL,
    LINES,
    TEXT,
    TOKENS,
    AnyFormat,
    ReadOptions,
    foreign_format,
    format_by_content,
    format_by_extension,
    treebank_by_content,
)

Input = tuple[PathLike, AnyFormat]
Inputs = Sequence[Input]

_PLAIN_TEXT = (TEXT, LINES, TOKENS)
_TITLES = {
    "conllu": "CoNLL-U",
    "ptb": "Penn brackets",
    "auto": "CCG derivations in AUTO",
    "spacy": "a spaCy DocBin",
}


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
    names: Sequence[str] = tuple(FORMATS),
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
                inputs.append(_identify(file, given, names, options))
            except InputError as fault:
                if options.on_fault is None:
                    raise
                options.on_fault(fault)
    if not inputs:
        raise ParsekitError("there is no input to read.")
    return inputs


def refuse_unused_options(inputs: Inputs, options: ReadOptions) -> None:
    """Refuse a setting that applies to none of the inputs."""
    formats = [file_format for _, file_format in inputs]
    if options.text_field is not None and JSONL not in formats:
        raise ParsekitError(
            f"{setting('text_field')} is for JSONL, but the input is read as {formats[0].name}. "
            f"Leave it out, or pass {setting('source_format', 'jsonl')}."
        )
    if options.encoding is not None and all(one is DOCBIN for one in formats):
        raise ParsekitError(f"a .spacy file has no {setting('encoding')} to name. Leave it out.")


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
        chosen = chosen or [file for file in candidates if not format_by_extension(file, FORMATS)]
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
    if format_by_extension(file, FORMATS) not in (None, *_PLAIN_TEXT) or not file.is_file():
        return False
    try:
        head = peek(file, options.encoding)
    except InputError:
        return False
    if given in _PLAIN_TEXT:
        return not (format_by_content(head) or foreign_format(head) or "\0" in head.text)
    return format_by_content(head) is given


def _identify(
    file: Path, given: AnyFormat | None, names: Sequence[str], options: ReadOptions
) -> Input:
    head, source = peek(file, options.encoding), source_name(file)
    if given:
        return head.path, given
    by_extension, foreign = format_by_extension(file, names), foreign_format(head)
    if by_extension and by_extension not in _PLAIN_TEXT:
        # A failed download leaves a web page under a treebank's name. XML may wrap real trees.
        if foreign in (None, XML) or (by_extension is JSONL and foreign == JSON):
            return head.path, by_extension
        cause = f"this is {foreign}, though its extension says {by_extension.name}."
        raise InputError(source, None, cause)
    if TEXT.name not in names:
        if is_terminal(file) or (found := treebank_by_content(head)).name not in names:
            advice = f"Give {setting('source_format')} one of {', '.join(names)}."
            raise InputError(source, None, f"its extension doesn't say what it holds. {advice}")
        return head.path, found
    as_text = setting("source_format", "text")
    if foreign:
        advice = "Extract its text first"
        if not binary_format(head.data, extension(file)):
            advice += f", or pass {as_text} to parse it as it stands"
        raise InputError(source, None, f"this is {foreign}, not plain text. {advice}.")
    by_content = format_by_content(head)
    if by_content and by_content.to_doc:
        raise InputError(
            source,
            None,
            f"this looks like a treebank ({_TITLES[by_content.name]}). Pass "
            f"{setting('source_format', by_content.name)}, or {as_text} if it is not.",
        )
    return head.path, by_content or by_extension or TEXT
