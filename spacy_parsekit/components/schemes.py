"""A second set of labels and scorers for some of a parser's tasks, over the same encoder.

It is stored as a component is, but `model` is plain safetensors with those scorers alone.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import safetensors.torch
import srsly
from torch import nn

from ..networks.precision import building
from ..parsers.base import Labels, Task
from . import saving
from .core import ParserCore

SCHEMES = ("ud", "spacy")
# The folder, inside a pipeline's own, of the heads and labels of spaCy's English pipelines.
SPACY_SCHEME = "spacy-scheme"


def _scorers(tasks: Sequence[Task]) -> nn.ModuleDict:
    return nn.ModuleDict({task.name: task.scorer for task in tasks})


def save_scheme(tasks: Sequence[Task], folder: Path) -> None:
    """Save the tasks' labels, state and weights, the last in half precision."""
    cfg = {"format": saving.FORMAT_VERSION, "labels": {t.name: t.labels.names for t in tasks}}
    weights = {name: value.half() for name, value in _scorers(tasks).state_dict().items()}
    parts = {
        "cfg": json.dumps(cfg, indent=1).encode(),
        "state": srsly.msgpack_dumps({task.name: task.state() for task in tasks}),
        "model": safetensors.torch.save(weights),
    }
    saving.to_disk(parts, folder)


def load_scheme(parser: ParserCore, folder: Path) -> None:
    """Put the saved tasks in the place of the parser's own. It then saves and trains as usual."""
    with saving.reading(folder), building():
        labels = saving.read_cfg(saving.folder_source(folder))["labels"]
        states = srsly.msgpack_loads((folder / "state").read_bytes())
        tasks = [task for task in parser.tasks if task.name in labels]
        for task in tasks:
            task.labels, task.module = Labels(labels[task.name]), None
            task.restore(states[task.name])
        parser.build_scorers()
        _scorers(tasks).load_state_dict(safetensors.torch.load((folder / "model").read_bytes()))
