"""How a parser is stored: three parts, none of them a pickle.

`cfg` is JSON, with the format's version, the encoder's width and each task's labels. `state` is
msgpack, with whatever else the tasks keep. `model` is Thinc's msgpack, with our networks'
weights inside it as safetensors.

Format 2 added to format 1's state and weights. Each task and network sees by what it is given
whether it has those parts, and otherwise runs as it did when it was saved.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import srsly

from ..errors import InputError, ParsekitError
from ..parsers.base import Labels
from .core import ParserCore

FORMAT_VERSION = 2


class Source(NamedTuple):
    """Gives the bytes of a part, and its name for a message."""

    read: Callable[[str], bytes]
    name: Callable[[str], object]


def write_parts(parser: ParserCore, exclude: Iterable[str]) -> dict[str, bytes]:
    cfg = {
        **parser.cfg,
        "format": FORMAT_VERSION,
        "width": parser.width,
        "labels": parser.label_data,
    }
    writers: dict[str, Callable[[], bytes]] = {
        "cfg": lambda: json.dumps(cfg, indent=1).encode(),
        "state": lambda: srsly.msgpack_dumps({task.name: task.state() for task in parser.tasks}),
        "model": parser.model.to_bytes,
    }
    return {name: write() for name, write in writers.items() if name not in exclude}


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


def read_parts(parser: ParserCore, parts: Source, exclude: Iterable[str]) -> None:
    read, source = parts
    if "cfg" not in exclude:
        with reading(source("cfg")):
            cfg = read_cfg(parts)
            parser.restore(cfg)
            parser.forget_scorers()
            parser.width = cfg["width"]
            for task in parser.tasks:
                task.labels = Labels(cfg["labels"].get(task.name, ()))
    if "state" not in exclude:
        with reading(source("state")):
            states = srsly.msgpack_loads(read("state"))
            for task in parser.tasks:
                if task.name in states:
                    task.restore(states[task.name])
    parser.build_scorers()
    if "model" not in exclude:
        with reading(source("model")):
            parser.model.from_bytes(read("model"))


def to_bytes(parts: dict[str, bytes]) -> bytes:
    return srsly.msgpack_dumps(parts)


def bytes_source(data: bytes, component: str) -> Source:
    with reading(f"the bytes of '{component}'"):
        parts = srsly.msgpack_loads(data)
    return Source(parts.__getitem__, lambda name: f"'{name}' of '{component}'")


def to_disk(parts: dict[str, bytes], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in parts.items():
        unfinished = folder / f"{name}.unfinished"
        unfinished.write_bytes(data)
        unfinished.replace(folder / name)


def folder_source(folder: Path) -> Source:
    return Source(lambda name: (folder / name).read_bytes(), folder.joinpath)
