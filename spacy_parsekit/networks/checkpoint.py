"""All that training has changed in a pipeline and its optimizer, as one file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from spacy.language import Language
from thinc.api import Model, Optimizer, get_current_ops, xp2torch

from ..formats.files import atomic_binary_output
from ..runtime.saved import Source
from ..runtime.weights import Weights

# What a Thinc optimizer keeps, by a node's or shim's id and a parameter's name.
_TABLES = ("mom1", "mom2", "averages", "nr_update")


def _components(nlp: Language) -> Iterator[Any]:
    for _, component in nlp.components:
        for own in (component, getattr(component, "second", None)):
            if isinstance(getattr(own, "model", None), Model):
                yield own


def _nodes(nlp: Language) -> list[Any]:
    return [node for component in _components(nlp) for node in component.model.walk()]


def find_optimizer(nlp: Language) -> Optimizer | None:
    """spaCy shows its optimizer to the components alone, so ask one that has taken a step."""
    ours = (shim for node in _nodes(nlp) for shim in node.shims if isinstance(shim, Weights))
    return next(filter(None, (shim.optimizer for shim in ours)), None)


def save(nlp: Language, path: Path, record: dict[str, Any]) -> None:
    """Write the file in one step. `record` is plain data, which `read` gives back."""
    nodes, optimizer = _nodes(nlp), find_optimizer(nlp)
    parts: list[dict] = [
        own.saved_parts(["model"]) if hasattr(own, "saved_parts") else {}
        for own in _components(nlp)
    ]
    weights = [
        (
            node.id,
            {n: xp2torch(node.get_param(n)) for n in node.param_names if node.has_param(n)},
            [(shim.id, _state_of(shim)) for shim in node.shims],
        )
        for node in nodes
    ]
    tables = {
        name: {
            key: xp2torch(value) if hasattr(value, "strides") else value
            for key, value in (getattr(optimizer, name, None) or {}).items()
        }
        for name in _TABLES
    }
    with atomic_binary_output(path) as file:
        torch.save({"record": record, "parts": parts, "weights": weights, "tables": tables}, file)


def _state_of(shim: Any) -> Any:
    return shim.trainable().state() if isinstance(shim, Weights) else shim.to_bytes()


def read(path: Path) -> dict[str, Any]:
    return torch.load(path, weights_only=True, map_location="cpu")


def restore(nlp: Language, saved: dict[str, Any], optimizer: Optimizer | None) -> None:
    """Put what `read` gave into a pipeline that was initialised from the same config."""
    for component, parts in zip(_components(nlp), saved["parts"], strict=True):
        if parts:
            component.load_parts(Source(parts.__getitem__, str), ["model"])
    # Ids differ between processes. A node's parameters are known by name, and the rest are shims'.
    node_ids: dict[tuple[int, str], int] = {}
    shims: dict[int, Any] = {}
    for node, (old, parameters, states) in zip(_nodes(nlp), saved["weights"], strict=True):
        for name, value in parameters.items():
            node.set_param(name, node.ops.asarray(value.numpy().copy()))
            node_ids[old, name] = node.id
        for shim, (old, state) in zip(node.shims, states, strict=True):
            shims[old] = shim
            if isinstance(shim, Weights):
                shim.trainable().restore(state, optimizer)
            else:
                shim.from_bytes(state)
    for table_name, table in saved["tables"].items() if optimizer else ():
        for (old, name), value in table.items():
            shim = None if (old, name) in node_ids else shims[old]
            if isinstance(value, torch.Tensor) and isinstance(shim, Weights):
                value = value.to(shim.device)
            elif isinstance(value, torch.Tensor):
                value = get_current_ops().xp.asarray(value.numpy())
            getattr(optimizer, table_name)[shim.id if shim else node_ids[old, name], name] = value
