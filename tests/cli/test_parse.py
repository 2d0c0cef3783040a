import io
import json
import os
import signal
import sys

import conllu
import pytest

from spacy_parsekit.bulk import job, processes
from spacy_parsekit.cli import main
from tests.cli.running import run
from tests.pipelines import trained

TEXT = "Ice (cold)\nmelts. Go\n\nWait, now.\n"


def sentences(output):
    return [(s.metadata["sent_id"], [word["form"] for word in s]) for s in conllu.parse(output)]


@pytest.fixture(scope="module")
def biaffine(tmp_path_factory):
    trained("parsekit_biaffine").to_disk(folder := tmp_path_factory.mktemp("biaffine"))
    return folder


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("text", {"1-1": "Ice ( cold ) melts .", "1-2": "Go", "2-1": "Wait , now ."}),
        ("lines", {"1": "Ice ( cold )", "2": "melts . Go", "3": "Wait , now ."}),
        ("tokens", {"1": "Ice (cold)", "2": "melts. Go", "3": "Wait, now."}),
    ],
)
def test_kinds_of_text(model, kind, expected):
    result = run("parse", "-", "-m", model, "--from", kind, stdin=TEXT)
    assert {name: " ".join(words) for name, words in sentences(result.out)} == expected
    assert (result.status, result.err) == (0, "")


def test_a_treebank_keeps_its_words_and_loses_its_annotation(model, tmp_path):
    (tmp_path / "a.mrg").write_text("( (X (A ``) (B 1\\/2) (-NONE- *) (. .) (C [)) )")
    assert run("parse", tmp_path / "a.mrg", "-m", model, "-o", tmp_path / "b.ptb").status == 0
    assert (tmp_path / "b.ptb").read_text() == "(S (XX ``) (XX 1\\/2) (XX .) (XX [))\n"
    rows = "# sent_id = own\n1\tA.\tl\tNOUN\tNN\t_\t9\tx\t_\t_\n2\tb\t_\t_\t_\t_\t2\tx\t_\t_\n"
    output = run("parse", "-", "--from", "conllu", "-m", model, stdin=rows).out
    assert sentences(output) == [("own", ["A.", "b"])]
    assert "NOUN" not in output
    assert "--from conllu" in run("parse", "-", "-m", model, stdin=rows).err


def test_jsonl_and_table(model):
    lines = run("parse", "-", "-m", model, "--to", "jsonl", stdin=TEXT).out.splitlines()
    last = json.loads(lines[-1])
    assert (len(lines), last["doc"], last["constituents"][0]["end"]) == (3, 2, 4)
    assert [last["text"][t["start"] : t["end"]] for t in last["tokens"]] == [
        "Wait",
        ",",
        "now",
        ".",
    ]
    table = run("parse", "-", "-m", model, "--to", "table", stdin="Go").out
    assert table == "Go\nid  text  head  dep\n1   Go    0     root\n(S (XX Go))\n\n"


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["absent.txt"], "no such file"),
        (["-", "--to", "xml"], "must be one of"),
        (["-", "--from", "xml"], "must be one of"),
        (["-", "--to", "auto"], "needs CCG"),
        (["-", "--model", "absent"], "no such folder"),
        (["-", "--confidence"], "probabilities"),
        (["-", "--k-best", "2"], "several best"),
        (["-", "--max-length", "5"], "no parser"),
        (["-", "--encoding", "klingon"], "no text encoding"),
        (["-", "-o", "absent/a.conllu"], "no folder"),
        (["-", "-o", "a.csv"], "no .csv files. It writes conllu, ptb, auto, jsonl, table"),
        (["-", "-o", "a.XML.gz"], "no .xml files"),
        (["-", "-o", "a.spacy"], "convert"),
        (["-", "--scheduler", "x"], "--output-dir"),
    ],
)
def test_a_mistake_gets_one_message(model, args, message):
    result = run("parse", "-m", model, *args, stdin=TEXT)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize("count", [1, 2])
def test_a_bad_document_is_named_and_can_be_skipped(model, tmp_path, count):
    args = "parse", "-", "-m", model, "-o", tmp_path / "a.conllu", "--processes", count
    result = run(*args, stdin="One\n\npoison\n\nThree")
    assert result.status == 2
    assert "line 3" in result.err and "--skip-invalid" in result.err
    assert not list(tmp_path.iterdir())
    result = run(*args, "--skip-invalid", stdin="One\n\npoison\n\nThree")
    assert result.status == 0 and "line 3" in result.err
    assert sentences((tmp_path / "a.conllu").read_text()) == [("1-1", ["One"]), ("3-1", ["Three"])]


def test_processes_write_what_one_does(model, corpus):
    alone = run("parse", corpus, "-m", model)
    assert len(sentences(alone.out)) == 240
    assert run("parse", corpus, "-m", model, "--processes", 2) == alone


@pytest.mark.skipif(processes._START_METHOD != "fork", reason="workers need the stand-in parser")
def test_a_killed_process_is_reported(model, tmp_path, monkeypatch):
    monkeypatch.setenv("CRASH_MARK", str(tmp_path / "mark"))
    result = run("parse", "-", "-m", model, "--processes", 2, stdin="crash")
    assert result.status == 2 and "killed" in result.err


def test_the_vocabulary_stops_growing(biaffine, corpus, monkeypatch):
    expected, sizes, work = run("parse", corpus, "-m", biaffine), [], job.Worker.run

    def measured(worker, chunk):
        sizes.append(len(worker.nlp.vocab.strings))
        return work(worker, chunk)

    monkeypatch.setattr(job, "_KEPT_STRINGS", 1)
    monkeypatch.setattr(job.Worker, "run", measured)
    assert run("parse", corpus, "-m", biaffine) == expected
    assert sizes[-1] - sizes[1] < 20  # a few labels, but not the text's 100 new words


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_the_old_output(model, corpus, monkeypatch, number):
    def write_and_stop(result, file, on_fault):
        file.write(result.text)
        signal.raise_signal(number)

    before = corpus.read_text()
    monkeypatch.setattr(job.Result, "write", write_and_stop)
    result = run("parse", corpus, "-m", model, "-o", corpus)
    assert (result.status, result.err) == (128 + number, "")
    assert (list(corpus.parent.iterdir()), corpus.read_text()) == ([corpus], before)


def test_a_closed_pipe_is_quiet(model, corpus, monkeypatch, capsys):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, pytest.raises(SystemExit) as ended:
        monkeypatch.setattr(sys, "stdout", pipe)
        main(["parse", str(corpus), "-m", str(model)])
    assert (ended.value.code, capsys.readouterr().err) == (0, "")


def test_control_characters_are_shown_as_escapes(model, tmp_path):
    text = "Go\x1b[2J\x9b1m\x07 on"
    run("parse", "-", "-m", model, "-o", parsed := tmp_path / "a.conllu", stdin=text)
    assert "\x1b" in parsed.read_text("utf-8")
    run("draw", parsed, "-o", page := tmp_path / "a.html")
    table = run("parse", "-", "-m", model, "--to", "table", stdin=text).out
    faults = run("check", "-", stdin=f"# sent_id = {text}\n1\ta\n").out
    for shown in (table, faults, run("trace", parsed).out, page.read_text("utf-8")):
        assert r"\x1b" in shown and not set(shown) & set("\x1b\x9b\x07")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_no_format_sends_control_characters_to_a_terminal(model):
    screen, terminal = os.openpty()
    run("parse", "-", "-m", model, "-o", os.ttyname(terminal), stdin="\x1bc")
    shown = os.read(screen, 4096)
    os.close(screen), os.close(terminal)
    assert rb"\x1bc" in shown and b"\x1b" not in shown


def test_progress_shows_on_a_terminal(model, corpus, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    with pytest.raises(SystemExit):
        main(["parse", str(corpus), "-m", str(model), "-o", f"{corpus}.conllu"])
    assert "1,080 tokens" in terminal.getvalue()


def test_the_flags_that_an_error_names(biaffine):
    args = "parse", "-", "--from", "tokens", "-m", biaffine, "--max-length", 2
    assert "--on-long split" in run(*args, stdin="a b c").err
    assert sentences(run(*args, "--on-long", "split", stdin="a b c").out) == [("1", [*"abc"])]


def test_confidence_and_several_trees(biaffine):
    args = "parse", "-", "--from", "tokens", "-m", biaffine
    assert run(*args, "--confidence", stdin="a b c").out.count("HeadProb=") == 3
    record = json.loads(run(*args, "--confidence", "--to", "jsonl", stdin="a b c").out)
    assert all(0 < token["head_prob"] <= 1 for token in record["tokens"])
    trees = conllu.parse(run(*args, "--k-best", 9, stdin="a b c").out)
    assert [tree.metadata["sent_id"] for tree in trees] == [f"1.{n}" for n in range(1, 10)]
    assert len({tuple(word["head"] for word in tree) for tree in trees}) == 9
    assert sum(float(tree.metadata["probability"]) for tree in trees) == pytest.approx(1, abs=1e-4)


def test_several_trees_of_a_record_mark_each_boundary_once(biaffine):
    record = json.dumps({"id": 4, "text": "a b\n\nc d"})
    trees = conllu.parse(run("parse", "-", "-m", biaffine, "--k-best", 2, stdin=record).out)
    assert {tree.metadata["meta::id"] for tree in trees} == {"4"}
    assert sum("newdoc id" in tree.metadata for tree in trees) == 1
    assert [t.metadata["rank"] for t in trees if "newpar" in t.metadata] == ["1", "1"]


def test_confidence_is_refused_where_it_cannot_be_written():
    assert "no place" in run("parse", "-", "--confidence", "--to", "ptb", stdin="Go").err
