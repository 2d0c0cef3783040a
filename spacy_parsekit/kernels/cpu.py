"""What the processor can do."""

from __future__ import annotations

from functools import cache


@cache
def cpu_has(feature: str) -> bool:
    """Say whether Numba compiles for a processor with this LLVM feature."""
    from numba.core import codegen, config

    chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
    features = codegen.get_host_cpu_features() if chosen is None else chosen
    return f"+{feature}" in features.split(",")
