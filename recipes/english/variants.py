"""Labelled sentences as people also type them: in other case, contracted, or with emoji."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from random import Random

from .editing import inserted, respelled, without_last
from .sentences import Sentence, Word

_EMOJI = (Word("discourse", "SYM", "NFP", ""), Word("punct", "SYM", "SYM", ""))
_CLITICS = {"had": "'d", "would": "'d", "has": "'s"}


def tidied(sentence: Sentence) -> Sentence:
    """Mend what the teacher gets wrong by habit."""
    if perfects := [i for i, form in enumerate(sentence.forms) if _is_has(sentence, i, form)]:
        lemmas = ["have" if i in perfects else lemma for i, lemma in enumerate(sentence.lemmas)]
        sentence = sentence._replace(lemmas=lemmas)
    # MASC keeps a list's number and its stop as one word, and the teacher brackets two twice.
    if sentence.phrases[1:3] != [(0, 2, "LST"), (0, 1, "LST")]:
        return sentence
    return sentence._replace(phrases=[*sentence.phrases[:2], *sentence.phrases[3:]])


def _is_has(sentence: Sentence, place: int, form: str) -> bool:
    """Say whether a word is the "'s" of a perfect: an active auxiliary before a past form."""
    heads, words = sentence.ud
    if form.lower() not in ("'s", "’s") or words[place].dep != "aux":
        return False
    head = heads[place] - 1
    chain = (i for i in range(place + 1, head) if heads[i] == head + 1 and words[i].pos == "AUX")
    return words[next(chain, head)].tag in ("VBN", "VBD")


def retyped(sentence: Sentence, random: Random) -> Sentence:
    """Now and then, drop the final stop, change the case, or add an emoji."""
    chance, length = random.random(), len(sentence.forms)
    if chance < 0.06 and length > 1 and sentence.forms[-1] in ".?":
        sentence = without_last(sentence)
    if 0.03 < chance < 0.08:
        sentence = respelled(sentence, str.lower)
    elif 0.08 <= chance < 0.095:
        sentence = respelled(sentence, str.upper)
    if length < 25 and random.random() < 0.015:
        for _ in range(random.choice((1, 1, 2))):
            sentence = inserted(sentence, len(sentence.forms), "🙂", _EMOJI)
    elif random.random() < 0.006:
        words = enumerate(sentence.ud.words[:-1])
        if nouns := [i for i, word in words if word.pos == "NOUN" and sentence.spaces[i]]:
            sentence = inserted(sentence, random.choice(nouns) + 1, "🙂", _EMOJI)
    return sentence


def contracted(sentence: Sentence, random: Random) -> Sentence:
    """Now and then, shorten an auxiliary after a pronoun to a form that is also another's."""
    words, forms = sentence.ud.words, sentence.forms
    for i in range(1, len(forms) - 1):
        fits = forms[i] in _CLITICS and words[i].dep == "aux" and words[i - 1].tag == "PRP"
        if fits and sentence.spaces[i] and random.random() < 0.3:
            sentence = sentence._replace(forms=[*sentence.forms], spaces=[*sentence.spaces])
            sentence.forms[i], sentence.spaces[i - 1] = _CLITICS[forms[i]], False
    return sentence


def running_text(sentences: Iterable[Sentence], count: int = 12_000) -> Iterator[Sentence]:
    """Yield so many for the sentence finder, and among them the later ones' small last numbers."""
    random, rest = Random(0), iter(sentences)
    first = [*islice(rest, count)]
    numbered = filter(None, (_with_a_small_number(one, random) for one in rest))
    for sentence in first:
        yield retyped(sentence, random)
        if random.random() < 0.04:
            yield from islice(numbered, 1)


def _with_a_small_number(sentence: Sentence, random: Random) -> Sentence | None:
    """As "It rose by 4.", whose end looks like the start of a list's item."""
    *before, number, stop = ["", *sentence.forms]
    if len(before) < 4 or not number.isdigit() or stop != ".":
        return None
    return sentence._replace(forms=[*before[1:], str(random.randint(1, 12)), stop])
