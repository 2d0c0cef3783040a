"""The lemmas that the training data gives each form and tag, with their counts."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ....text.labels import Labels
from .rules import find_case, find_edit

# A word's UPOS, XPOS and features. Any of them may be "".
Tag = tuple[str, str, str]


def coarse_tag(tag: Tag) -> str:
    """Name a tag without its features, if XPOS says which inflection it is."""
    return "\t".join(tag[:2] if tag[1] else tag)


class Entry(NamedTuple):
    """`tag` and `edit` are numbers in the table; the edit is between the lower-cased words."""

    form: str
    lemma: str
    tag: int
    edit: int
    case: str
    frequency: int


class LemmaTable:
    """Entries, found by their lower-cased form."""

    def __init__(self) -> None:
        self.tags: dict[Tag, int] = {}
        self.edits = Labels()
        self.entries: dict[str, list[Entry]] = {}

    def __iter__(self) -> Iterator[Entry]:
        return (entry for entries in self.entries.values() for entry in entries)

    def lemmas_of(self, form: str, tag: Tag) -> dict[str, int]:
        """Return how often each lemma was seen with exactly this form and tag."""
        number = self.tags.get(tag)
        entries = self.entries.get(form.lower(), ())
        return {e.lemma: e.frequency for e in entries if e.tag == number and e.form == form}

    def certain_lemmas(self) -> dict[tuple[str, str], str]:
        """Return the lemma of each form and `coarse_tag` that was seen with only one."""
        names = [*map(coarse_tag, self.tags)]
        lemmas: dict[tuple[str, str], str] = {}
        for form, lemma, tag, *_ in self:
            if lemmas.setdefault((form, names[tag]), lemma) != lemma:
                lemmas[form, names[tag]] = ""
        return {key: lemma for key, lemma in lemmas.items() if lemma}

    def add(self, form: str, tag: Tag, lemma: str, frequency: int) -> None:
        """Add an entry that the table lacks."""
        lower = form.lower()
        number = self.tags.setdefault(tag, len(self.tags))
        edit = self.edits.add(find_edit(lower, lemma.lower()))
        entry = Entry(form, lemma, number, edit, find_case(form, lemma), frequency)
        self.entries.setdefault(lower, []).append(entry)

    def to_bytes(self) -> bytes:
        """Compressed JSON, by columns. A lemma that equals its form is left empty."""
        entries = (e._replace(lemma="") if e.lemma == e.form else e for e in self)
        columns = list(zip(*entries, strict=True))
        return pack({"tags": list(self.tags), "edits": self.edits.names, "columns": columns})

    @classmethod
    def from_bytes(cls, data: bytes) -> LemmaTable:
        saved, table = json.loads(zlib.decompress(data)), cls()
        table.tags = {tuple(tag): number for number, tag in enumerate(saved["tags"])}
        table.edits = Labels(saved["edits"])
        if saved["columns"]:
            forms, lemmas, *others = saved["columns"]
            lemmas = [lemma or form for form, lemma in zip(forms, lemmas, strict=True)]
            for entry in map(Entry._make, zip(forms, lemmas, *others, strict=True)):
                table.entries.setdefault(entry.form.lower(), []).append(entry)
        return table


def pack(data: object) -> bytes:
    return zlib.compress(json.dumps(data, separators=(",", ":")).encode())
