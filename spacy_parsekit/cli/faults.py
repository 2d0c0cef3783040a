"""Going on past bad documents, aloud."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import InputError


@contextmanager
def skipping(wanted: bool) -> Iterator[Callable[[InputError], None] | None]:
    """Yield a function that reports a fault, or None if faults are to be raised."""
    count = 0

    def report(fault: InputError) -> None:
        nonlocal count
        count += 1
        print(f"parsekit: skipped {fault}", file=sys.stderr)

    yield report if wanted else None
    if count:
        print(f"parsekit: {count:,} skipped in all.", file=sys.stderr)
