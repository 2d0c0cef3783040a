"""The plain text to label: a sample that is balanced by genre, in shards."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from random import Random

from spacy.training.batchers import minibatch_by_words

# A file's name starts with its genre. The news and how-to files are taken whole.
SHARES = {
    "informal": 22,
    "encyclopaedic": 12,
    "fiction": 11,
    "chat": 10,
    "news": 7,
    "government": 7,
    "howto": 5,
    "speech": 5,
    "travel": 5,
    "academic": 4,
    "nonfiction": 4,
    "technical": 4,
    "textbook": 4,
}
SHARD_CHARACTERS = 500_000
_CHARACTERS_A_WORD = 5.1
_MARKERS = ("-", "*", "•", "{}.", "{}.", "{})")
_WORD = re.compile(r"[^\W_]+(?=n't)|n't|'[sdm]\b|'ll|'re|'ve|[^\W_]+|\S")


def folder(data: Path) -> Path:
    return data / "text" / "en"


def shards(data: Path, words: int) -> list[list[str]]:
    """Return paragraphs of at least about that many words. Each shard is a fair sample."""
    random, paragraphs = Random(0), []
    for genre, share in SHARES.items():
        wanted = words * _CHARACTERS_A_WORD * share / sum(SHARES.values())
        # The files of a genre give equal parts, as far as the small ones last.
        files = sorted(folder(data).glob(f"{genre}-*.txt"), key=lambda file: file.stat().st_size)
        for index, file in enumerate(files):
            lines = [" ".join(line.split()) for line in file.read_text("utf-8").split("\n")]
            random.shuffle(lines)
            size = wanted / (len(files) - index)
            taken = next(minibatch_by_words(filter(None, lines), int(size), tolerance=0))
            wanted -= sum(map(len, taken))
            paragraphs += [_perhaps_an_item(line, random) for line in taken]
    random.shuffle(paragraphs)
    return list(minibatch_by_words(paragraphs, SHARD_CHARACTERS, tolerance=0))


def _perhaps_an_item(paragraph: str, random: Random) -> str:
    """The text has lost its lists' markers."""
    if len(paragraph) > 120 or random.random() > 0.03:
        return paragraph
    return f"{random.choice(_MARKERS).format(random.randint(1, 12))} {paragraph}"


def word_counts(data: Path) -> Counter[str]:
    """Count all of the text, roughly tokenized: the vocabulary covers more than is labelled."""
    counts: Counter[str] = Counter()
    for file in sorted(folder(data).glob("*.txt")):
        counts.update(_WORD.findall(file.read_text("utf-8").replace("’", "'")))
    return counts


def usual_spellings(nouns: Sequence[str], counts: Counter[str]) -> list[str]:
    """Of two nouns with one plural, as "cooky" and "cookie", drop one that is far the rarer."""
    listed, unused = set(nouns), set()
    for noun in nouns:
        if noun.endswith("ie"):
            pair = noun, f"{noun[:-2]}y"
        elif noun.endswith(("se", "xe", "ze", "che", "she", "oe")):
            pair = noun, noun[:-1]
        else:
            continue
        rare, usual = sorted(pair, key=counts.__getitem__)
        if pair[1] in listed and 20 * counts[rare] < counts[usual]:
            unused.add(rare)
    return [noun for noun in nouns if noun not in unused]
