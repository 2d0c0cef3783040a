"""Timing by turns, in long-lived worker processes. It needs Linux.

A job is a generator function. It yields once when it is set up, and then a `Round` for each turn.
Each job has a process of its own, and only one runs at a time, so that a slow spell of the machine
falls on all alike. Such a spell only ever adds time, so the best round counts.
"""

import inspect
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

from .data import ROOT

Name = TypeVar("Name", bound=Hashable)

ROUNDS = 9
# This takes the working folder off the path, so that each Python imports its own spacy_parsekit.
FIND_HARNESS = f"import sys; sys.path[0] = {str(ROOT / 'benchmarks')!r}"
_SERVE = f"{FIND_HARNESS}; from harness.turns import serve; serve()"
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # pip writes a package's bytecode when it installs it, but not that of a checkout.
    "PYTHONDONTWRITEBYTECODE": None,
    "PYTHONPYCACHEPREFIX": str(ROOT / "runs" / "bytecode"),
    "PYTHONPATH": None,
}


class Round(NamedTuple):
    """The time for `count` words or calls, and the process's peak memory so far."""

    seconds: float
    count: int
    megabytes: float

    @property
    def rate(self) -> float:
        return self.count / self.seconds


@dataclass
class Job:
    """A function and its arguments. In `environment`, None unsets a variable."""

    function: Callable[..., Iterator[Any]]
    arguments: tuple[object, ...] = ()
    python: str = sys.executable
    cores: int = 1
    environment: Mapping[str, str | None] = field(default_factory=dict)


def best(rounds: list[Round]) -> float:
    return max(one.rate for one in rounds)


def typical(rounds: list[Round]) -> float:
    return median(one.rate for one in rounds)


def peak_megabytes() -> float:
    """Unlike `ru_maxrss`, this does not start from the parent process's peak."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def timed(work: Iterator[object], count: int) -> Round:
    """Time a lazy iterator to its end."""
    start = perf_counter()
    for _ in work:
        pass
    return Round(perf_counter() - start, count, peak_megabytes())


def by_turns(jobs: Mapping[Name, Job], rounds: int = ROUNDS) -> dict[Name, list[Any]]:
    """Return what each job yields in each round. No round starts until all are set up."""
    with ExitStack() as stack:
        workers = {name: stack.enter_context(_start(job)) for name, job in jobs.items()}
        for worker in workers.values():
            stack.callback(worker.kill)
        for name, job in jobs.items():
            module = job.function.__module__
            module = Path(inspect.getfile(job.function)).stem if module == "__main__" else module
            _send(workers[name], (module, job.function.__name__, job.arguments, job.cores))
        for name, worker in workers.items():
            _receive(name, worker)
        results: dict[Name, list[Any]] = {name: [] for name in jobs}
        for _ in range(rounds):
            for name, worker in workers.items():
                _send(worker, "go")
                results[name].append(_receive(name, worker))
    return results


def _start(job: Job) -> subprocess.Popen:
    variables = {**os.environ, **_ENVIRONMENT, **job.environment}
    environment = {name: value for name, value in variables.items() if value is not None}
    pipe = subprocess.PIPE
    return subprocess.Popen([job.python, "-c", _SERVE], stdin=pipe, stdout=pipe, env=environment)


def _send(worker: subprocess.Popen, message: object) -> None:
    pickle.dump(message, worker.stdin)
    worker.stdin.flush()


def _receive(name: object, worker: subprocess.Popen) -> Any:
    try:
        return pickle.load(worker.stdout)
    except EOFError:
        raise SystemExit(f"The worker for {name} has failed.") from None


def serve() -> None:
    """Be a worker: set a job up on any core, and then run its rounds on the last `cores`."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the job prints must not get among the answers
    module, function, arguments, cores = pickle.load(sys.stdin.buffer)
    chosen = sorted(os.sched_getaffinity(0))[-cores:]
    for answer in getattr(import_module(module), function)(*arguments):
        pickle.dump(answer, answers)
        answers.flush()
        pickle.load(sys.stdin.buffer)
        os.sched_setaffinity(0, chosen)


def run(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Round:
    """Run Python with these arguments once, and show what it prints on standard error.

    The peak memory is never less than this process's own.
    """
    start = perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        raise SystemExit(f"Failed: {' '.join(process.args)}")
    return Round(perf_counter() - start, 1, usage.ru_maxrss / 1024)
