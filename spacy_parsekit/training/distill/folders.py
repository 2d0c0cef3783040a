"""A step's folder, which says what it was made from and whether it is finished."""

from __future__ import annotations

import json
from collections.abc import Iterable
from hashlib import sha256
from itertools import count
from pathlib import Path

from ...formats.files import atomic_output, list_files, listed_paths
from ..progress import Log


def claim(output: Path, settings: object, inputs: Iterable[str], log: Log) -> bool:
    """Say whether the step is done. What other settings or inputs made there is moved aside.

    inputs: files and folders, with commas between. Names of anything else are passed over.
    """
    digest = sha256(json.dumps(settings).encode())
    for path in filter(Path.exists, map(Path, listed_paths(",".join(inputs)))):
        for file in list_files(path):
            with file.open("rb") as opened:
                while block := opened.read(1 << 20):
                    digest.update(block)
    record = output / ".inputs"
    is_same = record.exists() and record.read_text() == digest.hexdigest()
    if not is_same and output.exists() and any(output.iterdir()):
        names = (output.with_name(f"{output.name}.old{number}") for number in count(1))
        aside = output.rename(next(name for name in names if not name.exists()))
        log.say(f"{output} was made from other data or settings. It is now {aside}.")
    output.mkdir(parents=True, exist_ok=True)
    with atomic_output(record) as text:
        text.write(digest.hexdigest())
    if is_done := (output / ".done").exists():
        log.say(f"{output} is done.")
    return is_done


def finish(output: Path) -> None:
    (output / ".done").touch()
