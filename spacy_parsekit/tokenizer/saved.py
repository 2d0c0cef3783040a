"""The saved form of a tokenizer: one msgpack map, whose first key is "format"."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import srsly

from .views import MODIFIER_APOSTROPHE

FORMAT = 3


def read_saved(source: bytes | Path, *, has_external: bool) -> dict[str, Any] | None:
    """Return the fields of any saved format, as the current one has them.

    None means that spaCy's own segmenter saved `source`. Format 1 left the work to that in the
    languages that have one (`has_external`). It saves other bytes, and a folder or nothing.
    """
    if isinstance(source, Path):
        if has_external and not source.is_file():
            return None
        source = source.read_bytes()
    elif has_external and b"format" not in source[:8]:
        return None
    saved = srsly.msgpack_loads(source, use_list=False)
    if saved["format"] == 1:
        saved = {"stock": None, "segmenter": None, "whole_clusters": False, **saved}
        saved["conventions"]["clitics"] = None
    if saved["format"] <= 2:
        # Notes had an offset too, and curly apostrophes had wrong norms.
        saved["prepared"] = {
            chunk: (words, [(place, norm, mark) for place, _, norm, mark in notes])
            for chunk, (words, notes) in saved["prepared"].items()
            if chunk.isascii()
        }
        # Rules could spell the modifier apostrophe, which they now see as a plain one.
        for rules in (saved["conventions"]["chunks"], saved["conventions"]["multiwords"]):
            for text in list(rules):
                rules.setdefault(text.replace(MODIFIER_APOSTROPHE, "'"), rules[text])
    return saved
