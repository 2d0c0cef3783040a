"""Running a job's chunks on a Dask cluster.

The client reads the input and writes the output, so workers need the model but no shared disk.
"""

from __future__ import annotations

import os
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

from spacy.util import is_package

from ..errors import ParsekitError
from .job import Chunk, Job, Result, Worker
from .processes import Runner, in_order, one_torch_thread
from .versions import model_digest, package_version

if TYPE_CHECKING:
    from distributed import Client

_working = threading.Lock()  # torch's number of threads is one setting for the whole process


class Version(NamedTuple):
    """The client's package version, and the digest of its model."""

    package: str
    model: str


@contextmanager
def cluster_runner(job: Job, scheduler: Client | str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise ParsekitError("a cluster needs Dask: pip install 'spacy-parsekit[dask]'") from None
    if os.path.isdir(job.model) and not is_package(job.model):  # spaCy prefers the package
        job = replace(job, model=os.path.abspath(job.model))
    with ExitStack() as stack:
        if isinstance(scheduler, distributed.Client):
            client = scheduler
        else:
            try:
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise ParsekitError(
                    f"no Dask scheduler answers at {scheduler} ({error}). Start one with "
                    "`dask scheduler`, and workers with `dask worker ADDRESS`."
                ) from None
        # With the digest, a worker that outlives a run does not serve a model that was replaced.
        version = Version(package_version(), model_digest(job.model))
        counted, threads = 0.0, 1

        def ahead() -> int:
            nonlocal counted, threads
            if time.monotonic() - counted > 2:  # workers come and go
                counted, threads = time.monotonic(), max(sum(client.nthreads().values()), 1)
            return 4 * threads

        def submit(chunk: Chunk) -> Future[Result]:
            # Wrapped, so that Dask does not search the records for tasks.
            return client.submit(_Task(job, version, chunk), pure=False)

        try:
            if not client.nthreads():
                warnings.warn("The cluster has no workers yet. Waiting for one.", stacklevel=2)
            # One for each worker, so that they all load the model at once.
            probes = [
                client.submit(_output_format, job, version, pure=False)
                for _ in client.nthreads() or [None]
            ]
            yield Runner(job, probes[0].result(), partial(in_order, submit, ahead=ahead))
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            cause = "workers keep dying, perhaps for lack of memory"
            if isinstance(error, distributed.CancelledError):
                cause = "the scheduler was lost, or it cancelled the work"
            raise ParsekitError(f"{cause}. Run again to go on from the finished shards.") from None


class _Task:
    """A chunk with its job, to be called on a worker."""

    __name__ = "parsekit"

    def __init__(self, job: Job, version: Version, chunk: Chunk) -> None:
        self.job, self.version, self.chunk = job, version, chunk

    def __call__(self) -> Result:
        with _worker(self.job, self.version) as worker:
            return worker.run(self.chunk)


def _output_format(job: Job, version: Version) -> str:
    with _worker(job, version) as worker:
        return worker.to


@contextmanager
def _worker(job: Job, version: Version) -> Iterator[Worker]:
    if (installed := package_version()) != version.package:
        raise ParsekitError(
            f"a worker has spacy-parsekit {installed}, but this machine has {version.package}. "
            "Install the same version on all of them."
        )
    with _working, one_torch_thread():
        yield _load(job, version)


@lru_cache(maxsize=2)
def _load(job: Job, version: Version) -> Worker:
    return Worker(job)
