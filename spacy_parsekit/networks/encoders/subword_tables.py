"""Reading the input table of a Hugging Face model, with its subwords as plain text."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Floats
from ...errors import ParsekitError

# Byte-level tokenizers write these bytes as themselves, and the others as code points from 256.
_PRINTED = [*range(33, 127), *range(161, 173), *range(174, 256)]
_BYTES = {
    **{chr(byte): byte for byte in _PRINTED},
    **{chr(256 + i): byte for i, byte in enumerate(sorted({*range(256)} - {*_PRINTED}))},
}


class Subwords(NamedTuple):
    """Subwords, with a space before those that open a word; their log probabilities and vectors."""

    names: list[str]
    scores: Floats
    vectors: Floats
    habits: list[str]


def read_subwords(name: str) -> Subwords:
    """Read a Hugging Face model, by its name or folder."""
    try:
        import transformers
    except ImportError:
        raise ParsekitError(
            "Training with spacy_parsekit.SubwordVectors.v1 needs the transformers library. "
            'Install it with: pip install "spacy-parsekit[transformers]"'
        ) from None
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name)
        table = transformers.AutoModel.from_pretrained(name).get_input_embeddings().weight
    except (OSError, ValueError) as error:
        raise ParsekitError(f"Cannot load the pretrained encoder {name!r}: {error}") from None
    finally:
        transformers.logging.set_verbosity(verbosity)
    if not hasattr(tokenizer, "backend_tokenizer"):
        raise ParsekitError(f"{name!r} has no tokenizer.json to list its subwords. Choose another.")
    found = list_subwords(tokenizer.backend_tokenizer.to_str())
    rows, scores = zip(*found.values(), strict=True)
    vectors = table.detach().float().numpy()[list(rows)]
    return Subwords(
        list(found),
        np.array(scores, dtype=np.float32),
        vectors,
        _habits(tokenizer.backend_tokenizer),
    )


def _habits(tokenizer: Any) -> list[str]:
    """Ask a tokenizer what it does to a word before it looks for subwords."""
    probe = tokenizer.normalizer.normalize_str("Aé中") if tokenizer.normalizer else "Aé中"
    found = {
        "lower": "a" in probe,
        "strip_accents": "e" in probe and "\u0301" not in probe,
        "cut_han": " 中" in probe,
    }
    found["wordpiece"] = type(tokenizer.model).__name__ == "WordPiece"
    return [habit for habit, holds in found.items() if holds]


def list_subwords(tokenizer_json: str) -> dict[str, tuple[int, float]]:
    """Return the row and the log probability of each subword of a serialised tokenizer."""
    settings = json.loads(tokenizer_json)
    model = settings["model"]
    if model["type"] == "Unigram":
        entries = [(token, row, score) for row, (token, score) in enumerate(model["vocab"])]
    else:
        # WordPiece and BPE keep no probabilities, but list common subwords first.
        size = len(model["vocab"])
        entries = [(token, row, -10 - 2 * row / size) for token, row in model["vocab"].items()]
    special = {token["id"] for token in settings["added_tokens"] if token["special"]}
    is_bytes = "ByteLevel" in json.dumps([settings["pre_tokenizer"], settings["decoder"]])
    if model.get("end_of_word_suffix"):
        raise ParsekitError(
            "This encoder's subwords mark the end of a word, which SubwordVectors.v1 cannot read. "
            "Choose a model with SentencePiece, WordPiece or byte-level subwords."
        )
    inner = model.get("continuing_subword_prefix")
    found = {}
    for token, row, score in entries:
        if is_bytes:
            try:
                text = bytes(_BYTES[character] for character in token).decode()
            except (KeyError, UnicodeDecodeError):
                continue  # a part of a character
        elif inner:
            text = token.removeprefix(inner) if token.startswith(inner) else " " + token
        else:
            text = token.replace("▁", " ")
        if text.strip() and row not in special:
            found[text] = row, score
    return found
