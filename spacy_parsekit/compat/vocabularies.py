"""Reaching the noun chunk rules of vocabularies that nobody hands to us."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import BaseDefaults
from spacy.util import get_lang_class
from spacy.vocab import Vocab


def replace_chunk_rules(replace: Callable[[Any, str], Any], languages: Iterable[str]) -> None:
    """Set `replace(rules, language)` on each live vocabulary, and on those of later pipelines.

    languages: those whose own rules are replaced in later pipelines. All that have none are too.
    """
    defaults = {"": BaseDefaults, **{code: get_lang_class(code).Defaults for code in languages}}
    for language, own in defaults.items():
        rules = replace(own.syntax_iterators.get("noun_chunks"), language)
        own.syntax_iterators = {**own.syntax_iterators, "noun_chunks": rules}
    for vocab in gc.get_objects():
        if type(vocab) is Vocab:
            vocab.get_noun_chunks = replace(vocab.get_noun_chunks, vocab.lang)
