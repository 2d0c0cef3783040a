"""Reading word lists: spaCy's JSON tables, and lines of form, lemma and UPOS."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from spacy.parts_of_speech import IDS
from spacy.util import registry

from ....errors import InputError
from ....formats.files import extension, read_blocks, read_lines

_TABLE = re.compile(r"lemma_(index|exc|lookup)(?:_([a-z]+))?")


def installed_lists(lang: str) -> tuple[list[Path], str, str]:
    """Return spacy-lookups-data's lists for a language, a credit, and its notice about them."""
    tables = registry.lookups.get(lang) if lang in registry.lookups else {}
    paths = [Path(tables[name]) for name in sorted(tables) if _TABLE.fullmatch(name)]
    if not paths:
        return [], "", ""
    credit = ", ".join(path.stem for path in paths)
    with suppress(ImportError):  # another package may have registered the tables
        credit += f" of spacy-lookups-data {version('spacy-lookups-data')} (MIT)"
    notices = sorted(paths[0].parent.glob(f"{lang}_*.txt"))
    notice = "\n".join(line for path in notices for line in read_lines(path))
    return [p if p.exists() else p.with_suffix(".json.gz") for p in paths], credit, notice


def read_list(path: Path) -> Iterator[tuple[str, str, str]]:
    """Yield forms, each with a lemma and a UPOS or ""."""
    is_empty = True
    for form, lemma, pos in _read_json(path) if extension(path) == ".json" else _read_tsv(path):
        if form and lemma and "\t" not in form + lemma:
            is_empty = False
            yield _repaired(form), _repaired(lemma), pos
    if is_empty:
        raise InputError(path, None, "this word list has no words.")


def _read_tsv(path: Path) -> Iterator[tuple[str, str, str]]:
    for number, line in enumerate(read_lines(path), 1):
        fields = [field.strip() for field in line.split("\t")]
        if not line.strip() or (line.startswith("#") and len(fields) == 1):
            continue
        if len(fields) not in (2, 3) or not all(fields[:2]):
            cause = "a line must have a form, a lemma and perhaps a UPOS, with tabs between them."
            raise InputError(path, number, cause)
        form, lemma, pos = [*fields, ""][:3]
        if pos not in IDS:
            cause = f"{pos!r} is no UPOS. Give a tag such as NOUN or VERB, or leave the column out."
            raise InputError(path, number, cause)
        yield form, lemma, pos


def _read_json(path: Path) -> Iterator[tuple[str, str, str]]:
    """As in spaCy, the file's name says which kind of table it is."""
    try:
        data = json.loads(b"".join(read_blocks(path)))
    except (json.JSONDecodeError, UnicodeError) as error:
        cause = f"this is not valid JSON in UTF-8 ({getattr(error, 'msg', error)})."
        raise InputError(path, getattr(error, "lineno", None), cause) from None
    kind, suffix = named.groups("") if (named := _TABLE.search(path.name)) else ("lookup", "")
    tables = data if kind != "lookup" and isinstance(data, dict) else {suffix: data}
    for name, table in tables.items():
        pos = name.upper() if name.upper() in IDS else ""
        if kind == "index" and isinstance(table, list):
            table = {str(lemma): lemma for lemma in table}
        if not isinstance(table, dict):
            raise InputError(path, None, 'the JSON must map forms to lemmas: {"went": "go"}.')
        for form, value in table.items():
            for lemma in value if isinstance(value, list) else [value]:
                if not isinstance(lemma, str):
                    raise InputError(path, None, f"the lemma of {form!r} is not a string.")
                yield form, lemma, pos


def _repaired(word: str) -> str:
    """Some published lists hold UTF-8 that was once read as Latin-1."""
    if "Ã" in word:
        with suppress(UnicodeError):
            return word.encode("latin-1").decode()
    return word
