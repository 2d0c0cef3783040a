"""The scores of the CoNLL 2018 shared task (Zeman et al., 2018).

Both sides must spell the same text, whitespace aside. Tokens and sentences are compared as spans of
its characters. Words are paired by span, or by form where multiword tokens leave them none.
"""

from __future__ import annotations

import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from os.path import commonprefix

from ..errors import ParsekitError
from ..formats.conllu import DEPREL, FEATS, FORM, LEMMA, UPOS, XPOS, Row, Sentence
from ..grammar.enhanced import has_graph, read_graph
from ..trees import nonprojective_words
from .analysis import Item, Judged

METRICS = (
    *("tokens", "sentences", "words", "upos", "xpos", "feats", "alltags", "lemmas"),
    *("uas", "las", "clas", "mlas", "blex", "root_accuracy"),
)
#: Those of the IWPT 2020 shared task, which are given if both sides have enhanced graphs.
ENHANCED_METRICS = ("elas", "eulas")

# fmt: off
_CONTENT_RELATIONS = frozenset({
    "acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep",
    "discourse", "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj",
    "nummod", "obj", "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp",
})
_FUNCTION_RELATIONS = frozenset({"aux", "case", "cc", "clf", "cop", "det", "mark"})
_SUD_RELATIONS = frozenset({"comp", "mod", "subj", "udep"})
_UNIVERSAL_FEATURES = frozenset({
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender",
    "Mood", "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex",
    "Tense", "VerbForm", "Voice",
})
# fmt: on
_ROOT, _UNKNOWN = -1, -2

Span = tuple[int, int]


class _Side:
    """The gold or the system sentences, laid end to end."""

    def __init__(self, sentences: Iterable[Sentence], ignore_case: bool) -> None:
        self.is_conllx = False
        self.tokens: list[Span] = []
        self.sentences: list[Span] = []
        self.lines: list[int | None] = []  # by sentence
        self.words: list[Row] = []
        self.spans: list[Span] = []  # by word: its token's
        self.in_multiword: list[bool] = []
        self.heads: list[int] = []
        self.enhanced: dict[int, list[tuple[int, str]]] = {}  # by word: its heads and labels
        characters, position = [], 0
        for sentence in sentences:
            opening, before = position, len(self.words)
            for start, end, row in sentence.tokens():
                characters.append(_characters(row[FORM].casefold() if ignore_case else row[FORM]))
                span = position, position + len(characters[-1])
                position = span[1]
                self.tokens.append(span)
                self.spans += [span] * (end - start)
                self.in_multiword += [end - start > 1] * (end - start)
            self.sentences.append((opening, position))
            self.lines.append(sentence.lines[0] if sentence.lines else None)
            self.words += sentence.words
            self.is_conllx |= sentence.is_conllx
            self.heads += [
                before + h - 1 if h > 0 else _UNKNOWN if h else _ROOT for h in sentence.heads
            ]
            for word, arcs in enumerate(
                read_graph(sentence) if has_graph(sentence) else (), before
            ):
                self.enhanced[word] = [(before + h - 1 if h else _ROOT, name) for h, name in arcs]
        self.text = "".join(characters)
        self.relations = [row[DEPREL].partition(":")[0] for row in self.words]
        self.function_words: dict[int, list[int]] = {}  # by their head
        for word, (head, relation) in enumerate(zip(self.heads, self.relations, strict=True)):
            if relation in _FUNCTION_RELATIONS:
                self.function_words.setdefault(head, []).append(word)

    def morphosyntax(self, word: int) -> tuple[str, str, list[str]]:
        return self.relations[word], self.words[word][UPOS], _universal(self.words[word][FEATS])

    def describe(self, position: int) -> str:
        if position >= len(self.text):
            return "has ended"
        number = bisect_right(self.sentences, position, key=lambda span: span[0])
        line = self.lines[number - 1]
        place = f"sentence {number}" + (f" (line {line})" if line else "")
        excerpt = unicodedata.normalize("NFC", self.text[position : position + 20])
        return f"has {excerpt!r} in {place}"


def _characters(form: str) -> str:
    # Decomposed, a text has the same characters wherever its tokens are cut.
    return "".join((form if form.isascii() else unicodedata.normalize("NFD", form)).split())


def score(
    gold_sentences: Iterable[Sentence],
    system_sentences: Iterable[Sentence],
    *,
    ignore_case: bool = False,
) -> dict[str, float]:
    """Return each of `METRICS` as a fraction: an F1, or for roots the fraction that was found.

    Punctuation counts and label subtypes do not. Words whose gold head is not annotated are left
    out of the attachment scores. A gold side in CoNLL-X or SUD gets that scheme's scores too.
    """
    gold, system = _Side(gold_sentences, ignore_case), _Side(system_sentences, ignore_case)
    if gold.text != system.text:
        position = len(commonprefix([gold.text, system.text]))  # noqa: RUF071
        raise ParsekitError(
            f"The texts differ: the gold side {gold.describe(position)}, where the system side "
            f"{system.describe(position)}. Both must spell the same text, whitespace aside."
        )
    pairs = _align(gold, system)
    rows = [(gold.words[g], system.words[s]) for g, s in pairs]
    words = len(gold.words) + len(system.words)
    return {
        "tokens": _span_f1(gold.tokens, system.tokens),
        "sentences": _span_f1(gold.sentences, system.sentences),
        "words": _f1(len(pairs), words),
        "upos": _f1(sum(g[UPOS] == s[UPOS] for g, s in rows), words),
        "xpos": _f1(sum(g[XPOS] == s[XPOS] for g, s in rows), words),
        "feats": _f1(sum(_universal(g[FEATS]) == _universal(s[FEATS]) for g, s in rows), words),
        "alltags": _f1(sum(_tags(g) == _tags(s) for g, s in rows), words),
        "lemmas": _f1(sum(_same_lemma(g, s) for g, s in rows), words),
        **_attachment_scores(gold, system, pairs),
        **(_enhanced_scores(gold, system, pairs) if gold.enhanced and system.enhanced else {}),
    }


def judge(gold_sentences: Sequence[Sentence], system_sentences: Sequence[Sentence]) -> list[Judged]:
    """Return the arcs that LAS counts, of two sides that `score` accepts."""
    gold, system = _Side(gold_sentences, False), _Side(system_sentences, False)
    partner = {s: g for g, s in _align(gold, system)}
    heads = partner | {_ROOT: _ROOT}
    right = {
        s: g
        for s, g in partner.items()
        if (gold.heads[g], gold.relations[g]) == (heads.get(system.heads[s]), system.relations[s])
    }
    found = set(right.values())
    judged = [Judged(n, len(one.words), [], []) for n, one in enumerate(gold_sentences, 1)]
    starts = [start for start, _ in gold.sentences]
    for side, sentences in (gold, gold_sentences), (system, system_sentences):
        word = 0
        for sentence in sentences:
            crossing = set(nonprojective_words(sentence.heads))
            for node, head in enumerate(sentence.heads):
                place = word if side is gold else partner.get(word)
                if place is None or gold.heads[place] != _UNKNOWN:
                    length = abs(head - node - 1) if head > 0 else 0
                    is_right = word in (found if side is gold else right)
                    arc = side.relations[word], place, length, sentence, node, is_right
                    own = judged[bisect_right(starts, side.spans[word][0]) - 1]
                    items = own.gold if side is gold else own.system
                    items.append(Item(*arc, is_projective=node + 1 not in crossing))
                word += 1
    return judged


def _tags(row: Row) -> tuple[str, str, list[str]]:
    return row[UPOS], row[XPOS], _universal(row[FEATS])


def _same_lemma(gold: Row, system: Row) -> bool:
    return gold[LEMMA] in ("_", system[LEMMA])


def _attachment_scores(gold: _Side, system: _Side, pairs: list[Span]) -> dict[str, float]:
    partner = {s: g for g, s in pairs} | {_ROOT: _ROOT}
    attached = [(g, s) for g, s in pairs if gold.heads[g] == partner.get(system.heads[s])]
    labelled = [(g, s) for g, s in attached if gold.relations[g] == system.relations[s]]
    content = [(g, s) for g, s in labelled if gold.relations[g] in _CONTENT_RELATIONS]
    unscored = {s for g, s in pairs if gold.heads[g] == _UNKNOWN}
    scored = [(gold, g) for g, head in enumerate(gold.heads) if head != _UNKNOWN]
    scored += [(system, s) for s in range(len(system.words)) if s not in unscored]
    scored_content = sum(side.relations[word] in _CONTENT_RELATIONS for side, word in scored)

    def same_morphosyntax(g: int, s: int) -> bool:
        """MLAS compares a content word together with its function words."""
        gold_words = [g, *gold.function_words.get(g, ())]
        system_words = [s, *system.function_words.get(s, ())]
        return [(word, gold.morphosyntax(word)) for word in gold_words] == [
            (partner.get(word), system.morphosyntax(word)) for word in system_words
        ]

    rows = [(gold.words[g], system.words[s]) for g, s in attached]
    roots = gold.heads.count(_ROOT)
    scores = {
        "uas": _f1(len(attached), len(scored)),
        "las": _f1(len(labelled), len(scored)),
        "clas": _f1(len(content), scored_content),
        "mlas": _f1(sum(same_morphosyntax(g, s) for g, s in content), scored_content),
        "blex": _f1(
            sum(_same_lemma(gold.words[g], system.words[s]) for g, s in content), scored_content
        ),
        "root_accuracy": sum(gold.heads[g] == _ROOT for g, _ in attached) / max(roots, 1),
    }
    if gold.is_conllx:
        # Buchholz and Marsi (2006) compare whole labels, and leave punctuation out.
        total = sum(not _is_punctuation(side.words[word]) for side, word in scored)
        words = [(g, s) for g, s in rows if not _is_punctuation(g)]
        scores["conllx_uas"] = _f1(len(words), total)
        scores["conllx_las"] = _f1(sum(_label(g) == _label(s) for g, s in words), total)
    elif 4 * sum(_surface(name) in _SUD_RELATIONS for name in gold.relations) > len(gold.words):
        # In SUD, comp:obj is a relation of its own, and what follows @ is not part of it.
        same = sum(_surface(_label(g)) == _surface(_label(s)) for g, s in rows)
        scores["sud_las"] = _f1(same, len(scored))
    return scores


def _enhanced_scores(gold: _Side, system: _Side, pairs: list[Span]) -> dict[str, float]:
    partner = {s: g for g, s in pairs} | {_ROOT: _ROOT}
    labels = [
        (gold_label, label)
        for g, s in pairs
        for gold_head, gold_label in gold.enhanced.get(g, ())
        for head, label in system.enhanced.get(s, ())
        if partner.get(head) == gold_head
    ]
    total = sum(len(arcs) for side in (gold, system) for arcs in side.enhanced.values())

    def universal(label: str) -> list[str]:
        """A label is a path, such as conj:and>obj, where an empty node has been collapsed."""
        return [step.partition(":")[0] for step in label.split(">")]

    return {
        "elas": _f1(sum(g == s for g, s in labels), total),
        "eulas": _f1(sum(universal(g) == universal(s) for g, s in labels), total),
    }


def _label(row: Row) -> str:
    return "root" if row[DEPREL] == "ROOT" else row[DEPREL]


def _surface(relation: str) -> str:
    return relation.partition("@")[0]


def _is_punctuation(row: Row) -> bool:
    return all(unicodedata.category(character)[0] == "P" for character in row[FORM])


def _f1(correct: int, both_totals: int) -> float:
    return 2 * correct / max(both_totals, 1)


def _span_f1(gold: list[Span], system: list[Span]) -> float:
    return _f1(len(set(gold).intersection(system)), len(gold) + len(system))


@lru_cache(maxsize=1 << 14)
def _universal(features: str) -> list[str]:
    return sorted(f for f in features.split("|") if f.partition("=")[0] in _UNIVERSAL_FEATURES)


def _align(gold: _Side, system: _Side) -> list[Span]:
    """Return the pairs of a gold and a system word that count as the same word."""
    pairs: list[Span] = []
    g = s = 0
    while g < len(gold.words) and s < len(system.words):
        if gold.in_multiword[g] or system.in_multiword[s]:
            in_gold, in_system = _multiword_region(gold, system, g, s)
            common = _common_subsequence(
                [gold.words[i][FORM].lower() for i in in_gold],
                [system.words[i][FORM].lower() for i in in_system],
            )
            pairs += [(in_gold[i], in_system[j]) for i, j in common]
            g, s = in_gold.stop, in_system.stop
        elif gold.spans[g] == system.spans[s]:
            pairs.append((g, s))
            g, s = g + 1, s + 1
        elif gold.spans[g][0] <= system.spans[s][0]:
            g += 1
        else:
            s += 1
    return pairs


def _multiword_region(gold: _Side, system: _Side, g: int, s: int) -> tuple[range, range]:
    """Return each side's words in the stretch of overlapping multiword tokens that starts here."""
    sides, first = (gold, system), [g, s]
    leader = 0 if gold.in_multiword[g] else 1
    start, end = sides[leader].spans[first[leader]]
    other, word = sides[1 - leader], first[1 - leader]
    if not other.in_multiword[word] and other.spans[word][0] < start:
        first[1 - leader] += 1
    at = list(first)
    while True:
        waiting = [k for k in (0, 1) if at[k] < len(sides[k].words)]
        if not any(_lies_before(sides[k], at[k], end) for k in waiting):
            return range(first[0], at[0]), range(first[1], at[1])
        _, k = min((sides[k].spans[at[k]][0], k) for k in waiting)
        if sides[k].in_multiword[at[k]]:
            end = max(end, sides[k].spans[at[k]][1])
        at[k] += 1


def _lies_before(side: _Side, word: int, end: int) -> bool:
    return side.spans[word][0] < end if side.in_multiword[word] else side.spans[word][1] <= end


def _common_subsequence(left: Sequence[str], right: Sequence[str]) -> list[Span]:
    """Return the positions of a longest common subsequence; a tie passes over `left` first."""
    if left == right:
        return [(i, i) for i in range(len(left))]
    longest = [[0] * (len(right) + 1) for _ in range(len(left) + 1)]
    for i in reversed(range(len(left))):
        for j in reversed(range(len(right))):
            matched = longest[i + 1][j + 1] + 1 if left[i] == right[j] else 0
            longest[i][j] = max(matched, longest[i + 1][j], longest[i][j + 1])
    pairs, i, j = [], 0, 0
    while i < len(left) and j < len(right):
        if left[i] == right[j]:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
    return pairs
