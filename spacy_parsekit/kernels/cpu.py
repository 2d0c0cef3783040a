"""What the processor can do, and so which instructions the int8 products use."""

from __future__ import annotations

import ctypes
import platform
import sys
from functools import cache

_AT_HWCAP, _HWCAP_ASIMDDP = 16, 1 << 20


@cache
def cpu_has(feature: str) -> bool:
    """Say whether Numba compiles for a processor with this LLVM feature."""
    from numba.core import codegen, config

    chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
    features = codegen.get_host_cpu_features() if chosen is None else chosen
    return _compiles() and f"+{feature}" in features.split(",")


@cache
def int8_instructions() -> str | None:
    """Name the instruction set for int8 products; None if the processor has none that we know."""
    if platform.machine().lower() in ("aarch64", "arm64"):
        return "neon" if _compiles() and _has_neon_dot_product() else None
    if cpu_has("avx2") and cpu_has("fma"):
        return next(name for name in ("avx512vnni", "avxvnni", "avx2") if cpu_has(name))
    return None


def _compiles() -> bool:
    from numba.core import config

    return not config.DISABLE_JIT  # type: ignore[attr-defined]


def _has_neon_dot_product() -> bool:
    """Ask the operating system: on ARM, LLVM's list of features is often empty."""
    try:
        if sys.platform == "darwin":
            found, size = ctypes.c_int(0), ctypes.c_size_t(ctypes.sizeof(ctypes.c_int))
            name = b"hw.optional.arm.FEAT_DotProd"
            ctypes.CDLL(None).sysctlbyname(name, ctypes.byref(found), ctypes.byref(size), None, 0)
            return bool(found.value)
        if sys.platform == "linux":
            return bool(ctypes.CDLL(None).getauxval(ctypes.c_ulong(_AT_HWCAP)) & _HWCAP_ASIMDDP)
    except (OSError, AttributeError):
        pass
    return False
