"""en_core_web_trf as the teacher of spaCy's scheme, with its RoBERTa in int8."""

from __future__ import annotations

import spacy
import torch
from spacy.language import Language

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.networks.encoders.balanced import in_int8

# The int8 layers take the range of each channel from these pieces, which are common ones.
_PROBE = [[0, *(4 + (30 * row + i) * 1021 % 4000 for i in range(30)), 2] for row in range(8)]


def load() -> Language:
    nlp = spacy.load("en_core_web_trf", exclude=["ner"])
    (shim,) = (shim for node in nlp.get_pipe("transformer").model.walk() for shim in node.shims)
    model = shim._model
    if int8_instructions() and not next(model.parameters()).is_cuda:
        with torch.no_grad():
            probe = torch.tensor(_PROBE)
            model.curated_encoder = in_int8(model.curated_encoder, lambda copy: copy(probe))
    return nlp
