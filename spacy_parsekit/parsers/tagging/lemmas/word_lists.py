"""Lemmas and irregular forms from outside the treebank, in the tables of spaCy's lemmatizers."""

from __future__ import annotations

import json
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from textwrap import shorten

import numpy as np
from spacy.lookups import Lookups
from spacy.parts_of_speech import IDS
from spacy.strings import get_string_id

from ....array_types import Hashes
from ....errors import ParsekitError
from ....formats.files import listed_paths
from .lexicon import Lexicon
from .list_files import installed_lists, read_list
from .rules import FOLD_DOTLESS, UNFOLD_DOTLESS
from .table import pack

TABLES = ("lemma_index", "lemma_exc", "lemma_lookup")
ANY_POS = ""


@dataclass
class WordLists:
    """`lemmas` and `irregular` are by UPOS. spaCy keeps only hashes of a lookup table's forms, so
    the form whose hash is `keys[i]` has the lemma `looked_up[i]`. Those four come from
    `from_lookups`; `load` fills the `lexicon` instead.

    `source` credits the lists in one line, and `notice` is their own text on source and licence.
    """

    lemmas: dict[str, list[str]] = field(default_factory=dict)
    irregular: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    keys: Hashes = field(default_factory=lambda: np.zeros(0, dtype=np.uint64))
    looked_up: list[str] = field(default_factory=list)
    # Whether it is asked with, and answers in, words folded by `FOLD_DOTLESS`.
    dotless: bool = False
    lexicon: Lexicon = field(default_factory=Lexicon)
    source: str = ""
    notice: str = ""

    def __bool__(self) -> bool:
        return bool(self.lexicon.stems or self.lemmas or self.irregular or self.looked_up)

    @classmethod
    def load(cls, source: str, lang: str) -> WordLists:
        """Read files, named with commas between. "auto" stands for what spacy-lookups-data has
        for `lang`, which is nothing if it is not installed.
        """
        paths, credits, notice = [], [], ""
        for name in listed_paths(source):
            if name != "auto":
                paths.append(Path(name))
                credits.append(paths[-1].name)
            elif (installed := installed_lists(lang))[0]:
                own, credit, notice = installed
                paths += own
                origin = f'says: "{shorten(notice, 400)}"' if notice else "names no source."
                credits.append(f"{credit}, which {origin}")
        lexicon = Lexicon.of(entry for path in paths for entry in read_list(path))
        return cls(lexicon=lexicon, source="; ".join(credits), notice=notice)

    @classmethod
    def from_lookups(cls, lookups: Lookups) -> WordLists:
        if not lookups.tables or not set(lookups.tables) <= set(TABLES):
            raise ParsekitError(
                f"lookups has the tables {lookups.tables}, but must have one or more of "
                f"{', '.join(TABLES)}, and no other. Rules are learned from the treebank."
            )
        index, exceptions, lookup = (lookups.get_table(name, {}) for name in TABLES)
        lists = cls()
        for pos in filter(None, IDS):
            if lemmas := index.get(pos.lower()):
                lists.lemmas[pos] = sorted({lemma.lower() for lemma in lemmas})
            if forms := exceptions.get(pos.lower()):
                lists.irregular[pos] = {form.lower(): _listed(forms[form]) for form in forms}
        pairs = sorted((key, lemma) for key, value in lookup.items() for lemma in _listed(value))
        lists.keys = np.array([key for key, _ in pairs], dtype=np.uint64)
        lists.looked_up = [lemma for _, lemma in pairs]
        return lists

    def lemmas_of(self, form: str, pos: str) -> list[str]:
        """Return the lemmas that are listed for a form."""
        lower = form.lower()
        if self.dotless:
            form, lower = form.translate(UNFOLD_DOTLESS), lower.translate(UNFOLD_DOTLESS)
        found: list[str] = []
        for table in [self.irregular.get(pos, {})] if pos else self.irregular.values():
            found += table.get(lower, ())
        if len(self.keys):
            for spelling in dict.fromkeys((form, lower)):
                key = np.uint64(get_string_id(spelling))
                first, end = self.keys.searchsorted(key), self.keys.searchsorted(key, "right")
                found += self.looked_up[first:end]
        return [lemma.translate(FOLD_DOTLESS) for lemma in found] if self.dotless else found

    def has_lemma(self, lemma: str, pos: str) -> bool:
        known, lemma = self._known, lemma.translate(UNFOLD_DOTLESS) if self.dotless else lemma
        if not pos:
            return any(lemma in lemmas for lemmas in known.values())
        return lemma in known.get(pos, ()) or lemma in known[ANY_POS]

    @cached_property
    def _known(self) -> dict[str, set[str]]:
        known = {pos: set(lemmas) for pos, lemmas in self.lemmas.items()}
        return {**known, ANY_POS: {lemma.lower() for lemma in set(self.looked_up)}}

    def inflections(self) -> dict[tuple[str, str], list[str]]:
        """Return the irregular forms of each part of speech and lemma."""
        inflections: dict[tuple[str, str], list[str]] = {}
        for pos, forms in self.irregular.items():
            for form, lemmas in forms.items():
                for lemma in lemmas:
                    inflections.setdefault((pos, lemma), []).append(form)
        return inflections

    def to_bytes(self) -> bytes:
        return pack([self.lemmas, self.irregular, self.keys.tolist(), self.looked_up])

    @classmethod
    def from_bytes(cls, data: bytes) -> WordLists:
        lemmas, irregular, keys, looked_up = json.loads(zlib.decompress(data))
        return cls(lemmas, irregular, np.array(keys, dtype=np.uint64), looked_up)


def _listed(value: str | list[str]) -> list[str]:
    return [lemma for lemma in ([value] if isinstance(value, str) else value) if lemma]
