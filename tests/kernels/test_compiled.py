import shutil
import subprocess
import sys

from spacy_parsekit.kernels.compiled import COMPILED_SOURCE
from tests.pipelines import ROOT

PACKAGE = ROOT / "spacy_parsekit"
CALLER = """
from ..kernels.compiled import kernel
from ..kernels.callee import callee

@kernel
def caller():
    return callee()
"""
CALLEE = """
from .compiled import kernel

@kernel
def callee():
    return {}
"""
RUN = (
    "from spacy_parsekit.algorithms.caller import caller;"
    "print(caller(), len(caller.stats.cache_hits))"
)


def test_a_cached_kernel_is_compiled_again_when_only_its_callee_changes(tmp_path):
    copy = tmp_path / "spacy_parsekit"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", "model"))
    (copy / "algorithms/caller.py").write_text(CALLER)

    def result_and_cache_hits(value):
        (copy / "kernels/callee.py").write_text(CALLEE.format(value))
        return subprocess.check_output([sys.executable, "-Bc", RUN], cwd=tmp_path, text=True)

    assert [*map(result_and_cache_hits, (1, 1, 2))] == ["1 0\n", "1 1\n", "2 0\n"]


def test_every_kernel_lives_in_the_source_that_keys_the_cache():
    covered = {file for pattern in COMPILED_SOURCE for file in PACKAGE.glob(pattern)}
    users = {file for file in PACKAGE.rglob("*.py") if "kernel\ndef " in file.read_text("utf-8")}
    assert users and users <= covered
