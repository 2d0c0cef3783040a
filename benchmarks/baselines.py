"""Train the two parsers that speed.py compares us with: spaCy's own and UDPipe 1.

    python benchmarks/baselines.py EWT_FOLDER OUTPUT_FOLDER

spaCy's tagger and parser train as `spacy init config --optimize efficiency` sets them up, until
they stop improving; score OUTPUT_FOLDER/spacy/model-best with accuracy.py. Speed depends on the
models' sizes alone, so `--spacy-steps 2000` is enough for speed.py, and UDPipe trains briefly.
"""

import argparse
import subprocess
import sys
from pathlib import Path


def train_spacy(treebank: Path, output: Path, steps: int) -> None:
    def spacy(*arguments: object) -> None:
        subprocess.run([sys.executable, "-m", "spacy", *map(str, arguments)], check=True)

    config = output / "spacy.cfg"
    spacy("init", "config", config, "-p", "tagger,parser", "-o", "efficiency", "--force")
    paths = []
    for split in ("train", "dev"):
        spacy("convert", treebank / f"en_ewt-ud-{split}.conllu", output, "-n", 10)
        paths += [f"--paths.{split}", output / f"en_ewt-ud-{split}.spacy"]
    spacy("train", config, "--output", output / "spacy", *paths, "--training.max_steps", steps)


def train_udpipe(treebank: Path, output: Path, sentences: int) -> None:
    from ufal import udpipe

    reader = udpipe.InputFormat.newConlluInputFormat()
    reader.setText((treebank / "en_ewt-ud-train.conllu").read_text("utf-8"))
    training, sentence = udpipe.Sentences(), udpipe.Sentence()
    while len(training) < sentences and reader.nextSentence(sentence):
        training.append(sentence)
        sentence = udpipe.Sentence()
    error = udpipe.ProcessingError()
    options = ("epochs=3", "iterations=3", "iterations=2")
    model = udpipe.Trainer.train(
        "morphodita_parsito", training, udpipe.Sentences(), *options, error
    )
    if error.occurred():
        raise SystemExit(error.message)
    (output / "english.udpipe").write_bytes(model)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--spacy-steps", type=int, default=20_000)
    parser.add_argument("--udpipe-sentences", type=int, default=3000)
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    train_spacy(args.treebank, args.output, args.spacy_steps)
    train_udpipe(args.treebank, args.output, args.udpipe_sentences)
