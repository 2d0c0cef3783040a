"""Checks of the numbers that a config gives to a registered function."""

from __future__ import annotations

from ..errors import ParsekitError


def check_at_least(minimum: int, **settings: float) -> None:
    for name, value in settings.items():
        if not value >= minimum:
            raise ParsekitError(f"{name} is {value}, but must be {minimum} or more.")


def check_rate(**settings: float) -> None:
    for name, value in settings.items():
        if not 0 <= value < 1:
            raise ParsekitError(f"{name} is {value}, but must be at least 0 and less than 1.")
