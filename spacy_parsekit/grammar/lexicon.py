"""The words of a treebank grammar, and the classes that stand for words it has not seen."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from itertools import pairwise

UNKNOWN = "<unknown>"

_MIN_CLASS_SIZE = 8
# A word seen this often is trusted to have shown all its tags.
_COMMON = 20
_MIN_TAG_SHARE = 0.02


def word_classes(word: str) -> list[str]:
    """Return ever narrower classes for `word`: any word, its shape, and its last letters."""
    letters = sum(map(str.isalpha, word))
    if any(map(str.isdigit, word)):
        shape = "mixed" if letters else "number"
    elif not letters:
        shape = "symbol"
    elif word[0].isupper() and word[1:].islower():
        shape = "title"
    else:
        shape = "lower" if word == word.lower() else "upper"
    shape += "-hyphen" * ("-" in word[1:])
    endings = [word[-size:] for size in (1, 2, 3) if len(word) > size + 1]
    names = [shape, *(f"{shape}-{e}" for e in endings if e.isalpha() and e == e.lower())]
    return [UNKNOWN, *(f"<unknown-{name}>" for name in names)]


def entry_for(word: str, entries: Container[str]) -> str:
    """Return the word, its lower case or its narrowest class: the first that `entries` holds."""
    if word in entries:
        return word
    names = [word.lower(), *reversed(word_classes(word))]
    return next((name for name in names if name in entries), UNKNOWN)


def estimate_lexicon(counts: Mapping[str, Mapping[str, int]]) -> dict[str, dict[str, float]]:
    """Turn `counts[word][tag]` into P(entry | tag), for words and classes.

    The rarest words are counted a second time, under their class. Each class borrows one count
    from the next wider class, and each uncommon word half a count from its own class.
    """
    totals = {word: sum(tags.values()) for word, tags in counts.items()}
    rarest = min(totals.values())
    rare = {word: word_classes(word) for word, total in totals.items() if total == rarest}
    sizes = Counter(name for names in rare.values() for name in names)
    kept = {UNKNOWN, *(name for name, size in sizes.items() if size >= _MIN_CLASS_SIZE)}

    seen: dict[str, Counter[str]] = defaultdict(Counter)
    own: dict[str, Counter[str]] = defaultdict(Counter)
    wider = {UNKNOWN: UNKNOWN}
    for word, names in rare.items():
        names = [name for name in names if name in kept]
        wider.update((narrow, wide) for wide, narrow in pairwise(names))
        own[names[-1]].update(counts[word])
        for name in names:
            seen[name].update(counts[word])

    entries = {name: _borrow(own[name], seen[wide], 1.0) for name, wide in wider.items()}
    for word, tags in counts.items():
        name = next(name for name in reversed(word_classes(word)) if name in kept)
        uncommon = totals[word] < _COMMON and name != UNKNOWN
        entries[word] = _borrow(tags, seen[name] if uncommon else {}, 0.5)

    mass: dict[str, float] = defaultdict(float)
    for weights in entries.values():
        for tag, weight in weights.items():
            mass[tag] += weight
    return {
        entry: {tag: weight / mass[tag] for tag, weight in weights.items()}
        for entry, weights in entries.items()
    }


def _borrow(own: Mapping[str, int], other: Mapping[str, int], amount: float) -> dict[str, float]:
    weights: dict[str, float] = dict(own)
    total, most = sum(other.values()), max(other.values(), default=0)
    for tag, count in other.items():
        if count >= _MIN_TAG_SHARE * most:
            weights[tag] = weights.get(tag, 0.0) + amount * count / total
    return weights
