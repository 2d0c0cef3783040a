"""Seeing each Doc that spaCy reads from a DocBin or from bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, wraps

from spacy.tokens import Doc, DocBin
from spacy.tokens._dict_proxies import SpanGroups
from spacy.vocab import Vocab


@cache
def after_loading(listener: Callable[[Doc], None]) -> None:
    """Call `listener`, perhaps twice, on each loaded Doc, once its tokens are annotated."""
    get_docs, from_bytes = DocBin.get_docs, SpanGroups.from_bytes

    @wraps(get_docs)
    def get_and_show_docs(self: DocBin, vocab: Vocab) -> Iterator[Doc]:
        for doc in get_docs(self, vocab):
            listener(doc)
            yield doc

    # `Doc` is compiled and cannot be wrapped, but the last step of `Doc.from_bytes` can.
    @wraps(from_bytes)
    def read_and_show_doc(self: SpanGroups, bytes_data: bytes) -> SpanGroups:
        from_bytes(self, bytes_data)
        listener(self._ensure_doc())
        return self

    DocBin.get_docs = get_and_show_docs  # type: ignore[method-assign]
    SpanGroups.from_bytes = read_and_show_doc  # type: ignore[method-assign]
