"""Fine-tune the English model on a domain that it has not seen: CRAFT's biomedical articles.

    python benchmarks/finetune.py FOLDER

It trains on the first 500 trees, into FOLDER, and scores both models on CRAFT and on what the model
knew, with gold words and sentences.
"""

from pathlib import Path

from harness.data import ROOT, options, treebank
from harness.turns import run

if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    run(
        *("-m", "spacy", "train", ROOT / "configs" / "finetune.cfg", "--output", args.folder),
        *("--paths.train", treebank(args.data, "ptb/craft", "train"), "--corpora.train.limit", 500),
        *("--paths.dev", treebank(args.data, "ptb/craft", "dev"), "--corpora.dev.limit", 100),
    )
    tests = [treebank(args.data, name, "test") for name in ("ptb/craft", "ptb/masc", "ud/en_ewt")]
    for model in ("spacy_parsekit", args.folder / "model-best"):
        run(Path(__file__).with_name("accuracy.py"), model, *tests)
