"""A `spacy train` that is stopped and resumed ends as one that never stopped."""

import io

import numpy as np
import pytest
import spacy
from spacy.training.initialize import init_nlp
from spacy.training.loop import train
from spacy.util import load_config

from spacy_parsekit import InputError
from spacy_parsekit.runtime.weights import weights_of
from spacy_parsekit.training import resuming
from tests.pipelines import ROOT, SAMPLES, tiny_pretrained

SMALL = {"embed_width": 16, "hidden_width": 16, "depth": 1, "hashed_rows": 100}


class Stop(Exception):
    pass


@spacy.registry.callbacks("tests.stop.v1")
def stopper():
    def before_update(nlp, info):
        if info["step"] == Stop.at:
            raise Stop

    return before_update


def run(name, output, *, stop_at=None, resume=None, **settings):
    Stop.at = stop_at
    overrides = {
        **dict.fromkeys(("paths.train", "paths.dev"), str(SAMPLES / "tiny.conllu")),
        "paths.resume": resume and str(resume),
        "training.max_steps": 24,
        "training.eval_frequency": 6,
        "training.patience": 12,
        "training.batcher.words": 30,
        "training.optimizer.learn_rate.warmup_steps": 2,
        "training.before_update": {"@callbacks": "tests.stop.v1"},
        **settings,
    }
    config = load_config(ROOT / "configs" / f"{name}.cfg", overrides)
    if "with_tagger" in output.name:
        config["nlp"]["pipeline"].append("tagger")
        config["components"]["tagger"] = {"factory": "tagger"}
        config["training"]["optimizer"]["use_averages"] = True
    output.mkdir(exist_ok=True)
    train(init_nlp(config), output, stdout=io.StringIO())


def arrays(folder):
    found = []
    for _, component in spacy.load(folder).pipeline:
        for node in component.model.walk():
            found += [node.get_param(name) for name in node.param_names]
            found += (
                [own for _, own in sorted(weights_of(node).arrays().items())] if node.shims else []
            )
    return found


@pytest.mark.parametrize("kind", ["muon", "adapters", "with_tagger"])
def test_a_resumed_run_gives_the_same_weights(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(resuming, "_EVERY_SECONDS", 0)
    name, settings = (
        "biaffine",
        {f"components.parser.model.tok2vec.{k}": v for k, v in SMALL.items()},
    )
    if kind == "muon":
        rate = {"@schedules": "spacy_parsekit.WarmupLinear.v1", "initial_rate": 0.004}
        rate |= {"warmup_steps": 2, "total_steps": 24}
        settings["training.optimizer"] = {
            "@optimizers": "spacy_parsekit.Muon.v1",
            "learn_rate": rate,
        }
    if kind == "adapters":
        name, settings = "teacher", {"encoder.name": str(tiny_pretrained(tmp_path / "encoder"))}
        settings["components.parser.factory"] = "parsekit_biaffine"
    whole, parted = tmp_path / f"{kind}-whole", tmp_path / kind
    run(name, whole, **settings)
    with pytest.raises(Stop):
        run(name, parted, stop_at=15, **settings)
    run(name, parted, resume=parted, **settings)
    for model in ("model-last", "model-best"):
        for one, other in zip(arrays(whole / model), arrays(parted / model), strict=True):
            np.testing.assert_array_equal(one, other)
    assert "Going on from step 14" in (parted / "training.log").read_text()


def test_other_settings_or_a_folder_without_a_checkpoint_are_refused(tmp_path):
    settings = {f"components.parser.model.tok2vec.{key}": value for key, value in SMALL.items()}
    with pytest.raises(InputError, match="no checkpoint"):
        run("biaffine", tmp_path / "out", resume=tmp_path, **settings)
    with pytest.raises(Stop):
        run("biaffine", tmp_path / "out", stop_at=2, **settings)
    with pytest.raises(InputError, match=r"training\.dropout = 0\.25, not 0\.5"):
        run(
            "biaffine",
            tmp_path / "out",
            resume=tmp_path / "out",
            **settings,
            **{"training.dropout": 0.5},
        )
    assert spacy.load(tmp_path / "out" / "checkpoint" / "model-best")("Go.").has_annotation("DEP")
