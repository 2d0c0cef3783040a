"""The jobs that are timed by turns. Each yields once when it is set up, and then its rounds."""

from __future__ import annotations

import gc
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .data import Text
from .systems import System
from .turns import FIND_HARNESS, Round, timed

if TYPE_CHECKING:
    from spacy.language import Language

Rounds = Iterator[Round | None]

SENTENCE = (
    "The old bridge over the river was closed last week because engineers had found deep cracks "
    "in two pillars."
)
# A round is long enough to time, and short enough for some to miss the machine's slow spells.
CALLS_A_ROUND = 100
STEPS_A_ROUND = 5
_PARAGRAPHS_TO_LOAD_KERNELS = 20
_FIRST_PARSE = f"""
{FIND_HARNESS}
import spacy
from harness.turns import timed
print(*timed(map(lambda name: spacy.load(name)({SENTENCE!r}), ["spacy_parsekit"]), 1))
"""


def _fresh(system: System) -> Language:
    """Return a newly loaded pipeline that has met one sentence, and remembers no other."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("spacy_parsekit") else ():
            # An `lru_cache` of spellings outlives its pipeline. Unbounded caches hold set-up.
            if hasattr(value, "cache_clear") and value.cache_info().maxsize:
                value.cache_clear()
    nlp = system.load()
    nlp(SENTENCE)
    gc.collect()
    return nlp


def _parse(nlp: Language, system: System, texts: list[str]) -> Iterator[object]:
    docs = nlp.pipe(texts)
    return (list(doc.spans["constituents"]) for doc in docs) if system.read_spans else docs


def _in_threads(nlp: Language, system: System, texts: list[str], threads: int) -> Iterator[object]:
    parts = [_parse(nlp, system, texts[first::threads]) for first in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(partial(timed, count=0), parts)


def _load_kernels(system: System, text: Text) -> None:
    list(system.load().pipe(text.texts[:_PARAGRAPHS_TO_LOAD_KERNELS]))
    gc.collect()


def fresh_words(systems: Sequence[System], text: Text, threads: int = 1) -> Rounds:
    """Give `nlp.pipe` the text, in a newly loaded pipeline each round. Systems alternate."""
    _load_kernels(systems[0], text)
    parse = _parse if threads == 1 else partial(_in_threads, threads=threads)
    yield None
    while True:
        for system in systems:
            result = timed(parse(_fresh(system), system, text.texts), text.words)
            gc.collect()
            yield result


def warm_words(system: System, parts: Sequence[Text]) -> Rounds:
    """Give one pipeline a new part of a long text each round. The first part is not timed."""
    nlp = system.load()
    timed(nlp.pipe(parts[0].texts), 0)
    yield None
    for part in parts[1:]:
        yield timed(nlp.pipe(part.texts), part.words)


def fresh_sentences(system: System, text: Text) -> Rounds:
    """Call `nlp` on each sentence, in a newly loaded pipeline each round. It counts calls."""
    _load_kernels(system, text)
    yield None
    while True:
        yield timed(map(_fresh(system), text.texts), len(text.texts))


def known_sentence(system: System) -> Rounds:
    """Call `nlp` on one sentence of 20 words, again and again. It counts calls."""
    nlp = system.load()
    nlp(SENTENCE)
    yield None
    while True:
        yield timed(map(nlp, [SENTENCE] * CALLS_A_ROUND), CALLS_A_ROUND)


def count_calls(system: System) -> Iterator[Counter[str] | None]:
    """Count `sys.setprofile`'s events for that sentence, once its words are known.

    Up to Python 3.11, Numba reports a call of a kernel as a `call` of the kernel's own code.
    """
    from numba.core.registry import CPUDispatcher

    nlp, events = system.load(), []
    for _ in range(3):
        nlp(SENTENCE)
    sys.setprofile(lambda frame, event, _: events.append((event, frame.f_code)))
    nlp(SENTENCE)
    sys.setprofile(None)
    kernels = {one.py_func.__code__ for one in gc.get_objects() if type(one) is CPUDispatcher}
    counts = Counter(event for event, _ in events[:-1])  # the last is the call of `setprofile`
    counts["kernel"] = sum(event == "call" and code in kernels for event, code in events)
    yield None
    yield counts


def first_parse(compiling: bool) -> Rounds:
    """Load the bundled model and parse a sentence, in a new process that has imported spaCy."""

    def once(**variables: str) -> Round:
        command = [sys.executable, "-c", _FIRST_PARSE]
        printed = subprocess.check_output(command, env=os.environ | variables)
        return Round(*map(float, printed.split()))

    once()
    yield None
    while True:
        with tempfile.TemporaryDirectory() as empty:
            result = once(NUMBA_CACHE_DIR=empty) if compiling else once()
        yield result


def training(config: str, treebank: Path) -> Rounds:
    """Train on the same few batches each round."""
    from .training import Run

    run = Run(config, {}, treebank)
    batches = [next(run.batches) for _ in range(STEPS_A_ROUND)]
    words = sum(len(example) for batch in batches for example in batch)
    yield None
    while True:
        yield timed((run.step(batch, run.peak_rate / 10) for batch in batches), words)


def udpipe(model: Path, text: Text) -> Rounds:
    """Tokenize, tag and parse with UDPipe 1, which has neither batches nor a BLAS."""
    from ufal.udpipe import Model, Pipeline

    loaded = Model.load(str(model))
    pipeline = Pipeline(loaded, "tokenize", "", "", "conllu")
    yield None
    while True:
        yield timed(map(pipeline.process, text.texts), text.words)
