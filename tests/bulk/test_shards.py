import shutil

import pytest

from spacy_parsekit import ParsekitError, parse_corpus
from tests.cli.running import run


def joined(folder):
    return "".join(path.read_text() for path in sorted(folder.iterdir()))


def test_a_rerun_does_only_what_is_missing(model, corpus, tmp_path):
    out = tmp_path / "out"
    shards = parse_corpus(corpus, out, model=model, shard_size=500)
    assert len(shards) > 3 and shards == sorted(out.iterdir())
    shards[1].unlink()
    untouched = shards[0].stat().st_ino
    result = run("parse", corpus, "-m", model, "--output-dir", out, "--shard-size", 500)
    assert f"{len(shards) - 1} were finished" in result.err
    assert shards[0].stat().st_ino == untouched
    assert joined(out) == run("parse", corpus, "-m", model).out


def test_shards_of_other_input_are_neither_kept_nor_lost_silently(model, corpus, tmp_path):
    out, settings = tmp_path / "out", {"model": model, "shard_size": 500}
    parse_corpus(corpus, out, **settings)
    before = joined(out)
    corpus.write_text("Another text.")
    with pytest.raises(ParsekitError, match="overwrite=True"):
        parse_corpus(corpus, out, **settings)
    assert joined(out) == before
    parse_corpus(corpus, out, overwrite=True, **settings)
    assert joined(out) == run("parse", corpus, "-m", model).out


def test_shards_of_another_version_are_not_kept(model, corpus, tmp_path, monkeypatch):
    parse_corpus(corpus, tmp_path / "out", model=model)
    monkeypatch.setattr("spacy_parsekit.bulk.shards.package_version", lambda: "99")
    with pytest.raises(ParsekitError, match="another version"):
        parse_corpus(corpus, tmp_path / "out", model=model)


def test_empty_input_removes_no_shard(model, corpus, tmp_path):
    shards = parse_corpus(corpus, tmp_path / "out", model=model)
    corpus.write_text("")
    with pytest.raises(ParsekitError, match="no sentence"):
        parse_corpus(corpus, tmp_path / "out", model=model, overwrite=True)
    assert all(shard.exists() for shard in shards)


@pytest.mark.parametrize(
    "settings",
    [{"k_best": 0}, {"max_length": 0}, {"shard_size": -1}, {"to": "xml"}, {"text_field": "body"}],
)
def test_a_python_callers_error_names_the_keyword(model, corpus, tmp_path, settings):
    with pytest.raises(ParsekitError, match=f"`{next(iter(settings))}`") as error:
        parse_corpus(corpus, tmp_path / "out", model=model, **settings)
    assert "--" not in str(error.value)


def test_a_replaced_model_is_noticed_in_a_folder_named_like_a_module(
    model, corpus, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(model, "json")
    parse_corpus(corpus, "out", model="json")
    with open("json/config.cfg", "a") as config:
        config.write("\n")
    with pytest.raises(ParsekitError, match="another model"):
        parse_corpus(corpus, "out", model="json")


def test_a_cluster_with_a_killed_worker_equals_one_process(model, corpus, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("CRASH_MARK", str(tmp_path / "mark"))
    corpus.write_text(corpus.read_text().replace("w60 ", "crash "))
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        preload=["tests.cli.stand_in"],
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        where = "--scheduler", cluster.scheduler_address, "--output-dir", tmp_path / "out"
        assert run("parse", corpus, "-m", model, *where, "--shard-size", 500).status == 0
        assert (tmp_path / "mark").exists()
        assert joined(tmp_path / "out") == run("parse", corpus, "-m", model).out
        corpus.write_text('{"body": "Fine", "id": 7}')
        (shard,) = parse_corpus(
            corpus, tmp_path / "records", scheduler=cluster, model=model, text_field="body"
        )
        assert "# meta::id = 7\n1\tFine\t" in shard.read_text()
        corpus.write_text("Fine\n\npoison")
        with pytest.raises(ParsekitError, match="line 3"):
            parse_corpus(corpus, tmp_path / "bad", scheduler=cluster, model=model)
        # A folder named like the default model's package does not hide it.
        (tmp_path / "spacy_parsekit").mkdir()
        monkeypatch.chdir(tmp_path)
        parse_corpus(corpus, "default", scheduler=cluster)
        assert "\tpoison\t" in joined(tmp_path / "default")
