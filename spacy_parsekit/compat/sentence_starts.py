"""Writing sentence starts so that they stay."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from spacy.attrs import SENT_START
from spacy.tokens import Doc


def write_sentence_starts(doc: Doc, starts: ArrayLike) -> Doc:
    """Set each token's start: True or 1 for yes, False or -1 for no, 0 for unknown.

    Call this after writing heads. spaCy derives starts from heads, wrongly for some crossing arcs,
    and refuses `token.is_sent_start = ...` on a parsed Doc.
    """
    values = np.asarray(starts)
    if values.dtype == np.bool_:
        values = 2 * values - 1
    return doc.from_array([SENT_START], values.astype(np.uint64))  # type: ignore[arg-type]
