"""Running a job's chunks on several processes, with the results in order."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import cycle
from typing import NamedTuple

from ..errors import ParsekitError, setting
from .job import Chunk, Job, Result, Worker

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
# Windows waits for at most this many processes at once, so more are spread over several pools.
_LARGEST_WINDOWS_POOL = 61

_worker: Worker


class Runner(NamedTuple):
    """Somewhere to run a job: `run` yields each chunk's result in order, in the format `to`."""

    job: Job
    to: str
    run: Callable[[Iterable[Chunk]], Iterator[Result]]


def in_order(
    submit: Callable[[Chunk], Future[Result]], chunks: Iterable[Chunk], ahead: Callable[[], int]
) -> Iterator[Result]:
    """Yield the result of each chunk's future, with only so many submitted `ahead` of it."""
    futures: deque[Future[Result]] = deque()
    for chunk in chunks:
        futures.append(submit(chunk))
        while futures and (len(futures) > ahead() or futures[0].done()):
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


@contextmanager
def local_runner(job: Job, processes: int) -> Iterator[Runner]:
    if processes == 1:
        worker = Worker(job)
        yield Runner(job, worker.to, lambda chunks: map(worker.run, chunks))
        return
    with ExitStack() as stack:
        # Before the model runs: a child hangs if it is forked after torch has started threads.
        stack.enter_context(one_torch_thread())
        worker = Worker(job)
        # Forked workers share the loaded model. Where forking is unsafe, each loads its own.
        context = multiprocessing.get_context(_START_METHOD)
        pools = []
        for size in _pool_sizes(processes):
            pools.append(ProcessPoolExecutor(size, context, _start, (worker,)))
            stack.callback(pools[-1].shutdown, cancel_futures=True)
        turns = cycle(pools)

        def submit(chunk: Chunk) -> Future[Result]:
            return next(turns).submit(_run, chunk)

        try:
            yield Runner(job, worker.to, partial(in_order, submit, ahead=lambda: 3 * processes))
        except BrokenProcessPool:
            raise ParsekitError(
                "a worker process was killed, perhaps for lack of memory. "
                f"Try fewer {setting('processes')}."
            ) from None


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Limit torch for a while, in a process that may also do the user's own work."""
    threads = _set_torch_threads(1)
    try:
        yield
    finally:
        _set_torch_threads(threads)


def _set_torch_threads(count: int) -> int:
    """Return the number before. Where torch is installed, spaCy has imported it."""
    if (torch := sys.modules.get("torch")) is None:
        return count
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    return before


def _pool_sizes(processes: int) -> list[int]:
    count = -(-processes // _LARGEST_WINDOWS_POOL) if sys.platform == "win32" else 1
    return [len(range(first, processes, count)) for first in range(count)]


def _start(worker: Worker) -> None:
    global _worker
    _worker = worker
    _set_torch_threads(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(chunk: Chunk) -> Result:
    return _worker.run(chunk)
