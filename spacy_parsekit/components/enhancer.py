"""The component `parsekit_enhanced`."""

from __future__ import annotations

from collections.abc import Iterable

from spacy.tokens import Doc
from spacy.training import Example

from ..scoring.conll18 import ENHANCED_METRICS
from ..treebanks.conllu.docs import score_dependencies
from ..treebanks.conllu.enhanced import enhance_doc, register_enhanced_heads


class Enhancer:
    """Gives the sentences of a parsed Doc enhanced dependencies."""

    def __init__(self) -> None:
        register_enhanced_heads()

    def __reduce__(self) -> tuple[type[Enhancer], tuple[()]]:
        return Enhancer, ()  # so that another process gets the getter too

    def __call__(self, doc: Doc) -> Doc:
        return enhance_doc(doc)

    def score(self, examples: Iterable[Example], **settings: object) -> dict[str, float | None]:
        return score_dependencies(examples, ENHANCED_METRICS)
