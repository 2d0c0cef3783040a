"""The one call that a process needs if it loads parsed Docs and makes no parser."""

from __future__ import annotations

from ..annotations import getters
from ..annotations.constituents import SPANS_KEY
from ..annotations.noun_chunks import offer_ud_noun_chunks
from .conllu.enhanced import register_enhanced_heads


def register_getters(spans_key: str = SPANS_KEY) -> None:
    """Set up what parsed Docs need in a process that only loads them.

    Spans and tokens get benepar's attributes, such as `span._.parse_string`, and ours, and trees
    follow retokenizing. Docs with Universal Dependencies get noun chunks by those labels, if their
    vocabulary exists already or is that of a later pipeline.

    spans_key: a span group that holds trees. The attributes read `doc.spans["constituents"]`, or
        else the first registered group that the Doc has.
    """
    getters.register_getters(spans_key)
    register_enhanced_heads()
    offer_ud_noun_chunks()
