"""A cluster that starts quickly enough for the tests with the oldest allowed Dask."""

import pytest

from spacy_parsekit import parse_corpus
from tests.cli.running import run


def test_a_cluster_of_threads_equals_one_process(model, corpus, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        parse_corpus(corpus, tmp_path / "out", scheduler=cluster, model=model, shard_size=2000)
    shards = sorted((tmp_path / "out").iterdir())
    assert len(shards) > 1
    assert "".join(shard.read_text() for shard in shards) == run("parse", corpus, "-m", model).out
