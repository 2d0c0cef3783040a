"""The ways in which people lay text out, made from a treebank's sentences.

A treebank has lost its line ends, and most hold few lists, headings, abbreviations or lines of
dialogue. No word is listed here: all come from the treebank, so this serves any language.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from random import Random
from string import ascii_lowercase, ascii_uppercase
from typing import NamedTuple

from ...text.table import INDENTED_LINE, LINE, NOTHING, PARAGRAPH, SPACE
from ...text.word_types import BULLETS, FINAL_MARKS

_QUOTES = ('""', '""', '""', "“”", "“”", "''", "‘’", "«»", "„”", "()")
_CLOSING_QUOTES = frozenset('"”»')
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_OPEN_CLASS = 300  # words with one tag
_EMOJI = (0x1F300, 0x1F650)
_MARKERS = ("{} .", "{} .", "{} .", "{}.", "{}.", "{} )", "{} )", "{})", "( {} )", "[ {} ]")


class Word(NamedTuple):
    """A word of running text.

    `gap` is what follows it. `start` is 1 if it starts a sentence, -1 if not, 0 if that is not
    known. `tag` and `relation` number its gold labels, and are -1 where it has none.
    """

    form: str
    gap: int = SPACE
    start: int = -1
    tag: int = -1
    relation: int = -1

    def spelled(self, form: str) -> Word:
        return Word(form, *self[1:])

    def before(self, gap: int) -> Word:
        return Word(self.form, gap, *self[2:])

    def starting(self, start: int) -> Word:
        return Word(self.form, self.gap, start, *self[3:])


Sentence = Sequence[Word]


class Augmenter:
    """Makes paragraphs, after a look at the habits of a treebank's `sentences`."""

    def __init__(self, sentences: Sequence[Sentence], random: Random) -> None:
        self.random = random
        words = [word for sentence in sentences for word in sentence]
        self.is_spaced = 2 * sum(word.gap == NOTHING for word in words) < len(words)
        self.unstopped = sum(s[-1].form[-1].isalnum() for s in sentences) / len(sentences)
        self.exclaimed = [s for s in sentences if len(s) < 14 and s[-1].form in "?!？！؟"]
        self.attributions = [found for s in sentences if (found := _attribution(s))]
        # Titles such as "Dr." stand before a name, and never end a sentence.
        self.final_abbreviations = [
            word
            for word, following in pairwise(words)
            if _is_abbreviation(word.form) and not following.form[0].isupper()
        ]
        by_tag = defaultdict(set)
        for word in words:
            if word.tag >= 0 and word.form.isalpha():
                by_tag[word.tag].add(word.form)
        self.by_tag = {tag: sorted(forms) for tag, forms in by_tag.items()}

    def paragraph(self, sentences: Iterator[Sentence]) -> list[Word]:
        """Lay out as many of an endless run of sentences as one paragraph takes."""
        # Most are plain prose, so that the odds of a boundary stay those of the treebank.
        layouts = (self._prose, self._wrapped, self._lines, self._list, self._dialogue)
        layout = self.random.choices(layouts, (0.64, 0.12, 0.1, 0.2, 0.12))[0]
        words = layout(map(self._respelled, sentences))
        if self._chance(0.05):
            words = [word.spelled(word.form.lower()) for word in words]
        elif self._chance(0.01):
            words = [word.spelled(word.form.upper()) for word in words]
        if self._chance(0.06):  # text that was tokenized beforehand
            words = [word if word.gap else word.before(SPACE) for word in words]
        words[0], words[-1] = words[0].starting(0), words[-1].before(PARAGRAPH)
        return words

    def _chance(self, probability: float) -> bool:
        return self.random.random() < probability

    # Paragraphs

    def _prose(self, sentences: Iterator[list[Word]], most: int = 14) -> list[Word]:
        words: list[Word] = []
        glued = 0.02 if self.is_spaced else self.random.choice((0, 1))
        for _ in range(self.random.randint(2, most)):
            sentence = next(sentences)
            # Only a treebank that often leaves stops out is taught to expect that inside a line.
            if self._chance(min(0.7 * self.unstopped, 0.3)):
                sentence = _without_stop(sentence)
            elif self._chance(0.01):
                sentence = self._quoted(sentence)
            if self._chance(0.02):
                sentence = self._with_trailer(sentence)
            if sentence[-1].form[-1] in FINAL_MARKS and self._chance(glued):
                sentence[-1] = sentence[-1].before(NOTHING)
            words += sentence
        return words

    def _wrapped(self, sentences: Iterator[list[Word]]) -> list[Word]:
        heading = self._heading(next(sentences)) if self._chance(0.3) else []
        words = self._prose(sentences, 6)
        if self._chance(0.8):
            words = self._wrap(words, self._width(), INDENTED_LINE if self._chance(0.15) else LINE)
        return heading + words

    def _lines(self, sentences: Iterator[list[Word]]) -> list[Word]:
        """A sentence, a heading or a short paragraph on each line."""
        words: list[Word] = []
        unstopped = self.random.choice((0, 0.5, 1))
        for _ in range(self.random.randint(2, 6)):
            line = next(sentences)
            if self._chance(0.3):
                line = self._heading(line)
            elif self._chance(0.15):
                line = self._prose(sentences, 3)
            elif self._chance(unstopped):
                line = _without_stop(line)
            words += _ended(line, INDENTED_LINE if self._chance(0.05) else LINE)
        return words

    def _list(self, sentences: Iterator[list[Word]]) -> list[Word]:
        random, words = self.random, []
        marker = self._marker()
        gap = random.choices((LINE, INDENTED_LINE, SPACE, PARAGRAPH), (15, 3, 1, 1))[0]
        style = "sentence" if gap == SPACE else random.choice(("sentence", "unstopped", "phrase"))
        width = self._width() if gap != SPACE and self._chance(0.2) else 0
        hanging = random.choice((LINE, INDENTED_LINE, INDENTED_LINE))
        if self._chance(0.6):
            opening = next(sentences)
            opening = self._heading(opening) if self._chance(0.5) else opening
            if self._chance(0.5) and opening[-1].form != ":":
                opening = [*_ended(_without_stop(opening), NOTHING), Word(":")]
            words += _ended(opening, max(gap, LINE))
        first = 0 if self._chance(0.8) else random.randrange(20)
        for number in range(first, first + random.randint(2, 5)):
            item = next(sentences)
            if style == "phrase":
                item = self._phrase(item)
            elif style == "unstopped":
                item = _without_stop(item)
            elif self._chance(0.15):
                item += next(sentences)
            if item[0].form not in BULLETS:
                item = _joined(marker(number), item)
            words += _ended(self._wrap(item, width, hanging) if width else item, gap)
        return words + next(sentences) if self._chance(0.3) else words

    def _dialogue(self, sentences: Iterator[list[Word]]) -> list[Word]:
        words: list[Word] = []
        gap = LINE if self._chance(0.2) else SPACE
        for _ in range(self.random.randint(2, 5)):
            turn = next(sentences)
            if self._chance(0.7):
                if self.exclaimed and self._chance(0.7):
                    turn = list(self.random.choice(self.exclaimed))
                attributed = self.attributions and self._chance(0.55)
                if attributed and turn[-1].form == ".":
                    turn[-1] = turn[-1].spelled(",")
                turn = self._quoted(turn)
                if attributed:
                    # A treebank has few verbs of saying.
                    turn += map(self._varied, self.random.choice(self.attributions))
            words += _ended(turn, gap)
        return words

    # Their parts

    def _phrase(self, sentence: list[Word]) -> list[Word]:
        """A short sentence without its stop, or the last few words of a longer one."""
        words = _without_stop(sentence)
        if len(words) > 7:
            words = words[-self.random.randint(1, 5) :]
            while len(words) > 1 and len(words[0].form) < 3:
                del words[0]
            if self._chance(0.5):
                words[0] = words[0].spelled(_capitalised(words[0].form))
        return [words[0].starting(1), *words[1:]]

    def _heading(self, sentence: list[Word]) -> list[Word]:
        words = self._phrase(sentence)
        words[0] = words[0].spelled(_capitalised(words[0].form))
        if self._chance(0.4):
            shortest = self.random.choice((1, 4))
            words = [
                w.spelled(_capitalised(w.form)) if w.form[shortest - 1 :] else w for w in words
            ]
        elif self._chance(0.2):
            words = [word.spelled(word.form.upper()) for word in words]
        if self._chance(0.15):
            words = _joined(_glued(["#"] * self.random.randint(1, 3)), words)
        elif self._chance(0.1):
            number = self.random.choice(("{}", "{} .", "{}.", "{}.{}"))
            words = _joined(
                _glued(number.format(*self.random.choices("123456", k=2)).split()), words
            )
        return _ended(words, LINE)

    def _marker(self) -> Callable[[int], list[Word]]:
        """Choose a style of list; return what gives the marker of each item."""
        if self._chance(0.45):
            bullet = self.random.choice(BULLETS[:3] if self._chance(0.7) else BULLETS)
            return lambda _: [Word(bullet)]
        names: Sequence[object] = range(1, 30)
        if self._chance(0.25):
            names = self.random.choice((ascii_lowercase, ascii_lowercase, ascii_uppercase, _ROMAN))
        pattern = self.random.choice(_MARKERS)
        return lambda number: _glued(pattern.format(names[number % len(names)]).split())

    def _width(self) -> int:
        return self.random.randint(28, 100) // (1 if self.is_spaced else 2)

    def _wrap(self, words: list[Word], width: int, gap: int) -> list[Word]:
        """Break lines as a program does, or raggedly, as a typist or a proportional font does."""
        raggedness = self.random.choice((0, 0, 0.15, 0.5))
        column, last_space, column_there, limit = 0, -1, 0, float(width)
        for index, word in enumerate(words):
            column += len(word.form)
            if column > limit and last_space >= 0:
                words[last_space] = words[last_space].before(gap)
                column, last_space = column - column_there, -1
                limit = width * (1 - raggedness * self.random.random())
            if word.gap >= LINE:
                column, last_space = 0, -1
            elif word.gap or not self.is_spaced:
                column += word.gap
                last_space, column_there = index, column
        return words

    def _quoted(self, sentence: list[Word]) -> list[Word]:
        opening, closing = tuple(self.random.choice(_QUOTES))
        return [*_joined([Word(opening, NOTHING)], _ended(sentence, NOTHING)), Word(closing)]

    def _with_trailer(self, sentence: list[Word]) -> list[Word]:
        """Add footnote marks or emoji, which belong to the sentence before them."""
        count = self.random.choice((1, 1, 1, 2, 3))
        if self._chance(0.5):
            marks = [
                part for _ in range(count) for part in f"[ {self.random.randint(1, 60)} ]".split()
            ]
            return _ended(sentence, NOTHING if self._chance(0.8) else SPACE) + _glued(marks)
        emoji = [chr(self.random.randrange(*_EMOJI)) for _ in range(count)]
        return (_without_stop(sentence) if self._chance(0.5) else sentence) + _glued(emoji)

    def _varied(self, word: Word, fewest: int = 0) -> Word:
        """The word or, now and then, another with its tag, if that has more than `fewest` words."""
        others = self.by_tag.get(word.tag, ())
        if len(others) > fewest and word.form.isalpha() and self._chance(0.25):
            form = self.random.choice(others).lower()
            if word.form[0].isupper():
                form = form.upper() if word.form.isupper() else _capitalised(form)
            return word.spelled(form)
        return word

    # Abbreviations

    def _respelled(self, sentence: Sentence) -> list[Word]:
        """Swap some content words and abbreviate others. A tokenizer may cut a stop off, or not."""
        words = [self._varied(w, _OPEN_CLASS) if len(w.form) > 4 else w for w in sentence]
        if len(words) > 3 and self.is_spaced and self._chance(0.12):
            self._abbreviate(words)
        if len(words) > 2 and words[-1].form == "." and words[-2].gap == NOTHING:
            last = words[-2]
            if self.final_abbreviations and self._chance(0.03):
                letter = f"{self.random.choice(ascii_uppercase)}."
                form = self.random.choice(self.final_abbreviations).form
                words[-2:] = [last.spelled(letter if self._chance(0.25) else form).before(SPACE)]
            elif self._chance(0.7 if "." in last.form[:-1] or len(last.form) == 1 else 0.01):
                words[-2:] = [last.spelled(f"{last.form}.").before(SPACE)]
        for index in [i for i, word in enumerate(words) if word.form[-1] == "."][::-1]:
            word = words[index]
            if _is_abbreviation(word.form) and self._chance(0.4):
                stem = word.spelled(word.form[:-1]).before(NOTHING)
                words[index : index + 1] = [stem, Word(".", word.gap)]
        return words

    def _abbreviate(self, words: list[Word]) -> None:
        """Shorten a long word, most often one that stands before a name or a number."""
        long = [
            i for i, w in enumerate(words[:-2]) if w.gap and len(w.form) > 5 and w.form.isalpha()
        ]
        titles = [i for i in long if words[i].form.istitle() and not words[i + 1].form.islower()]
        numbered = [i for i in long if words[i + 1].form[0].isdigit()]
        if choices := titles + numbered or (long if self._chance(0.25) else []):
            index = self.random.choice(choices)
            form = words[index].form
            short = form[: self.random.randint(2, 4)] + (form[-1] if self._chance(0.2) else "")
            words[index] = words[index].spelled(f"{short}.")


def _is_abbreviation(form: str) -> bool:
    return form[-1] == "." and form[-2:-1].isalpha() and len(form) < 8


def _attribution(sentence: Sentence) -> Sentence:
    """The few words after a quotation that say who spoke, if the sentence ends with such."""
    for index in range(max(len(sentence) - 8, 2), len(sentence) - 3):
        before, quote = sentence[index - 1 : index + 1]
        if quote.form in _CLOSING_QUOTES and before.form in ",?!" and before.gap == NOTHING:
            return sentence[index + 1 :] if sentence[index + 1].form.isalpha() else ()
    return ()


def _capitalised(form: str) -> str:
    return form[0].upper() + form[1:]


def _without_stop(sentence: list[Word]) -> list[Word]:
    if len(sentence) > 1 and sentence[-1].form in ".。।۔":
        return _ended(sentence[:-1], SPACE)
    return sentence


def _ended(words: list[Word], gap: int) -> list[Word]:
    return [*words[:-1], words[-1].before(gap)]


def _glued(forms: list[str]) -> list[Word]:
    return _ended([Word(form, NOTHING) for form in forms], SPACE)


def _joined(opening: list[Word], sentence: list[Word]) -> list[Word]:
    """Make one sentence of a marker or a quotation mark and what follows it."""
    return [opening[0].starting(1), *opening[1:], sentence[0].starting(-1), *sentence[1:]]
