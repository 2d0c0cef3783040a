"""A treebank's labels that spaCy has no place for, as marks in `doc.user_data`.

`token.pos` holds only universal tags, a root's `dep_` is always ROOT, and a token holds one word.
Like a multiword token's, each mark is keyed by its token's offset.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from spacy.tokens import Doc

from ..compat.user_data import is_extension_key, user_data

#: A tag of the UPOS column that is not universal.
OWN_POS = "parsekit_upos"
#: Ends such a mark if the treebank has no XPOS, so that `token.tag_` has the tag instead.
IN_TAG = "\t"
#: The label of a root, unless it is `UD_ROOT`.
OWN_ROOT = "parsekit_root"
UD_ROOT = "root"
#: The words of a token that has several: see `SharedWord`.
SHARED = "parsekit_shared"


class SharedWord(NamedTuple):
    """One of the words that share a token. What the token itself holds is "" here.

    The token has the lemma and tags of the first word, and the arc of the highest.
    """

    form: str  # in lower case
    head: int  # one of these words, counted from 1; or 0 for the token's head
    label: str
    lemma: str = ""
    pos: str = ""
    tag: str = ""
    morph: str = ""


def shared_mark(words: Iterable[SharedWord]) -> str:
    return json.dumps(list(words), ensure_ascii=False)


@lru_cache(maxsize=1 << 10)
def shared_words(mark: str) -> tuple[SharedWord, ...]:
    return tuple(map(SharedWord._make, json.loads(mark)))


def forget_tree_marks(docs: Iterable[Doc]) -> None:
    for marks in filter(None, map(user_data, docs)):
        for key in [key for key in marks if is_extension_key(key) and key[1] in (OWN_ROOT, SHARED)]:
            del marks[key]
