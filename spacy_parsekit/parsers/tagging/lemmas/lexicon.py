"""Many inflected forms in little space: stems that share their tables of endings."""

from __future__ import annotations

import json
import lzma
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from .rules import shared_start

# Follows the UPOS of a lemma that is listed with a capital.
CAPITAL = "^"
# A stem leaves out this many of its lemma's letters, so that most forms have the same one.
_LEMMA_ENDING = 2
# A paradigm with fewer stems is irregular.
_REGULAR = 5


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
            # Case folding also finds a word under another spelling, as "wusste" for "wußte".
            for form in {written.lower(), written.casefold(), lemma, lemma.casefold()}:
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
                    lemma = lower[:cut] + ending
                    found.setdefault(lower if lemma.casefold() == lower else lemma, []).append(kind)
        return found

    def refutes(self, form: str, lemma: str) -> bool:
        """Say whether a listed form has been given a lemma that is no word at all."""
        is_plain = lemma.isalpha() and len(lemma) > _LEMMA_ENDING
        return is_plain and not self.lemmas_of(lemma.lower()) and bool(self.lemmas_of(form.lower()))

    def by_ending(self, lower: str) -> str:
        """Return the lemma that most stems with the word's longest known ending would have."""
        for cut in range(2, len(lower) - 1):
            if endings := self._regular.get(lower[cut:]):
                return lower[:cut] + max(endings, key=endings.__getitem__)
        return ""

    @cached_property
    def _regular(self) -> dict[str, Counter[str]]:
        found: dict[str, Counter[str]] = defaultdict(Counter)
        for number, stems in Counter(self.stems.values()).items():
            for ending, row in self.paradigms[number].items() if stems >= _REGULAR else ():
                found[ending][row.partition("\t")[0]] += stems
        return found

    def to_bytes(self) -> bytes:
        columns = [list(self.stems), list(self.stems.values()), self.paradigms]
        return lzma.compress(json.dumps(columns, ensure_ascii=False).encode())

    @classmethod
    def from_bytes(cls, data: bytes) -> Lexicon:
        stems, numbers, paradigms = json.loads(lzma.decompress(data))
        return cls(dict(zip(stems, numbers, strict=True)), paradigms)
