"""A treebank's labels that spaCy has no place for, as marks in `doc.user_data`.

`token.pos` holds only universal tags, and a root's `dep_` is always ROOT. Like a multiword token's,
each mark is keyed by its token's offset.
"""

from __future__ import annotations

from collections.abc import Iterable

from spacy.tokens import Doc

from ..compat.user_data import is_extension_key, user_data

#: A tag of the UPOS column that is not universal.
OWN_POS = "parsekit_upos"
#: Ends such a mark if the treebank has no XPOS, so that `token.tag_` has the tag instead.
IN_TAG = "\t"
#: The label of a root, unless it is `UD_ROOT`.
OWN_ROOT = "parsekit_root"
UD_ROOT = "root"


def forget_root_labels(docs: Iterable[Doc]) -> None:
    for marks in filter(None, map(user_data, docs)):
        for key in [key for key in marks if is_extension_key(key, OWN_ROOT)]:
            del marks[key]
