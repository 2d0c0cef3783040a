"""Progress, the time left and a log, for any long step."""

from __future__ import annotations

import io
import sys
import time
from datetime import timedelta
from pathlib import Path

_EVERY_SECONDS = 30


class Log(io.TextIOBase):
    """Writes to standard output, and appends to a file once it is given one."""

    def __init__(self, path: Path | None = None) -> None:
        self.path, self._waiting = path, ""

    def write(self, text: str) -> int:
        print(text, end="", file=sys.stdout, flush=True)
        self._waiting += text
        if self.path:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write(self._waiting)
            self._waiting = ""
        return len(text)

    def say(self, line: str) -> None:
        self.write(f"{line}\n")


class Clock:
    """Says now and then how much of `total` is done. What it is first told counts as the start."""

    def __init__(self, log: Log, unit: str, total: int) -> None:
        self.log, self.unit, self.total = log, unit, total
        self._start: tuple[float, int] | None = None
        self._shown = time.monotonic()

    def show(self, done: int) -> None:
        now = time.monotonic()
        started, first = self._start = self._start or (now, done)
        if now > self._shown + _EVERY_SECONDS and done > first:
            self._shown, line = now, f"{self.unit} {done:,}"
            if self.total:
                left = (self.total - done) * (now - started) / (done - first)
                line += f" of {self.total:,}; {timedelta(seconds=round(left))} left"
            self.log.say(line)
