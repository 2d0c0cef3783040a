"""Learning a treebank's tokenization from its Docs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any

from spacy.tokens import Doc

from ..annotations.multiword import MULTIWORD, MultiwordToken, find_marks
from .rules import CUT, ENDING_LENGTHS, JOIN, WORD, Conventions, may_have_ending, plain_view, seams

Chunk = tuple[str | MultiwordToken, ...]  # the gold tokens between two spaces
Pieces = Callable[[str], Sequence[str]]

# A rule must mend this much more than it breaks. A chunk weighs 1, and more if it is frequent.
_MIN_GAIN = 2.5
_MIN_ENDING_TYPES = 5
_FREQUENT = 5


def count_chunks(docs: Iterable[Doc]) -> Counter[Chunk]:
    """Count the chunks of the Docs with dependencies, or of all if none has any.

    The spaces of a bracket file's sentences are a guess, so they are the last resort.
    """
    parsed: Counter[Chunk] = Counter()
    others: Counter[Chunk] = Counter()
    for doc in docs:
        is_parsed = doc.has_annotation("DEP")
        if not doc.has_unknown_spaces and (is_parsed or not parsed):
            (parsed if is_parsed else others).update(_chunks(doc))
    return parsed or others


def _chunks(doc: Doc) -> Iterable[Chunk]:
    marks, strings = find_marks(doc.user_data, MULTIWORD), doc.vocab.strings
    chunk: list[str | MultiwordToken] = []
    covered = 0
    table: Any = doc.to_array(["ORTH", "SPACY", "IDX"]).reshape(-1, 3)
    for orth, space, offset in table.tolist():
        text = strings[orth]
        if offset in marks:
            contraction = MultiwordToken.from_mark(marks[offset])
            chunk.append(contraction)
            covered = offset + len(contraction.surface)
        elif offset >= covered and not text.isspace():
            chunk.append(text)
        if chunk and (space or text.isspace()):
            yield tuple(chunk)
            chunk = []
    if chunk:
        yield tuple(chunk)


def learn(chunks: Counter[Chunk], pieces: Pieces) -> Conventions:
    """Return the conventions that turn spaCy's `pieces` of a chunk into the gold tokens."""
    cuts: dict[str, Counter[str]] = defaultdict(Counter)
    words: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for chunk, count in chunks.most_common():
        tokens = [_plain(token) for token in chunk]
        text = "".join(token.surface for token in tokens)
        if text.split() == [text]:
            cuts[text][CUT.join(map(_inner_actions, tokens))] += count
            for surface, forms in tokens:
                words[surface][forms] += count
    conventions = Conventions(seams=_learn_seams(cuts, pieces))
    for text, seen in cuts.items():
        found = conventions.actions(text, pieces(text))
        predicted = "".join(found.get(i, JOIN) for i in range(1, len(text)))
        ((best, count),) = seen.most_common(1)
        # A difference within tokens is for the list of multiword tokens to settle.
        if count - seen[predicted] > 1 and best.replace(WORD, JOIN) != predicted.replace(
            WORD, JOIN
        ):
            conventions.chunks[text] = best
    conventions.endings = _learn_endings(words)
    _learn_multiwords(conventions, words, pieces)
    return conventions


def _plain(token: str | MultiwordToken) -> MultiwordToken:
    surface, forms = (token, (token,)) if isinstance(token, str) else token
    return MultiwordToken(plain_view(surface)[0], tuple(plain_view(form)[0] for form in forms))


def _inner_actions(token: MultiwordToken) -> str:
    parts = token.forms if "".join(token.forms) == token.surface else [token.surface]
    return WORD.join(JOIN * (len(part) - 1) for part in parts)


def _learn_seams(cuts: dict[str, Counter[str]], pieces: Pieces) -> dict[str, str]:
    """Go from wide contexts to narrow ones, keeping each that mends what is still wrong."""
    cases = [
        (contexts, action, gold[position - 1], (1 + math.log(seen.total())) * n / seen.total())
        for text, seen in cuts.items()
        for position, action, contexts in seams(pieces(text))
        for gold, n in seen.items()
    ]
    rules: dict[str, str] = {}
    current = [action for _, action, _, _ in cases]
    for level in range(len(cases[0][0]) if cases else 0):
        votes: dict[tuple[str, str], float] = defaultdict(float)
        right: dict[str, float] = defaultdict(float)
        for (contexts, _, gold, weight), action in zip(cases, current, strict=True):
            votes[contexts[level], gold] += weight
            right[contexts[level]] += weight * (action == gold)
        for (context, action), weight in sorted(votes.items(), key=lambda vote: vote[1]):
            if weight - right[context] >= _MIN_GAIN:
                rules[context] = action
        current = [rules.get(c[0][level], action) for c, action in zip(cases, current, strict=True)]
    return rules


def _learn_endings(words: dict[str, Counter[tuple[str, ...]]]) -> dict[str, Sequence[int]]:
    """Find the endings that nearly always hold attached words, as "arlo" does in Spanish."""
    seen: dict[str, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for surface, analyses in words.items():
        if may_have_ending(surface):
            ((forms, _),) = analyses.most_common(1)
            sizes = tuple(map(len, forms[1:])) if "".join(forms) == surface else ()
            for length in ENDING_LENGTHS:
                # After an apostrophe the seams do the work, and an ending only moves the cut.
                fits = sum(sizes) <= length if surface.isalpha() else sum(sizes) == length
                if len(surface) > length:
                    seen[surface[-length:].lower()][sizes if fits else ()] += 1
    endings: dict[str, Sequence[int]] = {}
    for ending, counts in seen.items():
        ((sizes, count),) = counts.most_common(1)
        if sizes and count >= max(_MIN_ENDING_TYPES, 0.85 * counts.total()):
            endings[ending] = sizes
    return endings


def _learn_multiwords(
    conventions: Conventions, words: dict[str, Counter[tuple[str, ...]]], pieces: Pieces
) -> None:
    """List the tokens whose usual words the rules do not give."""
    trust_once = _rare_splits_recur(words)
    # Lower case comes first: it stands in for other spellings, which then need no entry.
    for surface in sorted(words, key=lambda text: (text != text.lower(), text)):
        ((forms, count),) = words[surface].most_common(1)
        is_frequent = count >= _FREQUENT
        if len(forms) == 1:
            may_be_typo = count == 1 and "'" in surface
        else:
            is_usual = is_frequent and count >= 0.8 * words[surface].total()
            may_be_typo = _is_run_on(surface, forms) and not (trust_once or is_usual)
        if may_be_typo:
            continue
        predicted = conventions.words(surface)
        if predicted is None and is_frequent and len(forms) > 1:
            is_right = False  # the rules may know this spelling, but not the one in capitals
        elif predicted is None:
            actions = conventions.actions(surface, pieces(surface))
            inner = [position for position, action in actions.items() if action == WORD]
            is_right = "".join(forms) == surface and inner == [*accumulate(map(len, forms[:-1]))]
        else:
            is_right = tuple(predicted) == forms
        if not is_right:
            conventions.multiwords[surface] = forms


def _is_run_on(surface: str, forms: tuple[str, ...]) -> bool:
    return surface.isalpha() and "".join(forms) == surface


def _rare_splits_recur(words: dict[str, Counter[tuple[str, ...]]]) -> bool:
    """Is a token that was split once likely to be split again?

    It is in Spanish ("hacerlo"), but not in English, where such a token is a typo ("cats").
    """
    again = chances = 0
    for surface, analyses in words.items():
        if analyses.total() <= 5:
            for forms, count in analyses.items():
                if len(forms) > 1 and _is_run_on(surface, forms):
                    again += count * (count - 1)
                    chances += count * (analyses.total() - 1)
    return again >= 0.8 * chances
