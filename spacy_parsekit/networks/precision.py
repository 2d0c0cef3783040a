"""Which arithmetic the networks use, and how they keep apart from torch's global settings."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import torch
from torch import Tensor, nn

from ..kernels.cpu import cpu_has


class _Float32:
    """Makes float32 torch's default type for as long as any thread is inside."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.before = torch.float32

    def __enter__(self) -> None:
        with self.lock:
            if not self.depth:
                self.before = torch.get_default_dtype()
                if self.before != torch.float32:
                    torch.set_default_dtype(torch.float32)
            self.depth += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.depth -= 1
            if not self.depth and self.before != torch.float32:
                torch.set_default_dtype(self.before)


_float32 = _Float32()
# In a forked child, the size of the parent's OpenMP pool. Entering that pool would wait for ever on
# threads that the child lacks.
_inherited_threads: int | None = None


def _note_fork() -> None:
    global _inherited_threads
    _inherited_threads = torch.get_num_threads()
    _float32.lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@contextmanager
def own_settings(*, one_thread: bool = False) -> Iterator[None]:
    """Compute in float32, on one thread if asked or forked. The user's settings then come back."""
    threads = torch.get_num_threads()
    limited = threads > 1 and (one_thread or threads == _inherited_threads)
    if limited:
        torch.set_num_threads(1)
    try:
        with _float32:
            yield
    finally:
        if limited:
            torch.set_num_threads(threads)


@contextmanager
def building() -> Iterator[None]:
    """Make or load layers, and leave the random state as it was and the thread pool unstarted."""
    with own_settings(one_thread=True), torch.random.fork_rng(devices=[]):
        yield


@contextmanager
def inference(*, one_thread: bool = True) -> Iterator[None]:
    """The context for parsing. Only a pretrained encoder's products are worth several threads."""
    with own_settings(one_thread=one_thread), torch.inference_mode():
        yield


def bfloat16(device: torch.device, enabled: bool = True) -> AbstractContextManager:
    """Multiply in bfloat16 where the hardware does; emulating it is slower than float32."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = device.type == "cpu" and cpu_has("avx512bf16")
    return torch.autocast(device.type, dtype=torch.bfloat16, enabled=enabled and native)


def run_lstm(lstm: nn.LSTM, inputs: Tensor) -> Tensor:
    """Return an LSTM's outputs, in float32 on CUDA.

    Under any autocast cuDNN takes float16, whose gradients vanish without loss scaling.
    """
    if not inputs.is_cuda:
        return lstm(inputs)[0]
    with torch.autocast("cuda", enabled=False):
        return lstm(inputs.float())[0]


def trains_in_bfloat16(inputs: Tensor) -> bool:
    return inputs.is_cpu and torch.is_autocast_enabled("cpu") and cpu_has("avx512bf16")
