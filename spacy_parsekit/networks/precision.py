"""Which arithmetic the networks use, chosen by what the processor has."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

import torch

from ..kernels.cpu import cpu_has

PRECISIONS = ("auto", "float32")

_reduced = ContextVar("reduced", default=False)

# A forked child that enters the parent's OpenMP pool waits for ever on threads that it lacks.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def bfloat16(device: torch.device, enabled: bool = True) -> AbstractContextManager:
    """Multiply in bfloat16 where the hardware does; emulating it is slower than float32."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = device.type == "cpu" and cpu_has("avx512bf16")
    return torch.autocast(device.type, dtype=torch.bfloat16, enabled=enabled and native)


def trains_in_bfloat16(inputs: torch.Tensor) -> bool:
    return inputs.is_cpu and torch.is_autocast_enabled("cpu") and cpu_has("avx512bf16")


def is_reduced() -> bool:
    """Say whether this thread is parsing, and may trade a little precision for speed."""
    return _reduced.get()


def uses_int8(inputs: torch.Tensor) -> bool:
    return _reduced.get() and inputs.is_cpu and cpu_has("avx2")


@contextmanager
def inference(precision: str, *, one_thread: bool = False) -> Iterator[None]:
    token = _reduced.set(precision == "auto")
    threads = torch.get_num_threads()
    limited = one_thread and threads > 1
    if limited:
        torch.set_num_threads(1)
    try:
        with torch.inference_mode():
            yield
    finally:
        _reduced.reset(token)
        if limited:
            torch.set_num_threads(threads)
