"""Make the bundled English model, and measure fine-tuning on the genre that it leaves out.

    python benchmarks/bundled.py DATA_FOLDER STEP...

The steps are teacher, label, student and bundle, which are those commands of project.yml, and
finetune. Run it from the checkout's root.
"""

import re
import subprocess
import sys
from pathlib import Path

HELD_OUT = "court"
PARTS = Path("assets/gum")


def run(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True)


def split_gum(data: Path) -> None:
    """Write each part of GUM as the held-out genre and the rest."""
    PARTS.mkdir(parents=True, exist_ok=True)
    for split in ("train", "dev", "test"):
        text = (data / f"ud/en_gum/en_gum-{split}.conllu").read_text("utf-8")
        sentences = text.strip().split("\n\n")
        brackets = (data / f"ptb/gum/gum-{split}.ptb").read_text("utf-8")
        trees = re.split(r"\n+(?=\()", brackets.strip())
        held = [f"sent_id = GUM_{HELD_OUT}" in sentence for sentence in sentences]
        for extension, items in (("conllu", sentences), ("ptb", trees)):
            for name, wanted in ((HELD_OUT, True), ("rest", False)):
                kept = [
                    item for item, is_held in zip(items, held, strict=True) if is_held == wanted
                ]
                path = PARTS / f"{name}-{split}.{extension}"
                path.write_text("".join(f"{item}\n\n" for item in kept), "utf-8")


def finetune() -> None:
    train, dev, test = (PARTS / f"{HELD_OUT}-{split}.conllu" for split in ("train", "dev", "test"))
    paths = "--paths.train", train, "--paths.dev", dev
    run("-m", "spacy", "train", "configs/finetune.cfg", "--output", "runs/tuned", *paths)
    for model in ("spacy_parsekit", "runs/tuned/model-best"):
        run(Path(__file__).with_name("accuracy.py"), model, test)


def main(data: Path, steps: list[str]) -> None:
    split_gum(data)
    ewt, articles = (
        data / "ud/en_ewt/en_ewt-ud-train.conllu",
        sorted(data.glob("ptb/craft/train/*")),
    )
    gum = data / "ud/en_gum/en_gum-train.conllu", data / "ptb/gum/gum-train.ptb"
    rest = PARTS / "rest-train.conllu", PARTS / "rest-train.ptb"
    # The teacher and the student each read half of CRAFT, which has brackets alone.
    teachers = [ewt, ewt, ewt, *gum, *articles[::2]]
    students = [ewt, ewt, ewt, rest[0], rest[0], *rest, *articles[1::2]]
    for step in steps:
        if step == "finetune":
            finetune()
            continue
        variables = {
            "gold": ",".join(map(str, teachers if step == "teacher" else students)),
            "dev": data / "ud/en_ewt/en_ewt-ud-dev.conllu",
            "text": data / "text/en",
            "factory": "parsekit_joint",
        }
        if step == "student":
            variables["dev"] = f"{variables['dev']},{data / 'ptb/gum/gum-dev.ptb'}"
        flags = (f"--vars.{name}={value}" for name, value in variables.items())
        run("-m", "spacy", "project", "run", step, ".", "--force", *flags)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
