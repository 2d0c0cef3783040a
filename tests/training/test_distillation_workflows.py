"""The workflows from a treebank to a package, offline, over a tiny encoder."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import spacy

from tests.pipelines import ROOT, SAMPLES, tiny_pretrained

TEXT = (
    "The ice melts. Rivers rise in spring.\nThe cats scratch people with claws.\nWe ride bikes.\n"
)
HELPER = """\
1\tEis\tEIS\tNOUN\tFOREIGN\tDefinite=Cons\t2\tnsubj:foreign\t_\t_
2\tschmilzt\tSCHMELZEN\tVERB\tFOREIGN\tDefinite=Cons\t0\troot\t_\t_

"""
# It learns the samples in fewer steps.
SHALLOW = "--components.parser.model.tok2vec.depth 1"
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "HF_HUB_OFFLINE": "1",
}


def command(folder, kind, sample):
    shutil.copy(ROOT / "project.yml", folder)
    shutil.copytree(ROOT / "configs", folder / "configs")
    for name in ("My Treebank", "text"):
        (folder / name).mkdir()
    for split in ("train", "dev", "test"):
        shutil.copy(SAMPLES / sample, folder / "My Treebank" / f"{split}{Path(sample).suffix}")
    (folder / "text" / "everyday.txt").write_text(TEXT * 10)
    variables = {
        "source" if kind == "ud" else "ptb_source": "My Treebank",
        "text": "text",
        "encoder": tiny_pretrained(folder / "encoder").as_posix(),
        "credits": "Sample sentences of the project",
        "build": "none",
        "overrides": f" --training.max_steps 120 {SHALLOW}",
        "teacher_overrides": " --training.max_steps 150",
        "word_lists": "",
    }
    if kind == "ud":
        (folder / "helper.conllu").write_text(HELPER * 40)
        variables["helpers"] = "helper.conllu"
    flags = [part for name, value in variables.items() for part in (f"--vars.{name}", value)]
    return [sys.executable, "-m", "spacy", "project", "run", f"{kind}-distill", ".", *flags]


def scored_steps(log):
    text = log.read_text() if log.exists() else ""
    return [*map(int, re.findall(r"(?m)^ *\d+ +(\d+) .*\n", text))]


@pytest.mark.skipif(os.name == "nt", reason="it stops a process group")
@pytest.mark.parametrize(("kind", "sample"), [("ud", "tiny.conllu"), ("ptb", "tiny.ptb")])
def test_a_workflow_that_is_killed_goes_on_to_a_package(tmp_path, kind, sample):
    arguments, run = command(tmp_path, kind, sample), tmp_path / "runs" / "my_treebank_distill"
    first = subprocess.Popen(arguments, cwd=tmp_path, env=ENVIRONMENT, start_new_session=True)
    log = run / "student" / "training.log"
    while 30 not in scored_steps(log):
        assert first.poll() is None
        time.sleep(0.02)
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    teacher = (run / "teacher" / "model-best" / "parser" / "model").stat().st_mtime_ns
    subprocess.run(arguments, cwd=tmp_path, env=ENVIRONMENT, check=True)

    assert teacher == (run / "teacher" / "model-best" / "parser" / "model").stat().st_mtime_ns
    assert "Going on from step" in log.read_text()
    assert scored_steps(log) == [0, 30, 60, 90, 120]
    (package,) = (tmp_path / "packages").iterdir()
    card = (package / "README.md").read_text()
    assert "Sample sentences of the project" in card and "| teacher | student |" in card
    assert ("| nsubj |" if kind == "ud" else "| NP |") in card
    nlp = spacy.load(next(package.glob("en_my_treebank/en_my_treebank-*")))
    doc = nlp("The ice melts.")
    if kind == "ptb":
        phrases = [(span.label_, span.text) for span in doc.spans["constituents"]]
        assert phrases == [("S", "The ice melts."), ("NP", "The ice"), ("VP", "melts")]
        return
    assert [token.dep_ for token in doc] == ["det", "nsubj", "ROOT", "punct"]
    assert (
        "FOREIGN" in spacy.load(run / "teacher" / "model-best").get_pipe("parser").label_data["tag"]
    )
    learned = str(nlp.get_pipe("parser").label_data).lower()
    assert not any(word in learned for word in ("foreign", "definite=cons", "elzen"))
