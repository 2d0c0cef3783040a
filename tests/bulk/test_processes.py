from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import torch

from spacy_parsekit.bulk import cluster, job, processes
from spacy_parsekit.bulk.versions import package_version
from spacy_parsekit.errors import ParsekitError
from tests.cli.running import run


def test_windows_gets_more_processes_than_one_of_its_pools_holds(model, corpus, monkeypatch):
    sizes = []

    def windows_pool(size, context, start, arguments):
        if size > 61:
            raise ValueError("max_workers must be <= 61")
        sizes.append(size)
        monkeypatch.setattr(processes, "_worker", *arguments, raising=False)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32", modules={}))
    monkeypatch.setattr(processes, "ProcessPoolExecutor", windows_pool)
    assert run("parse", corpus, "-m", model, "--processes", 128) == run(
        "parse", corpus, "-m", model
    )
    assert sum(sizes) == 128


@pytest.fixture
def reporting_threads(monkeypatch):
    """The caller has two torch threads, and a chunk's output is the number that it ran with."""
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    monkeypatch.setattr(
        job.Worker, "run", lambda *_: job.Result(f"{torch.get_num_threads()}", 1, [])
    )
    yield
    torch.set_num_threads(before)


@pytest.mark.usefixtures("reporting_threads")
@pytest.mark.skipif(processes._START_METHOD != "fork", reason="workers need the patched method")
def test_only_workers_are_held_to_one_thread(model):
    assert run("parse", "-", "-m", model, "--processes", 2, stdin="Go").out == "1"
    version = cluster.Version(package_version(), "")
    assert cluster._Task(job.Job(str(model)), version, job.Chunk([], 0))().text == "1"
    assert run("parse", "-", "-m", model, stdin="Go").out == "2"


def test_a_cluster_worker_of_another_version_is_refused(model):
    with pytest.raises(ParsekitError, match="same version"):
        cluster._Task(job.Job(str(model)), cluster.Version("0.0.1", ""), job.Chunk([], 0))()
