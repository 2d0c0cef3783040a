"""Changes to a sentence's words that keep both of its trees, and its phrases, whole."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from .sentences import Phrase, Sentence, Tree, Word


def cut(sentence: Sentence, kept: Sequence[int], root: int, label: str) -> Sentence | None:
    """Return the `kept` words as a sentence, if both trees and a phrase with `label` join them."""
    places = {old + 1: new + 1 for new, old in enumerate(kept)}
    trees = []
    for tree in (sentence.ud, sentence.spacy):
        heads = [0 if i == root else places.get(tree.heads[i]) for i in kept]
        if None in heads or tree.heads[root] in places:
            return None
        words = [tree.words[i]._replace(dep="ROOT") if i == root else tree.words[i] for i in kept]
        trees.append(Tree(heads, words))
    phrases = _cut_phrases(sentence.phrases, kept, len(sentence.forms))
    if not phrases or phrases[0] != (0, len(kept), label):
        return None
    spaces = [sentence.spaces[i] or i + 2 not in places for i in kept]
    forms, lemmas = ([column[i] for i in kept] for column in (sentence.forms, sentence.lemmas))
    return Sentence(forms, spaces, lemmas, *trees, phrases)


def _cut_phrases(phrases: Sequence[Phrase], kept: Sequence[int], length: int) -> list[Phrase]:
    """Where several spans shrink to one, the innermost keeps its labels."""
    fences = [0, *accumulate(i in kept for i in range(length))]
    innermost = {(fences[start], fences[end]): (start, end) for start, end, _ in phrases}
    return [
        (fences[start], fences[end], label)
        for start, end, label in phrases
        if fences[start] < fences[end] and innermost[fences[start], fences[end]] == (start, end)
    ]


def inserted(
    sentence: Sentence, place: int, form: str, words: Sequence[Word], *, space: bool = True
) -> Sentence:
    """Put a word under the roots, with its labels in each scheme. `space` is the one before it."""

    def added(column: Sequence, value: object) -> list:
        return [*column[:place], value, *column[place:]]

    trees = []
    for tree, word in zip((sentence.ud, sentence.spacy), words, strict=True):
        heads = added([head + (head > place) for head in tree.heads], None)
        heads[place] = heads.index(0) + 1
        trees.append(Tree(heads, added(tree.words, word)))
    (_, length, top), *below = sentence.phrases
    phrases = [(a + (a >= place), b + (b > place), label) for a, b, label in below]
    spaces = added(sentence.spaces, place < length)
    if place:
        spaces[place - 1] = space
    forms, lemmas = added(sentence.forms, form), added(sentence.lemmas, form)
    return Sentence(forms, spaces, lemmas, *trees, [(0, length + 1, top), *phrases])


def inflected(sentence: Sentence, form: str, tag: str, morphs: Sequence[str]) -> Sentence:
    """Give the root another form, with its features in each scheme."""
    root = sentence.ud.heads.index(0)

    def replaced(column: Sequence, value: object) -> list:
        return [*column[:root], value, *column[root + 1 :]]

    ud, spacy = (
        Tree(tree.heads, replaced(tree.words, Word("ROOT", "VERB", tag, morph)))
        for tree, morph in zip((sentence.ud, sentence.spacy), morphs, strict=True)
    )
    return sentence._replace(forms=replaced(sentence.forms, form), ud=ud, spacy=spacy)
