"""Running `parsekit` inside the test's process."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest

from spacy_parsekit.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def run(*args, stdin=""):
    given, out, err = (
        io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8") for text in (stdin, "", "")
    )
    with (
        patch.object(sys, "stdin", given),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main([str(arg) for arg in args])
    out.flush()
    err.flush()
    return Outcome(ended.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
