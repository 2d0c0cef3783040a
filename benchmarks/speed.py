"""Raw text to trees on one core: spacy-parsekit beside spaCy's parser, en_core_web_sm and UDPipe 1.

    python benchmarks/speed.py MODELS [PART...]

MODELS is the folder that models.py has filled. A model that it lacks is left out, and so is
en_core_web_sm if it is not installed. Systems take turns, and each one's best round counts. Each
part prints its table for docs/benchmarks.md:

    tune      each system's best batch size and BLAS, which MODELS/best.json keeps for the others
    bulk      EWT dev and test, in a newly loaded pipeline each round; also the README's table
    sentence  one sentence of about 20 words a call
    million   a million words of Wikipedia through one pipeline, a tenth at a time
    parsers   each parser, on EWT test
    start     the first parse, and its memory
"""

import json
import os
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from harness import jobs
from harness.data import dealt, options, paragraphs, single_sentences, treebank
from harness.systems import BUNDLED, CONFIDENCE, NO_CONSTITUENTS, SPACY_SCHEME, System
from harness.tables import print_table, rounded
from harness.turns import ROUNDS, Job, Round, best, by_turns, typical
from models import EWT, PARSERS

WHOLE = '`spacy.load("spacy_parsekit")`'
SCHEME = '`parsekit_english`, no constituents, `scheme = "spacy"`'
SPACY, SMALL = "spaCy's tagger and parser", "en_core_web_sm, without `ner`"
THREADS = "the same in two threads, on two cores"
BATCH_SIZES = (8, 16, 32, 64, 128, 1000)
TUNING_ROUNDS = 3
# A system that is far slower than the others gets only one paragraph in this many.
SAMPLE = 8
# Some machines set these for old builds of OpenBLAS, which slows a current one.
BLAS_VARIABLES = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
OWN_KERNEL = "NumPy's, without OPENBLAS_CORETYPE"


def rivals(args: Namespace) -> dict[str, System]:
    """Return the bundled model, and those of spaCy's pipelines that are there."""
    found = {WHOLE: BUNDLED}
    if (args.models / "spacy").exists():
        found[SPACY] = System(str(args.models / "spacy" / "model-best"))
    if find_spec("en_core_web_sm"):
        found[SMALL] = System("en_core_web_sm")
    return found


def with_blas(blas: str | None, system: System) -> tuple[System, dict[str, None]]:
    """Return the system on that BLAS, and what changes in its process's environment."""
    unset = dict.fromkeys(BLAS_VARIABLES if blas == OWN_KERNEL else ())
    return system._replace(use_blis=blas in (None, "BLIS")), unset


def tune(args: Namespace) -> None:
    """Choose the BLAS at a batch size of 32, and then the batch size on that BLAS."""
    dev, rounds = treebank(args.data, EWT, "dev"), min(TUNING_ROUNDS, args.rounds)
    text, sample = (paragraphs(dev, words=args.words, every=every) for every in (1, 3))
    choices = ["BLIS", "NumPy's", *[OWN_KERNEL] * (BLAS_VARIABLES[0] in os.environ)]
    chosen, rows = {}, []
    for name, system in rivals(args).items():
        blas, trials = None, {}
        if name != WHOLE:  # whose kernels need no BLAS
            for choice in choices:
                variant, unset = with_blas(choice, system._replace(batch_size=32))
                trials[choice] = Job(jobs.fresh_words, ([variant], sample), environment=unset)
            rates = {choice: best(own) for choice, own in by_turns(trials, rounds).items()}
            blas = max(rates, key=rates.get)
            print(f"{name}: {', '.join(f'{one} {rounded(rates[one])}' for one in rates)}\n")
        system, unset = with_blas(blas, system)
        variants = [system._replace(batch_size=size) for size in BATCH_SIZES]
        job = Job(jobs.fresh_words, (variants, text), environment=unset)
        turns = by_turns({name: job}, rounds * len(variants))[name]
        rates = {size: best(turns[i :: len(variants)]) for i, size in enumerate(BATCH_SIZES)}
        chosen[name] = {"blas": blas, "batch_size": max(rates, key=rates.get)}
        rows.append([name, blas, *map(rounded, rates.values())])
    (args.models / "best.json").write_text(json.dumps(chosen, indent=1))
    print_table(["words a second, by `batch_size`", "best BLAS", *map(str, BATCH_SIZES)], rows)


def tuned(args: Namespace, name: str, system: System, job, *arguments: object) -> Job:
    """Return a job at the system's best settings. All of ours share the bundled model's."""
    saved = args.models / "best.json"
    if not saved.exists() or not json.loads(saved.read_text()).keys() >= rivals(args).keys():
        tune(args)
    chosen = json.loads(saved.read_text())[name if name in (SPACY, SMALL) else WHOLE]
    system, unset = with_blas(chosen["blas"], system._replace(batch_size=chosen["batch_size"]))
    first = [system] if job is jobs.fresh_words else system
    return Job(job, (first, *arguments), cores=2 if name == THREADS else 1, environment=unset)


def rate_rows(results: dict[str, list[Round]], baseline: str) -> dict[str, list[str | None]]:
    """Return the best rate, the median, and the ratio of the best to the baseline's."""
    rows = {}
    for name, own in results.items():
        comparable = baseline in results and name != THREADS
        ratio = f"{best(own) / best(results[baseline]):.1f}" if comparable else None
        rows[name] = [rounded(best(own)), rounded(typical(own)), ratio]
    return rows


def bulk(args: Namespace) -> None:
    files = [treebank(args.data, EWT, split) for split in ("dev", "test")]
    text = paragraphs(*files, words=args.words)
    systems = {
        WHOLE: BUNDLED,
        "the same, with every Doc's constituents read": BUNDLED._replace(read_spans=True),
        "the same with `confidence = true`": CONFIDENCE,
        THREADS: BUNDLED,
        "`parsekit_english`, no constituents": NO_CONSTITUENTS,
        SCHEME: SPACY_SCHEME,
        **rivals(args),
    }
    chosen = {
        name: tuned(args, name, system, jobs.fresh_words, text, 2 if name == THREADS else 1)
        for name, system in systems.items()
    }
    if (model := args.models / "english.udpipe").exists():
        sample = paragraphs(*files, words=args.words, every=SAMPLE)
        chosen["UDPipe 1"] = Job(jobs.udpipe, (model, sample))
    results = by_turns(chosen, args.rounds)
    print_table(
        ["fresh words", "words a second", "median", "times spaCy", "peak MB"],
        [
            [name, *cells, f"{results[name][0].megabytes:,.0f}"]
            for name, cells in rate_rows(results, SPACY).items()
        ],
    )
    short = rate_rows({n: results[n] for n in (SMALL, SCHEME, WHOLE) if n in results}, SMALL)
    print_table(
        ["from raw text, on one core", "words a second", "times en_core_web_sm"],
        [[name, rate, ratio] for name, (rate, _, ratio) in short.items()],
    )


def sentence(args: Namespace) -> None:
    files = [treebank(args.data, EWT, split) for split in ("dev", "test")]
    text = single_sentences(*files)
    chosen = {n: tuned(args, n, one, jobs.fresh_sentences, text) for n, one in rivals(args).items()}
    print_table(
        ["one sentence a call", "ms", "median"],
        [
            [name, f"{1000 / best(own):.2f}", f"{1000 / typical(own):.2f}"]
            for name, own in by_turns(chosen, args.rounds).items()
        ],
    )


def million(args: Namespace) -> None:
    file = args.data / "text" / "en" / "encyclopaedic-wikipedia.txt"
    parts = dealt(file, args.words, args.rounds + 1)
    chosen = {n: tuned(args, n, one, jobs.warm_words, parts) for n, one in rivals(args).items()}
    results = by_turns(chosen, args.rounds)
    print_table(
        ["a million words", "words a second", "median", "times spaCy", "peak MB"],
        [
            [name, *cells, f"{results[name][-1].megabytes:,.0f}"]
            for name, cells in rate_rows(results, SPACY).items()
        ],
    )


def parsers(args: Namespace) -> None:
    test, chosen = treebank(args.data, EWT, "test"), {}
    for name, (title, *_) in PARSERS.items():
        if (model := args.models / name / "model-best").exists():
            every = SAMPLE if name == "pcfg" else 1
            text = paragraphs(test, words=args.words, every=every)
            chosen[title] = tuned(args, title, System(str(model)), jobs.fresh_words, text)
    print_table(
        ["parser", "words a second", "median", "peak MB"],
        [
            [title, rounded(best(own)), rounded(typical(own)), f"{own[0].megabytes:,.0f}"]
            for title, own in by_turns(chosen, args.rounds).items()
        ],
    )


def start(args: Namespace) -> None:
    rows = []
    for title, compiling, rounds in (
        ("loading the model and parsing a sentence", False, args.rounds),
        ("the same the first time, when kernels compile", True, 1),
    ):
        own = by_turns({title: Job(jobs.first_parse, (compiling,))}, rounds)[title]
        rows.append([title, f"{1 / best(own):.1f}", f"{max(one.megabytes for one in own):,.0f}"])
    print_table(["after `import spacy`", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tune, bulk, sentence, million, parsers, start)}
    parser = options(__doc__)
    parser.add_argument("models", type=Path, metavar="MODELS")
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(parts))
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--words", type=int, default=1_000_000, help="the most words in a text")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"{', '.join(unknown)}: the parts are {', '.join(parts)}")
    if not args.models.is_dir():
        parser.error(f"{args.models} is not a folder. Run models.py first.")
    for name in args.parts:
        parts[name](args)
