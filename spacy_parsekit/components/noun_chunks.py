"""Where pickled Docs look for their vocabulary's noun chunk rules. This path must stay."""

from ..annotations.noun_chunks import NounChunks

__all__ = ["NounChunks"]
