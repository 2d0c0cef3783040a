"""A second set of labels and scorers for some of a parser's tasks, over the same encoder.

It is stored as a component is, but `model` is plain safetensors with those scorers alone.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import srsly

from ..parsers.base import Task
from ..runtime import saved
from ..runtime.model import Networks
from ..runtime.storage import read_arrays, write_arrays
from ..text.labels import Labels

SCHEMES = ("ud", "spacy")


def save_scheme(networks: Networks, tasks: Sequence[Task], folder: Path) -> None:
    """Save some tasks' labels, state and weights, the last in half precision."""
    layers = {layer.name: (task, layer) for task in tasks for layer in task.layers}
    labels = {name: list(layer.labels) for name, (_, layer) in layers.items()}
    states = {name: task.state(name) for name, (task, _) in layers.items()}
    arrays = {
        name.removeprefix("scorers."): array
        for name, array in networks.weights.arrays().items()
        if name.startswith(tuple(f"scorers.{layer}." for layer in layers))
    }
    parts = {
        "cfg": json.dumps({"format": saved.FORMAT_VERSION, "labels": labels}, indent=1).encode(),
        "state": srsly.msgpack_dumps(states),
        "model": write_arrays(arrays, np.float16),
    }
    saved.to_disk(parts, folder)


def load_scheme(networks: Networks, tasks: Sequence[Task], folder: Path) -> None:
    """Put the saved layers in the place of a parser's own. It then saves and trains as usual."""
    with saved.reading(folder):
        labels = saved.read_cfg(saved.folder_source(folder))["labels"]
        for layer in networks.layers:
            if layer.name in labels:
                layer.labels = Labels(labels[layer.name])
        states = srsly.msgpack_loads((folder / "state").read_bytes())
        for task in tasks:
            for name in states.keys() & {layer.name for layer in task.layers}:
                task.restore(name, states[name])
        networks.replace_scorers(read_arrays((folder / "model").read_bytes()))
