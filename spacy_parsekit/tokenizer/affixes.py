"""spaCy's tokens of a chunk, in linear time.

spaCy strips one prefix and one suffix at a time, and searches all that is left for the next. So
10,000 brackets in a row would take it seconds.
"""

from __future__ import annotations

import re
from itertools import pairwise

from spacy.tokenizer import Tokenizer
from spacy.tokens import Token

_WINDOW = 32  # characters that are searched for an affix, and affixes that spaCy gets at once
_MAX_LENGTH = 200
_INNER_RUN = re.compile(rf"(?<=\w)(\W{{{_MAX_LENGTH},}})(?=\w)")
has_long_chunk = re.compile(rf"(?<!\S)\S{{{_MAX_LENGTH + 1}}}").search


def spacy_tokens(tokenizer: Tokenizer, chunk: str) -> list[Token]:
    """Return the tokens of `tokenizer(chunk)`. Their `idx` need not count from its start."""
    if len(chunk) <= _MAX_LENGTH or (tokenizer.token_match and tokenizer.token_match(chunk)):
        return list(tokenizer(chunk))
    # spaCy's patterns for dots and addresses backtrack over a long run of signs between words.
    if len(parts := _INNER_RUN.split(chunk)) > 1:
        return [token for part in parts for token in spacy_tokens(tokenizer, part)]
    starts, ends = [0], [len(chunk)]
    while size := tokenizer.find_prefix(chunk[starts[-1] : starts[-1] + _WINDOW]):
        if size == _WINDOW:  # a run of dots is one affix, however long
            size = tokenizer.find_prefix(chunk[starts[-1] :])
        starts.append(starts[-1] + size)
    start = starts[-1]
    while size := tokenizer.find_suffix(chunk[max(start, ends[-1] - _WINDOW) : ends[-1]]):
        if size == _WINDOW:
            size = tokenizer.find_suffix(chunk[start : ends[-1]])
        ends.append(ends[-1] - size)
    # The innermost affixes stay with the word between them, which may be a special case.
    cuts = {0, *starts[:-_WINDOW:_WINDOW], *ends[:-_WINDOW:_WINDOW], len(chunk)}
    return [token for a, b in pairwise(sorted(cuts)) for token in tokenizer(chunk[a:b])]
