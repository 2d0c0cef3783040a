"""Train the pipelines that speed.py and floors.py time: each parser, spaCy's, and UDPipe 1.

    python benchmarks/models.py FOLDER [NAME...] [--steps 300]

Time depends on a network's size, and hardly on its weights once its sentences and trees are of
ordinary shape. So each has its config's sizes, and trains briefly. spaCy's tagger and parser are
those of `spacy init config --optimize efficiency`. To score them, give `spacy --steps 20000`, which
trains until they stop improving. A model that is in FOLDER already is left alone.
"""

from pathlib import Path

from harness.data import ROOT, options, treebank
from harness.turns import run

EWT, MASC = "ud/en_ewt", "ptb/masc"
# Name: title, config, treebanks, and more arguments for `spacy train`.
PARSERS = {
    "biaffine": ("biaffine", "biaffine", [EWT], []),
    **{
        name: (f"biaffine, `{name}`", "biaffine", [EWT], ["--components.parser.decoder", name])
        for name in ("eisner2", "eisner3", "eisner4")
    },
    "arc_standard": ("arc-standard, greedy", "arc_standard", [EWT], []),
    "stack_pointer": ("stack-pointer, greedy", "stack_pointer", [EWT], []),
    "constituency": ("span", "constituency", [MASC], []),
    "shift_reduce": ("shift-reduce", "shift_reduce", [MASC], []),
    "joint": ("joint: biaffine and span", "joint", [EWT, MASC], []),
    "ccg": ("CCG", "ccg", ["ccg/en_ewt"], []),
    "pcfg": ("plain treebank PCFG", "pcfg", [MASC], []),
}
OURS = {**PARSERS, "portuguese": ("", "biaffine_vectors", ["ud/pt_bosque"], ["--nlp.lang", "pt"])}
UDPIPE_SENTENCES = 500


def train_ours(name: str, data: Path, folder: Path, steps: int) -> None:
    _, config, treebanks, arguments = OURS[name]
    train, dev = (
        ",".join(str(treebank(data, one, split)) for one in treebanks) for split in ("train", "dev")
    )
    run(
        *("-m", "spacy", "train", ROOT / "configs" / f"{config}.cfg", "--output", folder / name),
        *("--paths.train", train, "--paths.dev", dev, "--corpora.dev.limit", 20),
        *("--training.max_steps", steps, "--training.eval_frequency", steps, *arguments),
    )


def train_spacy(data: Path, folder: Path, steps: int) -> None:
    config, arguments = folder / "spacy.cfg", ["--training.max_steps", steps]
    run("-m", "spacy", "init", "config", config, "-p", "tagger,parser", "-o", "efficiency", "-F")
    for split in ("train", "dev"):
        source = treebank(data, EWT, split)
        run("-m", "spacy", "convert", source, folder, "-n", 10)
        arguments += [f"--paths.{split}", folder / f"{source.stem}.spacy"]
    run("-m", "spacy", "train", config, "--output", folder / "spacy", *arguments)


def train_udpipe(data: Path, folder: Path) -> None:
    from ufal import udpipe

    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText(treebank(data, EWT, "train").read_text("utf-8"))
    training, sentence = udpipe.Sentences(), udpipe.Sentence()
    while len(training) < UDPIPE_SENTENCES and reader.nextSentence(sentence):
        training.append(sentence)
        sentence = udpipe.Sentence()
    error, passes = udpipe.ProcessingError(), ("epochs=3", "iterations=3", "iterations=2")
    model = udpipe.Trainer.train("morphodita_parsito", training, udpipe.Sentences(), *passes, error)
    if error.occurred():
        raise SystemExit(error.message)
    (folder / "english.udpipe").write_bytes(model)


if __name__ == "__main__":
    names = [*OURS, "spacy", "english.udpipe"]
    parser = options(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", default=names, help=", ".join(names))
    parser.add_argument("--steps", type=int, default=300)
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"{', '.join(unknown)}: the names are {', '.join(names)}")
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.names:
        if (args.folder / name).exists():
            continue
        if name in OURS:
            train_ours(name, args.data, args.folder, args.steps)
        elif name == "spacy":
            train_spacy(args.data, args.folder, args.steps)
        else:
            train_udpipe(args.data, args.folder)
