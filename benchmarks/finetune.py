"""Fine-tune the English model on a domain that it has not seen: CRAFT's biomedical articles.

    python benchmarks/finetune.py DATA_FOLDER

It trains on the first 500 trees, and scores both models on CRAFT and on what the model knew, with
gold words and sentences. Run it from the checkout's root.
"""

import subprocess
import sys
from pathlib import Path

TUNED = Path("runs/tuned")


def run(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True)


def main(data: Path) -> None:
    craft = data / "ptb/craft"
    settings = ["--paths.train", craft / "train", "--corpora.train.limit", 500]
    settings += ["--paths.dev", craft / "dev", "--corpora.dev.limit", 100]
    run("-m", "spacy", "train", "configs/finetune.cfg", "--output", TUNED, *settings)
    tests = craft / "test", data / "ptb/masc/test", data / "ud/en_ewt/en_ewt-ud-test.conllu"
    for model in ("spacy_parsekit", TUNED / "model-best"):
        run(Path(__file__).with_name("accuracy.py"), model, *tests)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
