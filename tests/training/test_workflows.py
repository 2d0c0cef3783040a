"""The commands of project.yml, as Weasel splits them on each platform."""

import shlex
import shutil
import subprocess
import sys

import pytest
import spacy
from weasel.util import load_project_config

from spacy_parsekit import ParsekitError
from spacy_parsekit.training.launch import launch, unquoted
from tests.pipelines import ROOT, SAMPLES

LAUNCH = ["python", "-m", "spacy_parsekit.training.launch"]
PATHS = ("source", "ptb_source", "ccg_source", "gold", "dev", "text", "teacher", "silver")
# Weasel cannot put a backslash into a command, on any platform.
FOLDER = "C:/Users/A User/new treebank"


def commands(folder, **variables):
    shutil.copy(ROOT / "project.yml", folder)
    overrides = {f"vars.{name}": value for name, value in variables.items()}
    config = load_project_config(folder, overrides=overrides)
    return [line for command in config["commands"] for line in command["script"]]


@pytest.mark.parametrize("overrides", ["", " --training.max_steps 20"])
def test_windows_gets_the_arguments_that_posix_gets(tmp_path, overrides):
    lines = commands(tmp_path, overrides=overrides, **dict.fromkeys(PATHS, FOLDER))
    assert sum(FOLDER in shlex.split(line) for line in lines) >= 5
    for line in lines:
        arguments = shlex.split(line, posix=False)
        if arguments[:3] == LAUNCH:
            arguments = unquoted(arguments, "win32")
        assert arguments == shlex.split(line)


def test_the_gpu_reaches_every_command_that_runs_a_model(tmp_path):
    runners = ("spacy train", "spacy_parsekit parse", "training.distill", "project run")
    for runner in runners:
        lines = [line for line in commands(tmp_path, gpu=3) if runner in line]
        assert lines and all("--gpu-id 3" in line or "--vars.gpu 3" in line for line in lines)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(("gpu", "expected"), [("-1", []), ("1", [1])])
def test_a_command_runs_on_the_chosen_device(tmp_path, monkeypatch, gpu, expected):
    chosen = []
    monkeypatch.setattr("thinc.api.require_gpu", chosen.append)
    monkeypatch.setattr(sys, "argv", [])
    step = ["spacy_parsekit.training.assets", "sample", str(SAMPLES / "tiny.ptb"), str(tmp_path)]
    launch(["--gpu-id", gpu, *step])
    assert chosen == expected
    assert (tmp_path / "dev.ptb").read_text() == (SAMPLES / "tiny.ptb").read_text()


def test_a_language_that_spacy_lacks_gets_advice():
    with pytest.raises(ParsekitError, match=r"'qq'.*--vars\.lang xx"):
        launch(["spacy", "train", "--nlp.lang", "qq"])


@pytest.mark.parametrize("treebank", ["en_ewt", "ewt"])
def test_the_package_loads_also_if_the_treebanks_name_starts_with_its_language(tmp_path, treebank):
    (run := tmp_path / f"runs/{treebank}_biaffine").mkdir(parents=True)
    spacy.blank("en").to_disk(run / "model-best")
    lines = commands(tmp_path, treebank=treebank, build="none")
    line = next(line for line in lines if "package" in line)
    subprocess.run([sys.executable, *shlex.split(line)[1:]], cwd=tmp_path, check=True)
    module = tmp_path / "packages/en_ewt_biaffine-0.0.0/en_ewt_biaffine"
    shutil.copy(module.parent / "meta.json", module)  # as setup.py does
    assert spacy.util.load_model_from_init_py(module / "__init__.py").lang == "en"
