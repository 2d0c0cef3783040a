"""Where the data is, and the raw text that is timed."""

import argparse
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
SENTENCES_A_PARAGRAPH = 10


class Text(NamedTuple):
    """Raw texts, and the number of words that every system is credited with for them."""

    texts: list[str]
    words: int


def options(usage: str) -> argparse.ArgumentParser:
    """Return a script's argument parser, which already has `--data`."""
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    default = ROOT.parent / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help="see docs/contributing.md")
    return parser


def treebank(data: Path, name: str, split: str) -> Path:
    """Return the file or folder of a split, where `name` is like "ud/en_ewt" or "ptb/masc"."""
    for path in (data / name).glob(f"*{split}*"):
        return path
    raise SystemExit(f"{data / name} has no {split} set. See docs/contributing.md, and --data.")


def sentences(*files: Path) -> Iterator[Text]:
    """Yield the text of each sentence of some CoNLL-U files, with its gold number of words."""
    for file in files:
        for block in file.read_text("utf-8").strip().split("\n\n"):
            lines = block.split("\n")
            texts = [line.split("=", 1)[1].strip() for line in lines if line.startswith("# text =")]
            yield Text(texts, sum(line.partition("\t")[0].isdigit() for line in lines))


def joined(parts: Iterable[Text]) -> Text:
    parts = list(parts)
    return Text([text for part in parts for text in part.texts], sum(part.words for part in parts))


def paragraphs(*files: Path, words: float = float("inf"), every: int = 1) -> Text:
    """Return paragraphs of ten sentences: every `every`th one, until there are `words` words."""
    stream, found, total = sentences(*files), [], 0
    while total < words and (ten := joined(islice(stream, SENTENCES_A_PARAGRAPH))).texts:
        found.append(Text([" ".join(ten.texts)], ten.words))
        total += ten.words
    return joined(found[::every])


def single_sentences(*files: Path) -> Text:
    """Return the sentences of 19 to 21 words."""
    return joined(sentence for sentence in sentences(*files) if 19 <= sentence.words <= 21)


def lines(*files: Path) -> Iterator[str]:
    """Yield the paragraphs of plain text files, which have one on each line."""
    for file in files:
        with file.open(encoding="utf-8") as opened:
            yield from filter(None, map(str.strip, opened))


def dealt(file: Path, words: int, parts: int) -> list[Text]:
    """Deal the first `words` words of an English text into parts, a paragraph at a time.

    So the parts are alike, and share no paragraph. Words are the tokens of spaCy's tokenizer.
    """
    import spacy

    found, total = [], 0
    for doc in spacy.blank("en").pipe(lines(file)):
        found.append(Text([doc.text], sum(not token.is_space for token in doc)))
        total += found[-1].words
        if total >= words:
            return [joined(found[first::parts]) for first in range(parts)]
    raise SystemExit(f"{file} has {total:,} words, and {words:,} are needed.")
