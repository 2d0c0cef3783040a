"""The pipelines that are timed, and how each is loaded."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from spacy.language import Language


class System(NamedTuple):
    """A name or folder for `spacy.load`, and how to run it.

    settings: those of its component `parser` that differ from the saved ones.
    english: the settings of a `parsekit_english` to add.
    batch_size: that of `nlp.pipe`; None is the pipeline's own.
    use_blis: whether Thinc multiplies with BLIS, its default, or with NumPy's BLAS.
    read_spans: whether to read each Doc's constituents, whose `Span` objects are made only then.
    """

    model: str
    settings: Mapping[str, object] = {}
    english: Mapping[str, object] | None = None
    batch_size: int | None = None
    use_blis: bool = True
    read_spans: bool = False

    def load(self) -> Language:
        import spacy
        from thinc.api import NumpyOps, set_current_ops

        set_current_ops(NumpyOps(use_blis=self.use_blis))
        config = {f"components.parser.{name}": value for name, value in self.settings.items()}
        exclude = ["ner", *["parser"] * (self.english is not None)]
        nlp = spacy.load(self.model, exclude=exclude, config=config)
        if self.english is not None:
            nlp.add_pipe("parsekit_english", config=dict(self.english))
        nlp.batch_size = self.batch_size or nlp.batch_size
        return nlp


BUNDLED = System("spacy_parsekit")
CONFIDENCE = System("spacy_parsekit", {"confidence": True})
NO_CONSTITUENTS = System("spacy_parsekit", english={"annotate": ["tags", "dependencies"]})
SPACY_SCHEME = System("blank:en", english={"annotate": ["tags", "dependencies"], "scheme": "spacy"})
