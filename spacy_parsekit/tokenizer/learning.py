"""Learning a treebank's tokenization from its Docs."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, pairwise

import numpy as np
import regex
from spacy.tokens import Doc

from ..annotations.multiword import MULTIWORD, MultiwordToken, find_marks
from ..formats.spelling import is_unspaced
from .clitics import learn_clitics
from .patterns import PATTERNS, parts
from .rules import (
    CUT,
    ENDING_LENGTHS,
    JOIN,
    WORD,
    Conventions,
    Pieces,
    is_personal,
    may_have_ending,
    seams,
)
from .views import plain_view, visible

Chunk = tuple[str | MultiwordToken, ...]  # the gold tokens between two spaces
Analyses = dict[str, Counter[tuple[str, ...]]]  # how often each token had which words

# A rule must mend this much more than it breaks. A chunk weighs 1, and more if it is frequent.
_MIN_GAIN = 2.5
_MIN_ENDING_TYPES = 5
_MIN_CLITICS = 3
_FREQUENT = 5
_MAX_RUNNING_CHUNKS = 400_000
# A treebank gets a segmenter if rules would miss this share of the tokens of new text.
_MIN_HIDDEN_RATE = 0.01
_MIN_HIDDEN_TYPES = 10
_MIN_UNSPACED_RATE = 0.1


@dataclass
class GoldText:
    """A treebank's chunks: all of them counted, and the first in their order."""

    counts: Counter[Chunk] = field(default_factory=Counter)
    running: list[Chunk] = field(default_factory=list)
    pronouns: set[str] = field(default_factory=set)  # the personal ones, in lower case

    def needs_segmenter(self) -> bool:
        """Do many tokens hold a space, or end between two letters of a chunk that may be new?"""
        hidden, unforeseen, total = Counter[str](), 0, 0
        for chunk, count in self.counts.items():
            total += count * len(chunk)
            for token in _hidden_tokens(chunk):
                hidden[token] += count
                unforeseen += count if count == 1 or " " in token else 0
        # Without spaces, a chunk is a sentence: one that is repeated says nothing of new text.
        # And no rule joins across a space, however few the words that hold one.
        spaced = sum(count for token, count in hidden.items() if " " in token)
        if (hidden.total() if is_unspaced(list(hidden)) else spaced) >= _MIN_UNSPACED_RATE * total:
            return True
        # In a small sample, "do" and "n't" are such tokens. A segmenter is for many different ones.
        return unforeseen >= _MIN_HIDDEN_RATE * total and len(hidden) >= _MIN_HIDDEN_TYPES


def surfaces(chunk: Chunk) -> list[str]:
    return [visible(token if isinstance(token, str) else token.surface)[0] for token in chunk]


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM"


def _hidden_tokens(chunk: Chunk) -> Iterator[str]:
    tokens = surfaces(chunk)
    yield from (token for token in tokens if " " in token)
    yield from (b for a, b in pairwise(tokens) if _is_letter(a[-1]) and b[0].isalpha())


def read_gold(docs: Iterable[Doc]) -> GoldText:
    """Read the Docs with dependencies, or all if none has any.

    The spaces of a bracket file's sentences are a guess, so they are the last resort.
    """
    parsed, others = GoldText(), GoldText()
    for doc in docs:
        is_parsed = doc.has_annotation("DEP")
        if not doc.has_unknown_spaces and (is_parsed or not parsed.counts):
            gold, chunks = parsed if is_parsed else others, list(_chunks(doc))
            gold.counts.update(chunks)
            pronouns = (token for token in doc if token.pos_ == "PRON")
            gold.pronouns.update(t.lower_ for t in pronouns if "PronType=Prs" in t.morph)
            if len(gold.running) < _MAX_RUNNING_CHUNKS:
                gold.running += chunks
    return parsed if parsed.counts else others


def _chunks(doc: Doc) -> Iterator[Chunk]:
    marks, strings = find_marks(doc.user_data, MULTIWORD), doc.vocab.strings
    chunk: list[str | MultiwordToken] = []
    covered = 0
    table = np.reshape(doc.to_array(["ORTH", "SPACY", "IDX"]), (-1, 3))
    for orth, space, offset in table.tolist():
        text = strings[orth]
        if offset in marks:
            multiword = MultiwordToken.from_mark(marks[offset])
            chunk.append(multiword)
            covered = offset + len(multiword.surface)
        elif offset >= covered and not text.isspace():
            chunk.append(text)
        if chunk and (space or text.isspace()):
            yield tuple(chunk)
            chunk = []
    if chunk:
        yield tuple(chunk)


def learn(gold: GoldText, pieces: Pieces, kept_whole: Iterable[str]) -> Conventions:
    """Return the conventions that turn spaCy's `pieces` of a chunk into the gold tokens.

    `kept_whole` has the words that spaCy's special cases do not cut.
    """
    cuts: dict[str, Counter[str]] = defaultdict(Counter)
    for chunk, count in gold.counts.most_common():
        tokens = [_plain(token) for token in chunk]
        text = "".join(token.surface for token in tokens)
        if text.split() == [text]:
            cuts[text][CUT.join(map(_inner_actions, tokens))] += count
    conventions = Conventions(seams=_learn_seams(cuts, pieces))
    patterns = [*PATTERNS, *_hyphenated_clitics(gold, kept_whole)]
    conventions.patterns = [p for p in patterns if _suits(p, conventions, cuts, pieces)]
    for text, seen in cuts.items():
        predicted = _predict(conventions, text, pieces)
        ((best, count),) = seen.most_common(1)
        # A difference within tokens is for the list of multiword tokens to settle.
        is_wrong = best.replace(WORD, JOIN) != predicted.replace(WORD, JOIN)
        if is_wrong and count > seen[predicted] and not is_personal(text):
            conventions.chunks[text] = best
    _learn_words(conventions, gold.counts, pieces)
    return conventions


def learn_multiwords(chunks: Counter[Chunk]) -> Conventions:
    """Return conventions that only split tokens into words, for use behind a segmenter."""
    conventions = Conventions()
    _learn_words(conventions, chunks, lambda token: [token])
    return conventions


def _hyphenated_clitics(gold: GoldText, kept_whole: Iterable[str]) -> Iterator[str]:
    """Yield a pattern for tokens that take the hyphen before them along, as "-il" in "dit-il".

    They are too rare for a treebank to show all. So if some are pronouns, any pronoun may be one.
    """
    chunks = [[token.lower() for token in surfaces(chunk)] for chunk in gold.counts]
    pairs = {pair for tokens in chunks for pair in pairwise(tokens)}
    seen = [b for a, b in pairs if a[-1].isalpha() and regex.fullmatch(r"(-\p{L}+)+", b)]
    cut = Counter(token.rpartition("-")[2] for token in seen)
    if len(cut) < _MIN_CLITICS:
        return
    if len(gold.pronouns & cut.keys()) >= _MIN_CLITICS:
        cut.update(filter(str.isalpha, gold.pronouns))
    words = {*chain.from_iterable(chunks), *map(str.lower, kept_whole)}
    compounds = [word for word in words if regex.fullmatch(r"\p{L}+(-\p{L}+)+", word)]
    whole = Counter(word.rpartition("-")[2] for word in compounds)
    clitics = {word for word in cut if cut[word] >= whole[word]}
    links = {token.rpartition("-")[0] for token in seen}  # "-t" in "a-t-il"
    exceptions = [word for word in compounds if word.rpartition("-")[2] in clitics]
    link, clitic, exception = (
        "|".join(sorted(texts or ["(?!)"])) for texts in (links, clitics, exceptions)
    )
    ends_word = rf"(?=(?:-(?:{clitic}))*\W*$)"
    yield rf"(?i)(?<=\p{{L}})((?:{link})-(?:{clitic}))(?<!\b(?:{exception})){ends_word}"


def _predict(conventions: Conventions, text: str, pieces: Pieces) -> str:
    found = conventions.actions(text, pieces)
    return "".join(found.get(i, JOIN) for i in range(1, len(text)))


def _suits(
    pattern: str, conventions: Conventions, cuts: dict[str, Counter[str]], pieces: Pieces
) -> bool:
    """Is the treebank silent on a pattern, or mostly of its opinion?"""
    with_pattern = replace(conventions, patterns=[pattern])
    agreed = broken = 0
    for text, seen in cuts.items():
        if not text.isalnum() and list(parts(text, [pattern])) != [(0, len(text), False)]:
            is_right = _predict(with_pattern, text, pieces) in seen
            agreed += is_right
            broken += not is_right and _predict(conventions, text, pieces) in seen
    return broken < agreed + _MIN_GAIN


def _learn_words(conventions: Conventions, chunks: Counter[Chunk], pieces: Pieces) -> None:
    words: Analyses = defaultdict(Counter)
    for chunk, count in chunks.most_common():
        for surface, forms in map(_plain, chunk):
            if surface.split() == [surface]:
                words[surface][forms] += count
    conventions.endings, conventions.stacked_endings = _learn_endings(words), True
    if any(len(forms) > 1 for analyses in words.values() for forms in analyses):
        conventions.clitics = learn_clitics(
            {surface: analyses.most_common(1)[0][0] for surface, analyses in words.items()},
            lambda surface, forms: _gives(conventions, surface, forms, pieces),
        )
    if conventions.clitics:
        conventions.endings = {e: sizes for e, sizes in conventions.endings.items() if "'" in e}
    _learn_multiwords(conventions, words, pieces)


def _gives(conventions: Conventions, surface: str, forms: tuple[str, ...], pieces: Pieces) -> bool:
    """Do the conventions split this token into these words?"""
    if (predicted := conventions.words(surface)) is not None:
        return tuple(predicted) == forms
    actions = conventions.actions(surface, pieces)
    inner = [position for position, action in actions.items() if action == WORD]
    return "".join(forms) == surface and inner == [*accumulate(map(len, forms[:-1]))]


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


def _learn_endings(words: Analyses) -> dict[str, Sequence[int]]:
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


def _learn_multiwords(conventions: Conventions, words: Analyses, pieces: Pieces) -> None:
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
        # The seams may know this spelling, but not the one in capitals.
        needs_entry = is_frequent and len(forms) > 1 and conventions.words(surface) is None
        if needs_entry or not _gives(conventions, surface, forms, pieces):
            conventions.multiwords[surface] = forms


def _is_run_on(surface: str, forms: tuple[str, ...]) -> bool:
    return surface.isalpha() and "".join(forms) == surface


def _rare_splits_recur(words: Analyses) -> bool:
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
