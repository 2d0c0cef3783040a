"""How the commands scale: with processes, with Dask workers, and with ten times the input.

    python benchmarks/scaling.py TEXT_FOLDER TREEBANK.conllu BRACKET_FOLDER

Needs two idle cores, Linux or macOS, and the `dask` extra. Inputs are repeated to the size wanted.
"""

import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="a folder of .txt files")
    parser.add_argument("treebank", type=Path, help="a CoNLL-U file")
    parser.add_argument("brackets", type=Path, help="a folder of .tree files")
    parser.add_argument("--model", default="spacy_parsekit")
    parser.add_argument("--megabytes", type=float, default=10, help="of the larger text")
    # Parsing is last: it loads a model here, and a child's peak memory starts from its parent's.
    steps = {"treebanks": treebanks, "parsing": parsing}
    parser.add_argument("--steps", nargs="+", choices=steps, default=list(steps))
    args = parser.parse_args()
    for step in args.steps:
        print("\n| command | input, MB | seconds | peak memory, MB |\n|---|---|---|---|")
        with tempfile.TemporaryDirectory() as name:
            steps[step](args, Path(name))


def parsing(args, folder):
    one, small, large = (folder / f"{size}.txt" for size in ("one", "small", "large"))
    one.write_text("It works.")
    write_text(args.text, small, args.megabytes / 10)
    write_text(args.text, large, args.megabytes)
    output, second = folder / "1.conllu", folder / "2.conllu"

    def parse(path, target=output, *flags):
        return measure("parse", path, "--model", args.model, "-o", target, *flags)

    parse(one)  # compiles the kernels if they are not cached
    start_up, memory = parse(one)
    report("parse", one, start_up, memory)
    report("parse", small, *parse(small))
    alone, memory = parse(large)
    report("parse", large, alone, memory)
    paired, _ = parse(large, second, "--processes", 2)

    words = count_words(output)
    print("\n| run | words a second | times one | same output |\n|---|---|---|---|")
    print(f"| one process | {words / alone:,.0f} | | |")
    same = filecmp.cmp(output, second, shallow=False)
    print(f"| --processes 2 | {words / paired:,.0f} | {alone / paired:.2f} | {same} |")
    rate, ratio = words / (paired - start_up), (alone - start_up) / (paired - start_up)
    print(f"| the same, without start-up | {rate:,.0f} | {ratio:.2f} | |", flush=True)
    seconds = []
    for workers in (1, 2):
        taken, shards = on_cluster(workers, small, large, args.model, folder)
        seconds.append(taken)
        same = b"".join(path.read_bytes() for path in shards) == output.read_bytes()
        print(f"| Dask, {workers} | {words / taken:,.0f} | {seconds[0] / taken:.2f} | {same} |")
    one_doc(args.model, large)


def write_text(source, target, megabytes):
    """Fill `target` with lines from all the files in turn, so that sizes have the same mix."""
    files = [path.read_text("utf-8").splitlines() for path in sorted(source.glob("*.txt"))]
    streams = [cycle(lines) for lines in files if lines]
    with target.open("w", encoding="utf-8") as file:
        while file.tell() < megabytes * 1e6:
            file.writelines(f"{next(stream)}\n\n" for stream in streams)


def count_words(path):
    with path.open(encoding="utf-8") as file:
        return sum(line.partition("\t")[0].isdigit() for line in file)


def measure(*args):
    """Return a command's seconds and peak memory in MB."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "spacy_parsekit", *map(str, args)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in ((0, 1) if args[0] == "check" else (0,)):  # 1: faults were found
        sys.exit(f"failed: {' '.join(command)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, usage.ru_maxrss * unit / 1e6


def report(command, path, seconds, memory):
    size = path.stat().st_size / 1e6
    print(f"| {command} | {size:.1f} | {seconds:.1f} | {memory:.0f} |", flush=True)


def treebanks(args, folder):
    sources = {"conllu": [args.treebank], "ptb": sorted(args.brackets.glob("*.tree"))}
    for kind, files in sources.items():
        for times in (1, 10):
            path = folder / f"treebank.{kind}"
            with path.open("wb") as file:
                file.writelines(source.read_bytes() + b"\n" for source in files * times)
            report(
                f"convert {kind} to conllu", path, *measure("convert", path, folder / "c.conllu")
            )
            report(f"check {kind}", path, *measure("check", path))


def on_cluster(workers, small, large, model, folder):
    """Return the seconds for `large` on workers that have loaded the model, and its shards."""
    from distributed import LocalCluster

    from spacy_parsekit import parse_corpus

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        parse_corpus(small, folder / f"warm{workers}", scheduler=cluster, model=model)
        started = time.perf_counter()
        shards = parse_corpus(large, folder / f"out{workers}", scheduler=cluster, model=model)
        return time.perf_counter() - started, shards


def one_doc(model, large):
    import spacy

    print("\n| characters in one Doc | seconds |\n|---|---|")
    text = large.read_text("utf-8")
    for size in (100_000, 1_000_000):
        nlp = spacy.load(model)
        nlp("It works.")
        started = time.perf_counter()
        doc = nlp(text[:size])
        print(f"| {len(doc.text):,} | {time.perf_counter() - started:.2f} |")


if __name__ == "__main__":
    main()
