"""Raw text to trees on one core: spacy-parsekit beside spaCy's parser, en_core_web_sm and UDPipe 1.

    python benchmarks/speed.py EWT_FOLDER BASELINES_FOLDER [MODEL...] [--commit COMMIT]

Trains the baselines first if their folder is empty. en_core_web_sm, without its `ner`, is timed if
it is installed. With --commit, the bundled model of that commit is timed too, with its own code.

Every run is a fresh process, pinned to one core, that warms up on a little training text and then
parses the dev and test text once, in paragraphs of ten sentences. Systems take turns. A shared
machine only ever adds time, so each one's fastest round counts, with the median beside it. UDPipe,
far the slowest, runs once.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUNDLED = "spacy_parsekit"
NO_CONSTITUENTS = "parsekit_english, no constituents"
OURS = [NO_CONSTITUENTS, BUNDLED]
SPACY_SCHEME = "parsekit_english, no constituents, spaCy's scheme"
SPANS_READ = "spacy_parsekit, every span read"
SPACY, SMALL, UDPIPE = "spaCy", "en_core_web_sm", "UDPipe 1"
BLAS = ["BLIS", "NumPy", "NumPy with its own kernel"]


def sentences(treebank: Path, *splits: str) -> list[str]:
    texts = [(treebank / f"en_ewt-ud-{split}.conllu").read_text("utf-8") for split in splits]
    return [line[9:] for line in "".join(texts).split("\n") if line.startswith("# text = ")]


def paragraphs(texts: list[str]) -> list[str]:
    return [" ".join(texts[start : start + 10]) for start in range(0, len(texts), 10)]


def load(system: str, baselines: Path):
    import spacy
    from thinc.api import NumpyOps, set_current_ops

    if system in (NO_CONSTITUENTS, SPACY_SCHEME):
        nlp = spacy.blank("en")
        scheme = {"scheme": "spacy"} if system == SPACY_SCHEME else {}
        nlp.add_pipe("parsekit_english", config={"annotate": ["tags", "dependencies"], **scheme})
        return nlp
    name, _, blas = system.partition(", ")
    if blas in BLAS:
        set_current_ops(NumpyOps(use_blis=blas == BLAS[0]))
    if name == SMALL:
        return spacy.load(name, exclude=["ner"])
    return spacy.load(baselines / "spacy" / "model-best" if name == SPACY else name)


def udpipe_parser(baselines: Path):
    from ufal import udpipe

    model = udpipe.Model.load(str(baselines / "english.udpipe"))
    pipeline = udpipe.Pipeline(model, "tokenize", "", "", "conllu")
    return lambda texts, keep_alive=model: map(pipeline.process, texts)


def seconds(parse, texts: list[str]) -> float:
    started = time.perf_counter()
    for _ in parse(texts):
        pass
    return time.perf_counter() - started


def seconds_in_threads(nlp, texts: list[str], threads: int) -> float:
    """Time threads that share the pipeline, each with its own part of the texts."""
    parts = [texts[first::threads] for first in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        return seconds(lambda parts: pool.map(partial(seconds, nlp.pipe), parts), parts)


def time_stages(nlp, texts: list[str]) -> dict[str, float]:
    parser, spent = nlp.pipeline[-1][1], Counter()

    def watch(owner, method: str, stage: str) -> None:
        original = getattr(owner, method)

        def timed(*arguments):
            started = time.perf_counter()
            result = original(*arguments)
            spent[stage] += time.perf_counter() - started
            return result

        setattr(owner, method, timed)

    watch(nlp, "make_doc", "tokenizer")
    watch(parser, "segment", "reading Docs, finding sentences")
    watch(parser.packed_encoder, "terms", "embeddings and first product, for new spellings")
    watch(parser.packed_encoder, "lstm", "BiLSTM")
    for task in parser.tasks:
        watch(task, "parse_block", task.name if task.needs else "tags and lemmas")
    watch(parser, "set_annotations", "writing Docs")
    total = seconds(nlp.pipe, texts)
    return {**spent, "other": total - sum(spent.values())}


def product_rate() -> dict[str, float]:
    """This core's multiply-adds a second on one large int8 product."""
    import numpy as np

    from spacy_parsekit.kernels.int8 import PackedMatrix, quantize

    values = np.random.default_rng(0).standard_normal((512, 512), dtype=np.float32)
    matrix, rows = PackedMatrix(values, values[0]), quantize(values)
    return {"rate": 512**3 / min(seconds(partial(map, matrix), [rows]) for _ in range(200))}


def with_spans(nlp, texts: list[str]):
    """Parse, and read each Doc's constituents, whose `Span` objects are made only then."""
    return (len(doc.spans["constituents"]) for doc in nlp.pipe(texts))


def measure(system: str, mode: str, treebank: Path, baselines: Path) -> dict[str, float]:
    if mode != "threads":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    if mode == "rate":
        return product_rate()
    nlp = None if system == UDPIPE else load(system, baselines)
    parse = udpipe_parser(baselines) if nlp is None else nlp.pipe
    parse = partial(with_spans, nlp) if system == SPANS_READ else parse
    seconds(parse, paragraphs(sentences(treebank, "train")[:100]))
    texts = sentences(treebank, "dev", "test")
    if mode == "stages":
        return time_stages(nlp, paragraphs(texts))
    if mode == "threads":
        return {"seconds": seconds_in_threads(nlp, paragraphs(texts), 2)}
    if mode == "single":
        texts = list(dict.fromkeys(text for text in texts if 16 <= len(text.split()) <= 19))
        return {"seconds": seconds(lambda batch: map(nlp, batch), texts) / len(texts)}
    elapsed = seconds(parse, paragraphs(texts))
    return {"seconds": elapsed, "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


@cache
def installed(commit: str) -> Path:
    """Install another commit of this repository in a folder of its own, and return that."""
    git = ["git", "-C", ROOT, "rev-parse", "--short", commit]
    folder = args.baselines / subprocess.check_output(git, text=True).strip()
    if not folder.exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
        subprocess.run([*pip, f"git+{ROOT.as_uri()}@{folder.name}"], check=True)
    return folder


def in_fresh_process(system: str, mode: str) -> dict[str, float]:
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    system, _, commit = system.partition(" at ")
    if commit:
        environment["PYTHONPATH"] = str(installed(commit))
    if system.endswith(BLAS[2]):
        environment.pop("OPENBLAS_CORETYPE", None)
        environment.pop("OPENBLAS_L2_SIZE", None)
    command = [sys.executable, __file__, args.treebank, args.baselines, "--measure", system, mode]
    return json.loads(subprocess.check_output(command, env=environment))


def interleave(systems: list[str], mode: str, rounds: int) -> dict[str, dict[str, float]]:
    """Return each system's fastest round, and its median seconds."""
    runs = [[in_fresh_process(system, mode) for system in systems] for _ in range(rounds)]
    return {
        system: min(own, key=itemgetter("seconds"))
        | {"median": statistics.median(run["seconds"] for run in own)}
        for system, own in zip(systems, zip(*runs, strict=True), strict=True)
    }


def count_words(treebank: Path) -> int:
    files = [treebank / f"en_ewt-ud-{split}.conllu" for split in ("dev", "test")]
    lines = "".join(file.read_text("utf-8") for file in files).split("\n")
    return sum(line.partition("\t")[0].isdigit() for line in lines)


def fastest_blas(words: int) -> str:
    trials = interleave([f"{SPACY}, {blas}" for blas in BLAS], "batch", 1)
    print(", ".join(f"{name}: {words / trial['seconds']:,.0f}" for name, trial in trials.items()))
    return min(BLAS, key=lambda blas: trials[f"{SPACY}, {blas}"]["seconds"])


def report() -> None:
    if not (args.baselines / "spacy").exists():
        script = Path(__file__).with_name("baselines.py")
        command = [sys.executable, script, args.treebank, args.baselines, "--spacy-steps", "2000"]
        subprocess.run(command, check=True)
    words = count_words(args.treebank)
    blas = fastest_blas(words)
    others = [f"{SPACY}, {blas}", *[f"{SMALL}, {blas}"] * bool(find_spec("en_core_web_sm"))]
    ours = [*OURS, *(f"{name} at {args.commit}" for name in OURS if args.commit)]
    systems = [*ours, SPANS_READ, SPACY_SCHEME, *args.models, *others]
    results = interleave(systems, "batch", args.rounds)
    if (args.baselines / "english.udpipe").exists():
        results |= interleave([UDPIPE], "batch", 1)
    print("\n| system | words a second | times spaCy | median | peak MB |\n|---|---|---|---|---|")
    for system, result in results.items():
        speed, median = words / result["seconds"], words / result["median"]
        ratio = results[others[0]]["seconds"] / result["seconds"]
        print(f"| {system} | {speed:,.0f} | {ratio:.2f} | {median:,.0f} | {result['peak']:.0f} |")
    print("\nOne sentence of about 20 words a call:")
    whole = [system for system in ours if system.startswith(BUNDLED)]
    for system, result in interleave([*whole, *others], "single", args.rounds).items():
        print(
            f"  {system}: {1000 * result['seconds']:.2f} ms, median {1000 * result['median']:.2f}"
        )
    turns = [
        [in_fresh_process(BUNDLED, mode)["seconds"] for mode in ("batch", "threads")]
        for _ in range(args.rounds)
    ]
    alone, shared = map(min, zip(*turns, strict=True))
    print(f"\nTwo threads on two cores: {alone / shared:.2f} times one.")
    print(f"\n| stage of {BUNDLED} | µs a word |\n|---|---|")
    rounds = [in_fresh_process(BUNDLED, "stages") for _ in range(args.rounds)]
    for stage, spent in min(rounds, key=lambda stages: sum(stages.values())).items():
        print(f"| {stage} | {1e6 * spent / words:.2f} |")
    rate = in_fresh_process(BUNDLED, "rate")["rate"]
    print(f"\nOne large int8 product: {rate / 1e9:.0f} billion multiply-adds a second.")


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebank", type=Path)
    options.add_argument("baselines", type=Path)
    options.add_argument("models", nargs="*", help="more pipelines to time")
    options.add_argument("--commit", help="another commit to time, such as a release")
    options.add_argument("--rounds", type=int, default=7)
    options.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = options.parse_args()
    if args.measure:
        print(json.dumps(measure(*args.measure, args.treebank, args.baselines)))
    else:
        report()
