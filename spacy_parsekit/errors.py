"""The errors that a user's input or settings can cause."""

from __future__ import annotations

from collections.abc import Iterable


class ParsekitError(ValueError):
    """A fault in the input or the settings. The message says where, what, and what to do."""


class InputError(ParsekitError):
    """A fault in a file, at a line if there is one."""

    def __init__(self, source: object, line: int | None, cause: str) -> None:
        super().__init__(str(source), line, cause)
        self.source = str(source)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


def setting(name: str, value: str | bool | None = None) -> str:
    """Name a setting in a message, as a Python caller writes it: `on_long="split"`.

    The command line shows its own flag in that place.
    """
    if value is None:
        return f"`{name}`"
    return f'`{name}="{value}"`' if isinstance(value, str) else f"`{name}={value}`"


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in tuple(choices):
        raise ParsekitError(f"{name} is {value!r}, but must be one of {', '.join(choices)}.")


def check_at_least(minimum: int, **settings: float) -> None:
    for name, value in settings.items():
        if not value >= minimum:
            raise ParsekitError(f"{name} is {value}, but must be {minimum} or more.")


def check_rate(**settings: float) -> None:
    for name, value in settings.items():
        if not 0 <= value < 1:
            raise ParsekitError(f"{name} is {value}, but must be at least 0 and less than 1.")
