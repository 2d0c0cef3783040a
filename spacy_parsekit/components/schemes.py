"""A second set of labels and scorers for some of a parser's tasks, over the same encoder.

It is stored as a component is, but `model` is plain safetensors with those scorers alone.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np
import srsly

from ..runtime import saved
from ..runtime.weights import read_arrays, write_arrays
from ..text.labels import Labels
from .parser import Parser

SCHEMES = ("ud", "spacy")


def save_scheme(parser: Parser, layers: Collection[str], folder: Path) -> None:
    """Save some layers' labels, state and weights, the last in half precision."""
    labels, states = (
        {name: own[name] for name in layers} for own in (parser.label_data, parser.states())
    )
    arrays = {
        name.removeprefix("scorers."): array
        for name, array in parser.networks.weights.arrays().items()
        if name.startswith(tuple(f"scorers.{layer}." for layer in layers))
    }
    parts = {
        "cfg": json.dumps({"format": saved.FORMAT_VERSION, "labels": labels}, indent=1).encode(),
        "state": srsly.msgpack_dumps(states),
        "model": write_arrays(arrays, np.float16),
    }
    saved.to_disk(parts, folder)


def load_scheme(parser: Parser, folder: Path) -> None:
    """Put the saved layers in the place of the parser's own. It then saves and trains as usual."""
    with saved.reading(folder):
        labels = saved.read_cfg(saved.folder_source(folder))["labels"]
        for layer in parser.networks.layers:
            if layer.name in labels:
                layer.labels = Labels(labels[layer.name])
        parser.restore_states(srsly.msgpack_loads((folder / "state").read_bytes()))
        parser.networks.replace_scorers(read_arrays((folder / "model").read_bytes()))
