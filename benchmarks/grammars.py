"""The treebank grammars on CRAFT: their accuracy, and their speed against NLTK's ViterbiParser.

    python benchmarks/grammars.py FOLDER [ANNOTATION...] [--nltk SENTENCES]

It trains configs/pcfg.cfg into FOLDER, unless the model is there, and parses the gold words of dev.
The gold tags say what is punctuation, so no sentence is left out. With --nltk it instead times the
plain grammar on a few sentences of seven words, and checks the probabilities against NLTK's.
"""

import math
from pathlib import Path
from time import process_time

import spacy
from harness.data import ROOT, options, treebank
from harness.scoring import as_sentence, parse, read, score
from harness.tables import percent, print_table
from harness.turns import run
from spacy.language import Language

from spacy_parsekit import grammar_of, write_grammar

LENGTH = 7


def trained(annotation: str, train: Path, dev: Path, folder: Path) -> Language:
    output = folder / f"pcfg-{annotation}"
    if not (output / "model-best").exists():
        run(
            *("-m", "spacy", "train", ROOT / "configs" / "pcfg.cfg", "--output", output),
            *("--paths.train", train, "--paths.dev", dev),
            *("--components.parser.annotation", annotation),
        )
    return spacy.load(output / "model-best")


def accuracy_row(nlp: Language, dev: Path) -> list[str | None]:
    scores = score(nlp, parse(nlp, dev))
    return [percent(scores[f"bracket_{name}"], 2) for name in "prf"]


def against_nltk(nlp: Language, dev: Path, sentences: int, file: Path) -> None:
    import nltk

    grammar, viterbi = grammar_of(nlp), nlp.get_pipe("parser").tasks[0].parser
    write_grammar(grammar, file)
    reference = nltk.ViterbiParser(nltk.PCFG.fromstring(file.read_text("utf-8")), max_time=None)
    print(f"{len(grammar.rules):,} rules; {sentences} sentences of {LENGTH} words")
    nlp("This compiles the kernels.")
    seconds = nltk_seconds = 0.0
    for doc in [one.predicted for one in read(nlp, dev) if len(one) == LENGTH][:sentences]:
        words = [token.text for token in doc]
        start = process_time()
        # NLTK has no classes for unknown words, so it is given each such word's class.
        (best,) = reference.parse([terminal.word for terminal in grammar.terminals(words)])
        middle = process_time()
        nlp(as_sentence(doc))
        seconds, nltk_seconds = seconds + process_time() - middle, nltk_seconds + middle - start
        if not math.isclose(viterbi.parse(words).log_weight, math.log(best.prob()), rel_tol=1e-9):
            raise SystemExit(f"The probabilities differ on: {doc.text}")
    print(f"The same probabilities in {seconds:.4f} s, where NLTK takes {nltk_seconds:.1f} s.")


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("annotations", nargs="*", default=["none", "parent", "lexical"])
    parser.add_argument("--nltk", type=int, metavar="SENTENCES")
    args = parser.parse_args()
    train, dev = (treebank(args.data, "ptb/craft", split) for split in ("train", "dev"))
    if args.nltk:
        plain = trained("none", train, dev, args.folder)
        against_nltk(plain, dev, args.nltk, args.folder / "plain.pcfg")
    else:
        models = ((name, trained(name, train, dev, args.folder)) for name in args.annotations)
        rows = [[f"`{name}`", *accuracy_row(nlp, dev)] for name, nlp in models]
        print_table(["`annotation`", "precision", "recall", "F1"], rows)
