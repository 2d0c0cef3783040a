"""How long `parsekit search` takes on a million parsed words, with its start-up.

python benchmarks/search.py [--words N]

The English model parses the text of EWT dev, and its output is repeated to the size asked for.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import spacy
from harness.data import options, paragraphs, treebank
from harness.tables import print_table
from spacy.tokens import DocBin

from spacy_parsekit import write_conllu, write_ptb

SEMGREX = "{upos:VERB} >nsubj:pass {} >obl:agent {}=agent"
TREGEX = "NP < (SBAR < (WHNP $+ (S << VP)))"
SEARCHES = [
    ("conllu", SEMGREX),
    ("conllu", "{} >nsubj:xsubj@enhanced {}"),
    ("ptb", TREGEX),
    ("spacy", SEMGREX),
    ("spacy", TREGEX),
]


def write_corpus(folder: Path, source: Path, wanted: int) -> int:
    """Write the same parses in each format, and return their number of words."""
    docs = list(spacy.load("spacy_parsekit").pipe(paragraphs(source).texts))
    words = sum(not token.is_space for doc in docs for token in doc)
    copies = -(-wanted // words)
    for ending, write in ("conllu", write_conllu), ("ptb", write_ptb):
        path = folder / f"corpus.{ending}"
        with path.open("w", encoding="utf-8") as file:
            write(docs, file)
        path.write_bytes(path.read_bytes() * copies)
    once, corpus = DocBin(store_user_data=True, docs=docs), DocBin(store_user_data=True)
    for _ in range(copies):
        corpus.merge(once)
    corpus.to_disk(folder / "corpus.spacy")
    return words * copies


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_search(folder: str, ending: str, pattern: str) -> list[str]:
    command = "-m", "spacy_parsekit", "search", pattern, f"{folder}/corpus.{ending}", "--count"
    started, used = time.perf_counter(), cpu_seconds()
    found = int(subprocess.check_output([sys.executable, *command]))
    times = time.perf_counter() - started, cpu_seconds() - used
    return [f"`{pattern}` in `.{ending}`", f"{found:,}", *(f"{one:.1f}" for one in times)]


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--words", type=int, default=1_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        source = treebank(arguments.data, "ud/en_ewt", "dev")
        words = write_corpus(Path(folder), source, arguments.words)
        header = f"{words:,} words", "matches", "seconds", "CPU seconds"
        print_table(header, (timed_search(folder, *search) for search in SEARCHES))
