"""Many inflected forms in little space: stems that share their tables of endings."""

from __future__ import annotations

import json
import lzma
from collections.abc import Iterable
from dataclasses import dataclass, field

from .rules import shared_start

# Follows the UPOS of a lemma that is listed with a capital.
CAPITAL = "^"
# A stem leaves out this many of its lemma's letters, so that most forms have the same one.
_LEMMA_ENDING = 2


@dataclass
class Lexicon:
    """Lower-cased words. `paradigms[stems[stem]][ending]` holds, between tabs, the ending and the
    kind of each lemma of `stem + ending`. A kind is a UPOS or "", then perhaps `CAPITAL`.
    """

    stems: dict[str, int] = field(default_factory=dict)
    paradigms: list[dict[str, str]] = field(default_factory=list)

    @classmethod
    def of(cls, entries: Iterable[tuple[str, str, str]]) -> Lexicon:
        """Build it from forms, lemmas and UPOS. Every lemma becomes a form of itself."""
        rows: dict[str, set[str]] = {}
        for written, lemma, pos in entries:
            kind, lemma = pos + CAPITAL * lemma[0].isupper(), lemma.lower()
            for form in (written.lower(), lemma):
                cut = shared_start(form, lemma[:-_LEMMA_ENDING])
                rows.setdefault(form[:cut], set()).add(f"{form[cut:]}\t{lemma[cut:]}\t{kind}")
        lexicon, numbers = cls(), dict[frozenset[str], int]()
        for stem in sorted(rows):
            lexicon.stems[stem] = numbers.setdefault(frozenset(rows.pop(stem)), len(numbers))
        for own in numbers:
            paradigm: dict[str, str] = {}
            lexicon.paradigms.append(paradigm)
            for ending, _, rest in (row.partition("\t") for row in sorted(own)):
                paradigm[ending] = f"{paradigm[ending]}\t{rest}" if ending in paradigm else rest
        return lexicon

    def lemmas_of(self, lower: str) -> dict[str, list[str]]:
        """Return a form's lemmas, each with its kinds."""
        found: dict[str, list[str]] = {}
        for cut in range(len(lower) + 1):
            number = self.stems.get(lower[:cut])
            if number is not None and (row := self.paradigms[number].get(lower[cut:])):
                fields = row.split("\t")
                for ending, kind in zip(fields[::2], fields[1::2], strict=True):
                    found.setdefault(lower[:cut] + ending, []).append(kind)
        return found

    def to_bytes(self) -> bytes:
        columns = [list(self.stems), list(self.stems.values()), self.paradigms]
        return lzma.compress(json.dumps(columns, ensure_ascii=False).encode())

    @classmethod
    def from_bytes(cls, data: bytes) -> Lexicon:
        stems, numbers, paradigms = json.loads(lzma.decompress(data))
        return cls(dict(zip(stems, numbers, strict=True)), paradigms)
