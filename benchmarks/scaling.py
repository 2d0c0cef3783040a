"""How the commands scale: with processes, with Dask workers, and with ten times the input.

    python benchmarks/scaling.py [--megabytes 6] [--steps treebanks parsing]

Needs two idle cores, and the `dask` extra. Inputs are repeated to the size wanted. Each command
runs once, and its time includes its start-up.
"""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

from harness.data import lines, options, sentences, treebank
from harness.tables import print_table, rounded
from harness.turns import Round, run, timed

COSTS = ["command and input", "MB", "seconds", "peak MB", "seconds at 10×", "peak MB at 10×"]


def parsekit(*arguments: object) -> Round:
    # `check` ends with status 1 if it has found faults.
    return run("-m", "spacy_parsekit", *arguments, statuses=(0, int(arguments[0] == "check")))


def cost_row(title: str, small: Path, *rounds: Round) -> list[str]:
    cells = [cell for one in rounds for cell in (f"{one.seconds:.1f}", f"{one.megabytes:.0f}")]
    return [title, f"{small.stat().st_size / 1e6:.1f}", *cells]


def treebanks(args: Namespace, folder: Path) -> Iterator[list[str]]:
    for title, kind, files in (
        ("EWT train", "conllu", [treebank(args.data, "ud/en_ewt", "train")]),
        ("CRAFT dev", "ptb", sorted(treebank(args.data, "ptb/craft", "dev").iterdir())),
    ):
        paths = {times: folder / f"{times}.{kind}" for times in (1, 10)}
        for times, path in paths.items():
            with path.open("wb") as file:
                file.writelines(source.read_bytes() + b"\n" for source in files * times)
        for command, *output in (["convert", folder / "converted.conllu"], ["check"]):
            rounds = [parsekit(command, path, *output) for path in paths.values()]
            yield cost_row(f"`{command}`, {title}", paths[1], *rounds)


def write_text(source: Path, target: Path, megabytes: float) -> Path:
    """Fill `target` with lines from all the files in turn, so that sizes have the same mix."""
    streams = [cycle(lines(path)) for path in sorted(source.glob("*.txt"))]
    with target.open("w", encoding="utf-8") as file:
        while file.tell() < megabytes * 1e6:
            file.writelines(f"{next(stream)}\n\n" for stream in streams)
    return target


def parsing(args: Namespace, folder: Path) -> Iterator[list[str]]:
    one, small, large = (
        write_text(args.data / "text" / "en", folder / f"{size}.txt", args.megabytes / size)
        for size in (10_000, 10, 1)
    )
    output, second = folder / "1.conllu", folder / "2.conllu"
    _, *rounds = (parsekit("parse", p, "-m", args.model, "-o", output) for p in (one, small, large))
    yield cost_row("`parse`, text", small, *rounds)
    paired = parsekit("parse", large, "-m", args.model, "-o", second, "--processes", 2)
    runs = {
        "one process": (rounds[1], [output]),
        "`--processes 2`": (paired, [second]),
        "one Dask worker": on_cluster(1, small, large, args.model, folder),
        "two Dask workers": on_cluster(2, small, large, args.model, folder),
    }
    yield one_doc(args.model, large.read_text("utf-8"))
    words, rows = sum(sentence.words for sentence in sentences(output)), []
    for title, (taken, files) in runs.items():
        alone = runs["one Dask worker" if "Dask" in title else "one process"][0]
        if b"".join(map(Path.read_bytes, files)) != output.read_bytes():
            raise SystemExit(f"{title} wrote other bytes than one process.")
        rows.append([title, rounded(words / taken.seconds), f"{alone.seconds / taken.seconds:.2f}"])
    print_table([f"{rounded(words)} words", "words a second", "speed-up"], rows)


def on_cluster(
    workers: int, small: Path, large: Path, model: str, folder: Path
) -> tuple[Round, list[Path]]:
    """Return the time for `large` on workers that have loaded the model, and its shards."""
    from distributed import LocalCluster

    from spacy_parsekit import parse_corpus

    def parse(path: Path) -> Iterator[None]:
        output = folder / f"{path.stem}-on-{workers}"
        shards[:] = parse_corpus(path, output, scheduler=cluster, model=model)
        yield

    shards: list[Path] = []
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        timed(parse(small), 1)
        return timed(parse(large), 1), shards


def one_doc(model: str, text: str) -> list[str | None]:
    import spacy

    cells: list[str | None] = ["`nlp` on one Doc", f"{len(text[:100_000]) / 1e6:.1f}"]
    for size in (100_000, 1_000_000):
        nlp = spacy.load(model)
        nlp("It works.")
        cells += [f"{timed(map(nlp, [text[:size]]), 1).seconds:.1f}", None]
    return cells


if __name__ == "__main__":
    # Parsing is last: it loads a model here, and a child's peak memory starts from its parent's.
    steps = {"treebanks": treebanks, "parsing": parsing}
    parser = options(__doc__)
    parser.add_argument("--model", default="spacy_parsekit")
    parser.add_argument("--megabytes", type=float, default=6, help="of the larger text")
    parser.add_argument("--steps", nargs="+", choices=steps, default=list(steps))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        print_table(COSTS, [row for step in args.steps for row in steps[step](args, Path(name))])
