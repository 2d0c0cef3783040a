"""What treebanks lack: short sentences, commands, questions, headlines, other case, and emoji.

Each is cut from a labelled sentence, and keeps its labels. The teacher is not asked again, since it
would make the very mistakes that these are to prevent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from random import Random

from .sentences import Phrase, Sentence, Tree, Word

_STOP = (Word("punct", "PUNCT", ".", ""), Word("punct", "PUNCT", ".", "PunctType=Peri"))
_EMOJI = (Word("discourse", "SYM", "NFP", ""), Word("punct", "SYM", "SYM", ""))
_OF_A_VERB = ("nsubj", "nsubj:pass", "aux", "aux:pass", "compound:prt", "obj", "iobj")
_OF_A_NOUN = ("det", "nmod:poss", "case", "flat", "fixed", "nummod")
# For a finite verb's tag, its question's auxiliary, with that word's features in spaCy's scheme.
_DO = {
    "VBD": ("did", "Tense=Past|VerbForm=Fin"),
    "VBP": ("do", "Mood=Ind|Tense=Pres|VerbForm=Fin"),
    "VBZ": ("does", "Mood=Ind|Number=Sing|Person=3|Tense=Pres|VerbForm=Fin"),
}
_ARTICLES = ("a", "an", "the")


def _dependents(sentence: Sentence, head: int, labels: Iterable[str]) -> list[int]:
    tree = sentence.ud
    return [i for i, h in enumerate(tree.heads) if h == head + 1 and tree.words[i].dep in labels]


def _core(sentence: Sentence, noun: int, random: Random) -> list[int]:
    """A noun with its function words, and perhaps its adjectives and compounds."""
    is_name = sentence.ud.words[noun].pos == "PROPN"
    labels = (*_OF_A_NOUN, *(("amod", "compound") if is_name or random.random() < 0.35 else ()))
    below = _dependents(sentence, noun, labels)
    if sentence.ud.words[noun].tag == "NNS" and random.random() < 0.7:
        below = [i for i in below if sentence.ud.words[i].dep == "case" or i > noun]
    return [noun, *(word for i in below for word in _core(sentence, i, random))]


def _clause(sentence: Sentence, verb: int, labels: Sequence[str], random: Random) -> list[int]:
    """A verb with its arguments, and perhaps one prepositional phrase after it."""
    below = _dependents(sentence, verb, labels)
    if random.random() < 0.5:
        below += [i for i in _dependents(sentence, verb, ["obl"]) if i > verb][:1]
    return sorted([verb, *(word for i in below for word in _core(sentence, i, random))])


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


def _appended(sentence: Sentence, form: str, words: Sequence[Word], *, space: bool) -> Sentence:
    """Add a last word under the roots and the top phrase."""
    trees = [
        Tree([*tree.heads, tree.heads.index(0) + 1], [*tree.words, word])
        for tree, word in zip((sentence.ud, sentence.spacy), words, strict=True)
    ]
    (start, end, label), *below = sentence.phrases
    forms, lemmas = [*sentence.forms, form], [*sentence.lemmas, form]
    spaces = [*sentence.spaces[:-1], space, False]
    return Sentence(forms, spaces, lemmas, *trees, [(start, end + 1, label), *below])


def _without_last(sentence: Sentence) -> Sentence:
    """Take off a last word that heads nothing."""
    length = len(sentence.forms) - 1
    trees = sentence.ud, sentence.spacy
    if any(length + 1 in tree.heads or not tree.heads[-1] for tree in trees):
        return sentence
    clipped = [(start, min(end, length), label) for start, end, label in sentence.phrases]
    phrases = [phrase for phrase in dict.fromkeys(clipped) if phrase[0] < length]
    columns = (column[:-1] for column in sentence[:3])
    return Sentence(*columns, *(Tree(heads[:-1], words[:-1]) for heads, words in trees), phrases)


def _inflected(sentence: Sentence, form: str, tag: str, morphs: Sequence[str]) -> Sentence:
    """Give the root another form, with its features in each scheme."""
    root = sentence.ud.heads.index(0)

    def replaced(column: Sequence, value: object) -> list:
        return [*column[:root], value, *column[root + 1 :]]

    ud, spacy = (
        Tree(tree.heads, replaced(tree.words, Word("ROOT", "VERB", tag, morph)))
        for tree, morph in zip((sentence.ud, sentence.spacy), morphs, strict=True)
    )
    return sentence._replace(forms=replaced(sentence.forms, form), ud=ud, spacy=spacy)


def _in_the_present(sentence: Sentence) -> Sentence:
    """Present forms are the ones that look like nouns."""
    root = sentence.ud.heads.index(0)
    verb, lemma = sentence.ud.words[root], sentence.lemmas[root]
    if verb.tag != "VBD" or "Number" not in verb.morph or lemma in ("be", "have"):
        return sentence
    morph = verb.morph.replace("Tense=Past", "Tense=Pres")
    if "Number=Sing|Person=3" not in morph:
        return _inflected(sentence, lemma, "VBP", (morph, "Tense=Pres|VerbForm=Fin"))
    if lemma[-1] == "y" and lemma[-2:-1] not in "aeiou":
        form = f"{lemma[:-1]}ies"
    else:
        form = lemma + ("es" if lemma.endswith(("s", "x", "z", "ch", "sh", "o")) else "s")
    return _inflected(
        sentence, form, "VBZ", (morph, "Number=Sing|Person=3|Tense=Pres|VerbForm=Fin")
    )


def _respelled(sentence: Sentence, spell: Callable[[str], str]) -> Sentence:
    return sentence._replace(forms=[*map(spell, sentence.forms)])


def _capitalised(form: str) -> str:
    return form[0].upper() + form[1:]


def _titled(sentence: Sentence, random: Random) -> Sentence:
    """Capitalise the first word, and with it every word, the long ones, or no other."""
    shortest = random.choice((1, 4, 4, 99))
    first, *others = sentence.forms
    others = [_capitalised(form) if len(form) >= shortest else form for form in others]
    return sentence._replace(forms=[_capitalised(first), *others])


def _finished(sentence: Sentence, random: Random, marks: str = ".........!") -> Sentence:
    if random.random() < 0.85:
        sentence = sentence._replace(forms=[_capitalised(sentence.forms[0]), *sentence.forms[1:]])
    if random.random() < 0.15:
        return sentence
    return _appended(sentence, random.choice(marks), _STOP, space=False)


def _short_clause(sentence: Sentence, verb: int, random: Random) -> Sentence | None:
    labels = _OF_A_VERB if random.random() < 0.8 else _OF_A_VERB[:-2]
    short = cut(sentence, _clause(sentence, verb, labels, random), verb, "S")
    if short is None or not _has_subject_first(short):
        return None
    return _in_the_present(short) if random.random() < 0.7 else short


def statement(sentence: Sentence, verb: int, random: Random) -> Sentence | None:
    """As "Farmers grow rice."."""
    short = _short_clause(sentence, verb, random)
    return short and _finished(short, random)


def question(sentence: Sentence, verb: int, random: Random) -> Sentence | None:
    """As "Do farmers grow rice?"."""
    short = _short_clause(sentence, verb, random)
    if short is None:
        return None
    root = short.ud.heads.index(0)
    finite, lemma = short.ud.words[root], short.lemmas[root]
    if finite.tag not in _DO or lemma == "be" or short.ud.words[0].tag.startswith("W"):
        return None
    short = _inflected(short, lemma, "VB", ("VerbForm=Inf",) * 2)
    form, own_morph = _DO[finite.tag]
    trees = [
        Tree(
            [root + 2, *(head and head + 1 for head in tree.heads)],
            [Word("aux", "AUX", finite.tag, morph), *tree.words],
        )
        for tree, morph in ((short.ud, finite.morph), (short.spacy, own_morph))
    ]
    first = short.forms[0].lower() if short.lemmas[0].islower() else short.forms[0]
    phrases = [(start + 1, end + 1, label) for start, end, label in short.phrases[1:]]
    columns = [form, first, *short.forms[1:]], [True, *short.spaces], ["do", *short.lemmas]
    asked = Sentence(*columns, *trees, [(0, len(short.forms) + 1, "SQ"), *phrases])
    return _finished(asked, random, "?")


def _has_subject_first(sentence: Sentence) -> bool:
    root = sentence.ud.heads.index(0)
    subjects = _dependents(sentence, root, _OF_A_VERB[:2])
    auxiliaries = _dependents(sentence, root, _OF_A_VERB[2:4])
    return bool(subjects) and subjects[0] < min([root, *auxiliaries])


def headline(sentence: Sentence, verb: int, random: Random) -> Sentence | None:
    """As "Council Approves Budget"."""
    words = _clause(sentence, verb, _OF_A_VERB, random)
    short = cut(
        sentence, [i for i in words if sentence.forms[i].lower() not in _ARTICLES], verb, "S"
    )
    if short is None or not _has_subject_first(short) or short.ud.words[0].pos == "PRON":
        return None
    return _titled(_in_the_present(short), random)


def noun_phrase(sentence: Sentence, noun: int, random: Random) -> Sentence | None:
    """As "Garden Tools". Without these, every short sentence would be taken for a clause."""
    below = _dependents(sentence, noun, ("amod", "compound", "nummod", "flat"))
    if random.random() < 0.3:
        below += [i for i in _dependents(sentence, noun, ["nmod"]) if i > noun][:1]
    words = sorted([noun, *(word for i in below for word in _core(sentence, i, random))])
    short = cut(sentence, words, noun, "NP") if below else None
    return short and random.choice((_titled, _titled, _finished))(short, random)


def command(sentence: Sentence, verb: int, random: Random) -> Sentence | None:
    """As "Paint the fence."."""
    words = _clause(sentence, verb, _OF_A_VERB[4:], random)
    short = cut(sentence, words, verb, "VP") if len(words) > 1 and words[0] == verb else None
    if short is None or "Pass" in short.ud.words[0].morph:
        return None
    short = _inflected(short, short.lemmas[0], "VB", ("Mood=Imp|VerbForm=Fin", "VerbForm=Inf"))
    return _finished(short._replace(phrases=[(0, len(words), "S"), *short.phrases]), random)


_SHARES = {statement: 14, command: 3, question: 2, headline: 4, noun_phrase: 2}


def short_sentences(sentences: Iterable[Sentence], random: Random) -> Iterator[Sentence]:
    """Yield at most one for each sentence. Pronouns make a clause easy, so most of those go."""
    for sentence in sentences:
        make = random.choices(list(_SHARES), list(_SHARES.values()))[0]
        wanted = "NOUN" if make is noun_phrase else "VERB"
        heads = [i for i, word in enumerate(sentence.ud.words) if word.pos == wanted]
        if heads and (short := make(sentence, random.choice(heads), random)):
            subjects = _dependents(short, short.ud.heads.index(0), _OF_A_VERB[:2])
            if all(short.ud.words[i].pos != "PRON" for i in subjects) or random.random() < 0.2:
                yield short


def retyped(sentence: Sentence, random: Random) -> Sentence:
    """Now and then, drop the final stop, change the case, or add an emoji."""
    chance, length = random.random(), len(sentence.forms)
    if chance < 0.06 and length > 1 and sentence.forms[-1] in ".?":
        sentence = _without_last(sentence)
    if 0.03 < chance < 0.08:
        sentence = _respelled(sentence, str.lower)
    elif 0.08 <= chance < 0.095:
        sentence = _respelled(sentence, str.upper)
    if length < 25 and random.random() < 0.015:
        for _ in range(random.choice((1, 1, 2))):
            sentence = _appended(sentence, "🙂", _EMOJI, space=True)
    return sentence
