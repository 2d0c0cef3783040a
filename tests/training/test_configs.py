"""Every shipped config trains with only its paths, and gives a pipeline for raw text."""

import runpy

import pytest
import spacy
from spacy.cli.debug_config import debug_config
from spacy.cli.train import train

from tests.pipelines import ROOT, SAMPLES, examples_of, tiny_pretrained

CONFIGS = sorted((ROOT / "configs").glob("*.cfg"))
CONSTITUENCY = {"parsekit_constituency", "parsekit_shift_reduce", "parsekit_pcfg"}


def run(config, output, samples, **overrides):
    data = ",".join(str(SAMPLES / sample) for sample in samples)
    settings = {"paths.train": data, "paths.dev": data, "training.max_steps": 2, **overrides}
    train(config, output, overrides={"training.eval_frequency": 2, **settings})
    return spacy.load(output / "model-best")


def test_the_configs_are_what_their_source_gives():
    generated = runpy.run_path(str(ROOT / "configs/source/generate.py"))["generate"]()
    shipped = {path.name: path.read_text("utf-8") for path in CONFIGS}
    assert shipped == generated, "Edit configs/source/*.ini, then run configs/source/generate.py."


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_trains_as_shipped(config, tmp_path):
    settings = spacy.util.load_config(config)
    factory = settings["components"]["parser"].get("factory", "parsekit_joint")
    samples = ["tiny.ptb" if factory in CONSTITUENCY else "tiny.conllu"]
    samples = {"parsekit_joint": [*samples, "tiny.ptb"], "parsekit_ccg": ["tiny.auto"]}.get(
        factory, samples
    )
    overrides = {}
    if "encoder" in settings:
        overrides["encoder.name"] = str(tiny_pretrained(tmp_path / "pretrained"))
    data = dict.fromkeys(["paths.train", "paths.dev"], str(SAMPLES / samples[0]))
    debug_config(config, overrides={**data, **overrides})
    doc = run(config, tmp_path / "out", samples, **overrides)("The ice melts.\n\nRivers rise.")
    assert doc[5].is_sent_start
    assert all(token.tag_ for token in doc) == (config.stem != "senter")
    assert doc.has_annotation("DEP") == ("tiny.conllu" in samples)
    assert any(doc.spans.values()) == (samples != ["tiny.conllu"])


def test_one_line_swaps_the_parser_in_another_language(tmp_path):
    overrides = {"components.parser.factory": "parsekit_arc_standard", "nlp.lang": "hu"}
    nlp = run(ROOT / "configs/biaffine.cfg", tmp_path, ["tiny.conllu"], **overrides)
    assert (nlp.lang, nlp.get_pipe_meta("parser").factory) == ("hu", "parsekit_arc_standard")
    assert nlp("Go")[0].dep_ == "ROOT"


def test_spacy_train_warns_of_one_file_as_train_and_dev(tmp_path, capsys):
    run(ROOT / "configs/biaffine.cfg", tmp_path, ["tiny.conllu"])
    assert capsys.readouterr().err.count("(100.0%) are also in the training set") == 1


def test_a_loaded_pipeline_resumes_in_the_users_own_loop(tmp_path):
    nlp = run(ROOT / "configs/biaffine.cfg", tmp_path, ["tiny.conllu"])
    optimizer, examples = nlp.resume_training(), examples_of(nlp, "tiny.conllu")
    losses = [nlp.update(examples, sgd=optimizer)["parser"] for _ in range(20)]
    assert losses[-1] < 0.95 * losses[0]


def test_fine_tuning_adds_labels_and_keeps_the_tokenizer(tmp_path):
    data = tmp_path / "own.conllu"
    data.write_text((SAMPLES / "tiny.conllu").read_text().replace("\tamod\t", "\tamod:own\t"))
    nlp = run(ROOT / "configs/finetune.cfg", tmp_path / "out", [data])
    base, text = spacy.load("spacy_parsekit"), "I can't e-mail my co-worker."
    assert set(nlp.get_pipe("parser").labels) == {*base.get_pipe("parser").labels, "amod:own"}
    assert [token.text for token in nlp(text)] == [token.text for token in base(text)]


def test_training_says_what_a_doc_cannot_hold(tmp_path, capsys):
    run(ROOT / "configs/biaffine.cfg", tmp_path / "plain", ["tiny.conllu"])
    assert "roots" not in (said := capsys.readouterr().err) and "Name=Value" not in said
    (data := tmp_path / "old.conll").write_text(
        "1\tIce\tice\tN\tN\tsg|def\t0\tExD\t_\t_\n2\tmelts\tmelt\tV\tV\t_\t0\tPred\t_\t_\n"
        "3\tnow\tnow\tD\tD\t_\t2\tAdv\t_\t_\n\n"
    )
    run(ROOT / "configs/biaffine.cfg", tmp_path / "old", [data])
    assert "several roots" in (said := capsys.readouterr().err) and "Name=Value" in said
