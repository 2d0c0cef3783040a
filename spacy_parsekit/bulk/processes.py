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
from typing import NamedTuple

import torch

from ..errors import ParsekitError, setting
from .job import Chunk, Job, Result, Worker

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"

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
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)
        worker = Worker(job)
        # Forked workers share the loaded model. Where forking is unsafe, each loads its own.
        context = multiprocessing.get_context(_START_METHOD)
        pool = ProcessPoolExecutor(processes, context, _start, (worker,))
        stack.callback(pool.shutdown, cancel_futures=True)

        def submit(chunk: Chunk) -> Future[Result]:
            return pool.submit(_run, chunk)

        try:
            yield Runner(job, worker.to, partial(in_order, submit, ahead=lambda: 3 * processes))
        except BrokenProcessPool:
            raise ParsekitError(
                "a worker process was killed, perhaps for lack of memory. "
                f"Try fewer {setting('processes')}."
            ) from None


def _start(worker: Worker) -> None:
    global _worker
    _worker = worker
    torch.set_num_threads(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(chunk: Chunk) -> Result:
    return _worker.run(chunk)
