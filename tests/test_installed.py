"""The package as pip installs it, outside the checkout, with nowhere to write a cache."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.pipelines import ROOT


class Environment:
    """A new environment that borrows our dependencies, but not this checkout."""

    def __init__(self, folder):
        venv.create(folder / "env")
        self.python = folder / "env" / "bin" / "python"
        self.packages = Path(sysconfig.get_path("purelib", vars={"base": folder / "env"}))
        (self.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self.work = folder / "a földer"
        self.work.mkdir()
        self.variables = {"HOME": os.devnull, "LC_ALL": "C", "PATH": os.defpath, "NUMBA_OPT": "1"}

    def run(self, *arguments, stdin=""):
        done = subprocess.run(
            [self.python, *arguments],
            cwd=self.work,
            env=self.variables,
            input=stdin,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(self, wheel):
        self.run("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-I", wheel)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    # This builds the sdist, and the wheel from that.
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    environment = Environment(folder)
    environment.install(*folder.glob("*.whl"))
    for package in (environment.packages / "spacy_parsekit").rglob("__init__.py"):
        (package.parent / "__pycache__").touch()  # a file stops even root from making the folder
    return environment


def test_it_parses_with_the_bundled_model(installed):
    where = installed.run("-c", "import spacy_parsekit; print(spacy_parsekit.__file__)")
    assert where.startswith(str(installed.packages))
    command = installed.python.with_name("parsekit"), "parse", "-", "--to", "ptb"
    assert "(NP (NNP Zoë))" in installed.run(*command, stdin="Zoë has a blue bike.")


def test_it_trains_a_pipeline_that_packages_and_installs(installed):
    script = """
from spacy.cli import package
from spacy.cli.train import train
from spacy_parsekit.cli.init import init
from pathlib import Path
init("project")
paths = dict.fromkeys(["paths.train", "paths.dev"], "samples/tiny.conllu")
train("configs/biaffine.cfg", "out", overrides={**paths, "training.max_steps": 1})
package(Path("out/model-best"), Path(), name="tiny", version="1.0", create_sdist=False)
"""
    installed.run("-c", script)
    installed.run("-m", "build", "--no-isolation", "--wheel", "en_tiny-1.0")
    installed.install(*installed.work.glob("en_tiny-1.0/dist/*.whl"))
    assert "spacy-parsekit" in (installed.work / "en_tiny-1.0/meta.json").read_text()
    code = "import spacy; print(spacy.load('en_tiny')('Go')[0].dep_)"
    assert installed.run("-c", code) == "ROOT\n"
