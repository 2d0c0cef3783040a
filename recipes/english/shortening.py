"""What treebanks lack: short statements, commands, questions, headlines and list items.

Each is cut from a labelled sentence, and keeps its labels. The teacher is not asked again, since it
would make the very mistakes that these are to prevent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import sqrt
from random import Random

from .editing import cut, inflected, inserted
from .sentences import Sentence, Word

_STOP = (Word("punct", "PUNCT", ".", ""), Word("punct", "PUNCT", ".", "PunctType=Peri"))
_BULLET = (Word("punct", "PUNCT", "NFP", ""), Word("punct", "PUNCT", ":", ""))
_NUMBER = (
    Word("discourse", "NUM", "LS", "NumForm=Digit|NumType=Card"),
    Word("meta", "X", "LS", "NumType=Ord"),
)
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


def _bare_goals(sentence: Sentence, verb: int) -> list[int]:
    """Nouns straight after "to", as in "go to school", which look like infinitives."""
    nouns = [i for i in _dependents(sentence, verb, ["obl"]) if sentence.ud.words[i].tag == "NN"]
    return [i for i in nouns if i > verb and sentence.forms[i - 1] == "to"]


def _clause(sentence: Sentence, verb: int, labels: Sequence[str], random: Random) -> list[int]:
    """A verb with its arguments, and perhaps one prepositional phrase after it."""
    below = _dependents(sentence, verb, labels)
    if bare := _bare_goals(sentence, verb):
        below += bare[:1]
    elif random.random() < 0.5:
        below += [i for i in _dependents(sentence, verb, ["obl"]) if i > verb][:1]
    return sorted([verb, *(word for i in below for word in _core(sentence, i, random))])


def _in_the_present(sentence: Sentence) -> Sentence:
    """Present forms are the ones that look like nouns."""
    root = sentence.ud.heads.index(0)
    verb, lemma = sentence.ud.words[root], sentence.lemmas[root]
    if verb.tag != "VBD" or "Number" not in verb.morph or lemma in ("be", "have"):
        return sentence
    morph = verb.morph.replace("Tense=Past", "Tense=Pres")
    if "Number=Sing|Person=3" not in morph:
        return inflected(sentence, lemma, "VBP", (morph, "Tense=Pres|VerbForm=Fin"))
    if lemma[-1] == "y" and lemma[-2:-1] not in "aeiou":
        form = f"{lemma[:-1]}ies"
    else:
        form = lemma + ("es" if lemma.endswith(("s", "x", "z", "ch", "sh", "o")) else "s")
    return inflected(sentence, form, "VBZ", (morph, "Number=Sing|Person=3|Tense=Pres|VerbForm=Fin"))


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
    return inserted(sentence, len(sentence.forms), random.choice(marks), _STOP, space=False)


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
    short = inflected(short, lemma, "VB", ("VerbForm=Inf",) * 2)
    form, own_morph = _DO[finite.tag]
    words = [Word("aux", "AUX", finite.tag, morph) for morph in (finite.morph, own_morph)]
    first = short.forms[0].lower() if short.lemmas[0].islower() else short.forms[0]
    asked = inserted(short._replace(forms=[first, *short.forms[1:]]), 0, form, words)
    top = 0, len(asked.forms), "SQ"
    asked = asked._replace(lemmas=["do", *short.lemmas], phrases=[top, *asked.phrases[1:]])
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
    short = inflected(short, short.lemmas[0], "VB", ("Mood=Imp|VerbForm=Fin", "VerbForm=Inf"))
    return _finished(short._replace(phrases=[(0, len(words), "S"), *short.phrases]), random)


_SHARES = {statement: 12, command: 5, question: 2, headline: 4}


def short_sentences(sentences: Sequence[Sentence], random: Random) -> Iterator[Sentence]:
    """Yield about one for every other sentence, some of them as the items of a list."""
    uses = Counter(
        (lemma, word.pos)
        for s in sentences
        for lemma, word in zip(s.lemmas, s.ud.words, strict=True)
    )
    for sentence in sentences:
        for short in filter(None, _cut_from(sentence, uses, random)):
            yield _as_an_item(short, random) if random.random() < 0.03 else short


def _cut_from(
    sentence: Sentence, uses: Counter[tuple[str, str]], random: Random
) -> Iterator[Sentence | None]:
    """Favour what is hard: rare verbs, verbs that are more often nouns, and no pronoun to help."""
    for i, (lemma, word) in enumerate(zip(sentence.lemmas, sentence.ud.words, strict=True)):
        if word.pos == "NOUN" and random.random() < 0.06:
            yield noun_phrase(sentence, i, random)
        if word.pos != "VERB":
            continue
        tries = 7 / sqrt(uses[lemma, "VERB"])
        if uses[lemma, "NOUN"] + uses[lemma.title(), "PROPN"] > uses[lemma, "VERB"]:
            tries *= 4
        goals = [
            goal for goal in _bare_goals(sentence, i) if uses[sentence.lemmas[goal], "VERB"] > 9
        ]
        subjects = _dependents(sentence, i, _OF_A_VERB[:2])
        is_easy = not goals and any(sentence.ud.words[s].pos == "PRON" for s in subjects)
        count = 5 if goals else int(min(tries, 3) + random.random())
        for make in random.choices(list(_SHARES), list(_SHARES.values()), k=count):
            if make is command or not is_easy or random.random() < 0.3:
                yield make(sentence, i, random)


def with_bare_goals(sentences: Sequence[Sentence], random: Random) -> Iterator[Sentence]:
    """As "We drove him to work." and "We urged him to work.", which only the verb tells apart."""
    after_to = Counter(
        (form, word.tag)
        for s in sentences
        for before, form, word in zip(s.forms, s.forms[1:], s.ud.words[1:], strict=False)
        if before == "to"
    )
    verbs = [(s, i) for s in sentences for i, word in enumerate(s.ud.words) if word.pos == "VERB"]
    uses = Counter(s.lemmas[i] for s, i in verbs)
    bare = Counter(s.forms[goal] for s, i in verbs for goal in _bare_goals(s, i))
    goals = [form for form, n in bare.items() if n > 9 and 10 < after_to[form, "VB"] < 12 * n]
    xcomps = Counter(s.lemmas[i] for s, i in verbs if _after_to(s, i, "xcomp"))
    for sentence, verb in verbs if goals else ():
        lemma = sentence.lemmas[verb]
        relation = "xcomp" if 20 * xcomps[lemma] > uses[lemma] else "obl"
        if random.random() < 5 / sqrt(uses[lemma]) and (
            tail := _after_to(sentence, verb, relation)
        ):
            goal = random.choices(goals, [bare[form] for form in goals])[0]
            yield from filter(None, [_with_goal(sentence, verb, tail, goal, random)])


def _after_to(sentence: Sentence, verb: int, relation: str) -> list[int]:
    """Return a "to" after the verb, and its head: a dependent that has the `relation`."""
    pairs = (
        [to, head]
        for head in _dependents(sentence, verb, [relation])
        for to in _dependents(sentence, head, ["case" if relation == "obl" else "mark"])
        if verb < to < head and sentence.forms[to] == "to"
    )
    return next(pairs, [])


def _with_goal(
    sentence: Sentence, verb: int, tail: list[int], goal: str, random: Random
) -> Sentence | None:
    arguments = _dependents(sentence, verb, _OF_A_VERB)
    words = sorted([verb, *(word for i in arguments for word in _core(sentence, i, random))])
    short = cut(sentence, words + tail, verb, "S") if words[-1] < tail[0] else None
    if short is None or not _has_subject_first(short) or "Pass" in sentence.ud.words[verb].morph:
        return None
    if short.ud.words[-1].dep == "obl":
        for tree in (short.ud, short.spacy):
            tree.words[-1] = Word(tree.words[-1].dep, "NOUN", "NN", "Number=Sing")
    elif short.ud.words[-1][1:3] != ("VERB", "VB"):
        return None
    short.forms[-1] = short.lemmas[-1] = goal
    return _finished(_in_the_present(short) if random.random() < 0.5 else short, random)


def _as_an_item(sentence: Sentence, random: Random) -> Sentence:
    if random.random() < 0.5:
        return inserted(sentence, 0, random.choice("--*•"), _BULLET)
    item = inserted(sentence, 0, str(random.randint(1, 12)), _NUMBER)
    item = inserted(item, 1, ".", _STOP, space=False)
    item.ud.heads[1] = item.spacy.heads[1] = 1
    return item._replace(phrases=[item.phrases[0], (0, 2, "LST"), *item.phrases[1:]])
