"""Raw text to trees on one core: spacy-parsekit beside spaCy's parser and UDPipe 1.

    python benchmarks/speed.py EWT_FOLDER BASELINES_FOLDER [MODEL...]

Trains the baselines first if their folder is empty. Every run is a fresh process, pinned to one
core, that warms up on a little training text and then parses the dev and test text once, in
paragraphs of ten sentences. Systems take turns, and the median counts; UDPipe, far the slowest,
runs once.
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
from pathlib import Path

OURS = {
    "parsekit_english, no constituents": ["tags", "dependencies"],
    "parsekit_english": ["tags", "dependencies", "constituents"],
}
BUNDLED = "spacy_parsekit"
SPACY = ["spaCy, BLIS", "spaCy, NumPy", "spaCy, NumPy, own kernel"]
UDPIPE = "UDPipe 1"


def sentences(treebank: Path, *splits: str) -> list[str]:
    texts = [(treebank / f"en_ewt-ud-{split}.conllu").read_text("utf-8") for split in splits]
    return [line[9:] for line in "".join(texts).split("\n") if line.startswith("# text = ")]


def paragraphs(texts: list[str]) -> list[str]:
    return [" ".join(texts[start : start + 10]) for start in range(0, len(texts), 10)]


def load(system: str, baselines: Path):
    import spacy
    from thinc.api import NumpyOps, set_current_ops

    if system in OURS:
        nlp = spacy.blank("en")
        nlp.add_pipe("parsekit_english", config={"annotate": OURS[system]})
        return nlp
    if system in SPACY:
        set_current_ops(NumpyOps(use_blis=system == SPACY[0]))
        return spacy.load(baselines / "spacy" / "model-best")
    return spacy.load(system)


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
    watch(parser.encoder.embedding, "forward", "embeddings")
    for layer in parser.encoder.layers:
        watch(layer, "forward", "BiLSTM")
    for task in parser.tasks:
        watch(task, "predict", task.name if task.needs else "tags and lemmas")
    watch(parser, "set_annotations", "writing Docs")
    total = seconds(nlp.pipe, texts)
    return {**spent, "other": total - sum(spent.values())}


def arithmetic_limit(nlp) -> dict[str, float]:
    """Multiply-adds a word in the weight matrices, and this core's rate on one large product."""
    import torch

    from spacy_parsekit.networks.layers import Dense

    parser = nlp.pipeline[-1][1]
    modules = [parser.encoder.layers, *(task.scorer for task in parser.tasks)]
    per_word = sum(p.numel() for module in modules for p in module.parameters() if p.ndim == 2)
    layer, inputs = Dense(512, 512).eval(), torch.randn(480, 512)
    with parser.inference():
        fastest = min(seconds(lambda batch: map(layer, batch), [inputs]) for _ in range(200))
    return {"multiply_adds": per_word, "rate": 480 * 512 * 512 / fastest}


def measure(system: str, mode: str, treebank: Path, baselines: Path) -> dict[str, float]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    nlp = None if system == UDPIPE else load(system, baselines)
    parse = udpipe_parser(baselines) if nlp is None else nlp.pipe
    seconds(parse, paragraphs(sentences(treebank, "train")[:100]))
    texts = sentences(treebank, "dev", "test")
    if mode == "stages":
        return time_stages(nlp, paragraphs(texts))
    if mode == "limit":
        return arithmetic_limit(nlp)
    if mode == "single":
        texts = list(dict.fromkeys(text for text in texts if 16 <= len(text.split()) <= 19))
        return {"seconds": seconds(lambda batch: map(nlp, batch), texts) / len(texts)}
    elapsed = seconds(parse, paragraphs(texts))
    return {"seconds": elapsed, "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def in_fresh_process(system: str, mode: str) -> dict[str, float]:
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if system == SPACY[2]:
        environment.pop("OPENBLAS_CORETYPE", None)
        environment.pop("OPENBLAS_L2_SIZE", None)
    command = [sys.executable, __file__, args.treebank, args.baselines, "--measure", system, mode]
    return json.loads(subprocess.check_output(command, env=environment))


def interleave(systems: list[str], mode: str, rounds: int) -> dict[str, dict[str, float]]:
    runs = [{system: in_fresh_process(system, mode) for system in systems} for _ in range(rounds)]
    return {
        system: {key: statistics.median(run[system][key] for run in runs) for key in figures}
        for system, figures in runs[0].items()
    }


def count_words(treebank: Path) -> int:
    files = [treebank / f"en_ewt-ud-{split}.conllu" for split in ("dev", "test")]
    lines = "".join(file.read_text("utf-8") for file in files).split("\n")
    return sum(line.partition("\t")[0].isdigit() for line in lines)


def report() -> None:
    if not (args.baselines / "english.udpipe").exists():
        script = Path(__file__).with_name("baselines.py")
        subprocess.run([sys.executable, script, args.treebank, args.baselines], check=True)
    words = count_words(args.treebank)
    trials = interleave(SPACY, "batch", 1)
    rival = min(SPACY, key=lambda system: trials[system]["seconds"])
    print(", ".join(f"{name}: {words / trial['seconds']:,.0f}" for name, trial in trials.items()))
    results = interleave([*OURS, BUNDLED, *args.models, rival], "batch", args.rounds)
    results |= interleave([UDPIPE], "batch", 1)
    print("\n| system | words a second | times spaCy | peak MB |\n|---|---|---|---|")
    for system, result in results.items():
        speed, ratio = words / result["seconds"], results[rival]["seconds"] / result["seconds"]
        print(f"| {system} | {speed:,.0f} | {ratio:.2f} | {result['peak']:.0f} |")
    print("\nOne sentence of about 20 words a call:")
    for system, result in interleave([*OURS, rival], "single", 1).items():
        print(f"  {system}: {1000 * result['seconds']:.2f} ms")
    print("\n| stage of parsekit_english | µs a word |\n|---|---|")
    for stage, spent in in_fresh_process("parsekit_english", "stages").items():
        print(f"| {stage} | {1e6 * spent / words:.2f} |")
    count, rate = in_fresh_process("parsekit_english", "limit").values()
    print(f"\nLimit: {count:,} multiply-adds a word at {rate / 1e9:.0f} billion a second", end="")
    print(f" is {rate / count:,.0f} words a second.")


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("treebank", type=Path)
    options.add_argument("baselines", type=Path)
    options.add_argument("models", nargs="*", help="more pipelines to time")
    options.add_argument("--rounds", type=int, default=7)
    options.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = options.parse_args()
    if args.measure:
        print(json.dumps(measure(*args.measure, args.treebank, args.baselines)))
    else:
        report()
