"""JSONL in, and the layout of running text out."""

import json

import conllu
import pytest
from spacy.vocab import Vocab

from spacy_parsekit import ParsekitError, parse_corpus, read_auto, read_ptb
from spacy_parsekit.formats.text import Passage
from spacy_parsekit.treebanks.documents import Document
from spacy_parsekit.treebanks.outputs import as_auto
from tests.cli.running import run
from tests.conllu_samples import saved, validation_errors
from tests.pipelines import SAMPLES

FIELDS = {"id": "a 1", "note": "two\nlines", "tags": ["é", None], "doc": 9, "sent_id": "x"}
COMMENTS = (
    '# meta::id = a 1\n# meta::note = "two\\nlines"\n# meta::tags = ["é", null]\n'
    "# meta::doc = 9\n# meta::sent_id = x\n"
)
RECORDS = [{**FIELDS, "text": "Tea\ncools.\n\nPour it."}, {"text": " ", "id": 2}, {"text": "Go"}]
JSONL = "".join(f"{json.dumps(record)}\n" for record in RECORDS)


def test_fields_reach_jsonl(model):
    result = run("parse", "-", "-m", model, "--to", "jsonl", stdin=JSONL)
    first, second, last = map(json.loads, result.out.splitlines())
    for record in (first, second):
        assert {**FIELDS, "doc": 1, "input_doc": 9}.items() <= record.items()
    assert [first["text"][t["start"] : t["end"]] for t in first["tokens"]] == ["Tea", "cools", "."]
    assert [token["head"] for token in second["tokens"]] == [0, 1, 1]
    assert (last["doc"], "id" in last) == (3, False)
    assert "passed over line 2" in result.err


def test_fields_reach_the_other_formats_which_stay_valid(model, tmp_path):
    outputs = {
        to: run("parse", "-", "-m", model, "--to", to, stdin=JSONL).out
        for to in ("conllu", "ptb", "table")
    }
    assert [output.count(COMMENTS) for output in outputs.values()] == [2, 2, 2]
    assert not validation_errors(outputs["conllu"])
    assert outputs["conllu"].startswith(
        "# newdoc id = a 1\n# newpar\n# sent_id = 1-1\n# text = Tea cools.\n"
    )
    assert [outputs["conllu"].count(mark) for mark in ("# newdoc", "# newpar")] == [2, 3]
    docs = read_ptb(saved(tmp_path, outputs["ptb"], "a.ptb"), Vocab())
    assert [doc.text for doc in docs] == ["Tea cools.", "Pour it.", "Go"]
    assert "\nTea cools.\nid " in outputs["table"]
    doc = next(read_auto(SAMPLES / "tiny.auto", Vocab()))
    fields = {name: json.dumps(value, ensure_ascii=False) for name, value in FIELDS.items()}
    derivation = "".join(
        as_auto(Document(1, "a", 1, "jsonl", Passage(doc.text, fields)), doc, None)
    )
    assert derivation.startswith(COMMENTS)
    assert next(read_auto(saved(tmp_path, derivation, "a.auto"), Vocab())).text == doc.text


@pytest.mark.parametrize("processes", [1, 2])
def test_numbers_and_deep_fields_come_out_as_they_went_in(model, processes):
    values = ["1e400", "0.12345678901234567890123", "-0", "9" * 5000, "[" * 800 + "]" * 800]
    fields = ", ".join(f'"f{n}": {value}' for n, value in enumerate(values))
    args = ("parse", "-", "-m", model, "--processes", processes)
    record = f'{{"text": "Go", {fields}}}'
    assert fields in run(*args, "--to", "jsonl", stdin=record).out
    comments = "".join(f"# meta::f{n} = {value}\n" for n, value in enumerate(values))
    assert comments in run(*args, stdin=record).out


def test_a_long_record_is_parsed_in_parts(model):
    text = f"The {'a' * 900} cools. " * 250
    output = run("parse", "-", "-m", model, stdin=json.dumps({"id": 7, "text": text})).out
    sentences = conllu.parse(output)
    assert [sentence.metadata["text"] for sentence in sentences] == [text[:911]] * 250
    assert {sentence.metadata["sent_id"][0] for sentence in sentences} == {"1", "2", "3"}
    assert (output.count("# newdoc"), output.count("# meta::id = 7")) == (1, 250)


def test_every_mode_writes_the_same(model, corpus, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for part in "ab":
        lines = [json.dumps({"id": f"{part}{n}", "body": "Tea cools."}) for n in range(20)]
        saved(folder, "\n".join(lines), f"{part}.jsonl")
    args = "parse", folder, "-m", model, "--text-field", "body"
    alone = run(*args).out
    assert [s.metadata["meta::id"] for s in conllu.parse(alone)][19:21] == ["a19", "b0"]
    assert run(*args, "--processes", 2).out == alone
    settings = {"model": model, "text_field": "body", "shard_size": 300}
    shards = parse_corpus(folder, tmp_path / "out", **settings)
    assert len(shards) > 1 and "".join(shard.read_text() for shard in shards) == alone
    saved(folder, (folder / "a.jsonl").read_text().replace("a3", "c3"), "a.jsonl")
    with pytest.raises(ParsekitError, match="other input"):
        parse_corpus(folder, tmp_path / "out", **settings)
    assert "--text-field" in run("parse", folder, "-m", model).err


def test_the_pipeline_sees_line_ends_and_conllu_records_them(model, tmp_path):
    files = saved(tmp_path, "Tea \r\n\tcools\n\nGo\n", "a.txt"), saved(tmp_path, "Stop", "b.txt")
    output = run("parse", *files, "-m", model).out
    sentences = conllu.parse(output)
    assert sentences[0].metadata["text"] == "Tea cools"
    assert sentences[0][0]["misc"] == {"SpacesAfter": r"\n\t"}
    marks = [[key for key in s.metadata if key.startswith("new")] for s in sentences]
    assert marks == [["newdoc", "newpar"], ["newpar"], ["newdoc", "newpar"]]
    assert not validation_errors(output)


@pytest.mark.parametrize("flags", [(), ("--k-best", 2)])
def test_jsonl_has_lemmas_features_and_offsets_in_the_record(flags):
    text = "  The cafe\u0301s closed.\n\nThey  closed. They closed."
    output = run("parse", "-", "--to", "jsonl", *flags, stdin=json.dumps({"text": text})).out
    sentences = [one for one in map(json.loads, output.splitlines()) if one.get("rank", 1) == 1]
    tokens = [token for sentence in sentences for token in sentence["tokens"]]
    assert [text[token["start_char"] : token["end_char"]] for token in tokens] == [
        *("The", "cafe\u0301s", "closed", "."),
        *("They", "closed", ".") * 2,
    ]
    assert tokens[-1]["end_char"] == len(text)
    assert tokens[2]["lemma"] == "close" and "Tense=Past" in tokens[2]["morph"]
