"""Whether the component that a listener listens to has run. If not, a listener gives zeros."""

from __future__ import annotations

from collections.abc import Sequence

from spacy.tokens import Doc
from thinc.api import Model


def silent_upstream(tok2vec: Model, docs: Sequence[Doc]) -> str | None:
    """Return the kind of component whose output `tok2vec` needs and some Doc lacks, if any."""
    names = {node.name for node in tok2vec.walk()}
    filled = [doc for doc in docs if len(doc)]
    if "tok2vec-listener" in names and any(len(doc) != len(doc.tensor) for doc in filled):
        return "tok2vec"
    # spacy-transformers and spacy-curated-transformers both write `doc._.trf_data`.
    if any("transformer" in name and name.endswith("listener") for name in names) and any(
        getattr(doc._, "trf_data", None) is None for doc in filled
    ):
        return "transformer"
    return None
