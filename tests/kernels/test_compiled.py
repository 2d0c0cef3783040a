import os
import shutil
import subprocess
import sys

import pytest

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


# Whoever runs the tests may be allowed to write anywhere, so the disk's faults are simulated.
FULL_DISK = """
import os
def replace(source, target, replace=os.replace):
    if target.endswith(".nbc"):
        raise OSError(28, "No space left on device")
    replace(source, target)
os.replace = replace
"""
READ_ONLY = """
import os, tempfile
def refuse(*args, **keywords):
    raise PermissionError(13, "Permission denied")
os.replace = tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def run(tmp_path):
    """Return a function that sets the callee's value, and gives the result and the cache hits."""
    copy = tmp_path / "spacy_parsekit"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", "model"))
    (copy / "algorithms/caller.py").write_text(CALLER)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(value, disk=""):
        (copy / "kernels/callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-Bc", disk + RUN]
        output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return tuple(map(int, output.split()))

    return run


def test_old_code_never_runs_after_a_callee_changes_even_if_a_write_fails(run):
    assert [run(1), run(2, FULL_DISK), run(2), run(2)] == [(1, 0), (2, 0), (2, 0), (2, 1)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_empty_cache_file_is_a_miss_and_is_replaced(run, tmp_path, pattern):
    run(1)
    for file in tmp_path.rglob(pattern):
        file.write_bytes(b"")
    assert [run(1), run(1)] == [(1, 0), (1, 1)]


def test_a_read_only_cache_is_read_whatever_the_times_of_the_files(run, tmp_path):
    run(1)
    for file in tmp_path.rglob("*.py"):
        os.utime(file, (0, 0))
    assert [run(1, READ_ONLY), run(2, READ_ONLY)] == [(1, 1), (2, 0)]


def test_every_kernel_lives_in_the_source_that_keys_the_cache():
    covered = {file for pattern in COMPILED_SOURCE for file in PACKAGE.glob(pattern)}
    users = {file for file in PACKAGE.rglob("*.py") if "kernel\ndef " in file.read_text("utf-8")}
    assert users and users <= covered
