"""How a parser is stored: three parts, none of them a pickle.

`cfg` is JSON, with the format's version, the encoder's width and each layer's labels. `state` is
msgpack, with whatever else the tasks keep. `model` is Thinc's msgpack, with our networks'
weights inside it as safetensors.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import srsly

from ..errors import InputError, ParsekitError

FORMAT_VERSION = 3
# The folder, inside a pipeline's own, of the heads and labels of spaCy's English pipelines.
SPACY_SCHEME = "spacy-scheme"


class Source(NamedTuple):
    """Gives the bytes of a part, and its name for a message."""

    read: Callable[[str], bytes]
    name: Callable[[str], object]


@contextmanager
def reading(source: object) -> Iterator[None]:
    try:
        yield
    except ParsekitError:
        raise
    except Exception as error:
        # JSON, msgpack, safetensors, Thinc and torch each have their own errors for bad bytes.
        cause = f"{type(error).__name__}: {str(error)[:300]}"
        raise InputError(
            source,
            None,
            f"this part of the model is missing, damaged or made for other settings ({cause}). "
            "Copy or install the pipeline again.",
        ) from error


def read_cfg(parts: Source) -> dict[str, Any]:
    cfg = json.loads(parts.read("cfg"))
    if cfg["format"] > FORMAT_VERSION:
        raise InputError(
            parts.name("cfg"),
            None,
            f"the model has format {cfg['format']}, but this spacy-parsekit reads up to "
            f"{FORMAT_VERSION}. Upgrade spacy-parsekit.",
        )
    return cfg


def bytes_source(data: bytes, component: str) -> Source:
    with reading(f"the bytes of '{component}'"):
        parts = srsly.msgpack_loads(data)
    return Source(parts.__getitem__, lambda name: f"'{name}' of '{component}'")


def to_disk(parts: Mapping[str, bytes], folder: Path) -> None:
    """Write all the parts in full before any takes the place of an old one."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f"{name}.unfinished" for name in parts}
    try:
        for name, draft in drafts.items():
            with draft.open("wb") as file:
                file.write(parts[name])
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def folder_source(folder: Path) -> Source:
    return Source(lambda name: (folder / name).read_bytes(), folder.joinpath)
