"""Reading what earlier formats saved. Every other module knows the current format alone.

A part is recognised by what it holds, not by its number, since a folder may mix formats. A model
that was saved without exclusions, combinations of tags or a table of lemmas runs without them, in
any format.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SENTER = "sentence_finder."
# How a Hugging Face config names its lists with an item for each layer.
_LAYER_LISTS = ("layer_types", "attention_window")


def upgrade_weights(arrays: dict[str, NDArray]) -> dict[str, NDArray]:
    """A senter of format 1 read only words and spaces: it is one whose other rows are zero."""
    if _SENTER + "space" not in arrays or _SENTER + "layout" in arrays:
        return arrays
    width = len(arrays[_SENTER + "space"])
    added = {
        "window": np.array([32, 6]),
        "spelling": np.zeros((105, width), np.float32),
        "layout": np.zeros((26, width), np.float32),
        "labeller.weight": np.zeros((96, 2 * width), np.float32),
        "labeller.bias": np.zeros(96, np.float32),
        "usage_keys": np.zeros(0, np.int32),
        "usage_codes": np.zeros((0, 2), np.uint8),
    }
    return arrays | {_SENTER + name: array for name, array in added.items()}


def cut_layer_lists(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return a transformer's lists, cut to its number of layers. Format 1 saved them whole."""
    return {
        key: value[: config.get("num_hidden_layers")]
        for key, value in config.items()
        if key.endswith(_LAYER_LISTS) and isinstance(value, list)
    }


def subword_habits(index: Mapping[str, Any]) -> list[str]:
    """Up to format 2, a table of subwords was taken for uncased if it had no capital."""
    if "habits" in index:
        return index["habits"]
    letters = "".join(index["names"])
    is_lower = letters == letters.lower()
    is_stripped = is_lower and letters == without_accents(letters)
    return ["lower"] * is_lower + ["strip_accents"] * is_stripped


def without_accents(word: str) -> str:
    letters = unicodedata.normalize("NFD", word)
    return "".join(letter for letter in letters if unicodedata.category(letter) != "Mn")
