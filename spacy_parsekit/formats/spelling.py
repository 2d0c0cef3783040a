"""Between a treebank's spelling of words and the text that people write."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import regex

_BRACKETS = {"(": "-LRB-", ")": "-RRB-", "[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"}
# A file with a zero byte is taken for binary, so none is written.
_UNWRITABLE = {**dict.fromkeys(" \t\n\r\f\v", "_"), "\0": "\ufffd"}
_WORD_ESCAPES = str.maketrans({**_BRACKETS, **_UNWRITABLE})
_LABEL_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-", **_UNWRITABLE})
_UNESCAPED = {**{name: bracket for bracket, name in _BRACKETS.items()}, "\\/": "/", "\\*": "*"}
_ESCAPE = re.compile("|".join(map(re.escape, _UNESCAPED)))

_JOINS_BOTH = {"-", "‐", "‑", "–", "/"}
_JOINS_NEXT = {*"([{“‘„«¿¡$£€¥#`~∼", "``", "US$", "C$", "A$", "HK$", *_JOINS_BOTH}
_CLITICS = {"'s", "'re", "'ve", "'ll", "'d", "'m", "n't"}
_JOINS_PREVIOUS = {*",.;:!?)]}”’»%′″®™…", "''", "...", *_CLITICS, *_JOINS_BOTH}
_SPLIT_WORDS = {("can", "not"), ("gon", "na"), ("wan", "na"), ("got", "ta"), ("lem", "me")}
# French l'homme and Italian dell'acqua, but not English goin' on, boys' own or Italian e' andato.
_ELISION = regex.compile(r"\p{L}*(?:[b-df-hj-np-tv-zç]|qu)(?<!in|.s)['’] [aeiouyhà-æè-ïò-öù-üœ]")
# Unicode lets a line break between any two of these letters, or else only by a dictionary.
_UNSPACED = r"[[\p{lb=ID}\p{lb=CJ}\p{lb=SA}\p{Han}\p{Tibetan}]--\p{Hangul}]"
_UNSPACED_LETTER = regex.compile(rf"(?V1)[{_UNSPACED}&&\p{{L}}]")
_SPACED_PAIR = regex.compile(rf"(?V1)[[\p{{L}}\p{{M}}\p{{N}}]--{_UNSPACED}]{{2}}")
_OTHER_STOP = regex.compile(r"(?V1)[\p{Terminal_Punctuation}--\p{ASCII}]+")
_WIDE_PUNCTUATION = regex.compile(r"(?V1)[\p{P}&&[\p{ea=W}\p{ea=F}]]")
# A letter of a script whose lines may break inside words, since it has no spaces.
_BREAKABLE = r"[[\p{L}\p{M}]&&[\p{lb=ID}\p{lb=CJ}\p{lb=NS}\p{lb=SA}]]"
#: A character that no reader sees. In such a script, though, a zero-width space parts words.
MARK = rf"(?:[\p{{Bidi_Control}}\xad\u2060-\u2064\ufeff]|(?<!{_BREAKABLE})\u200b)"
#: A line end that may lie inside a word.
WRAP = rf"(?<={_BREAKABLE}{MARK}?)[ \t]*+(?:\r\n?|\n)[ \t]*+(?={MARK}?{_BREAKABLE})"
_WRAP = regex.compile(WRAP, regex.V1)


def unwrap(word: str) -> str:
    """Return a word without the line ends that wrap it."""
    return word if word.isprintable() else _WRAP.sub("", word)


def escape_word(word: str) -> str:
    """Return a word as one leaf: its brackets by name, and `_` for each space."""
    return word if word.isalnum() else unwrap(word).translate(_WORD_ESCAPES)


@lru_cache(maxsize=4096)
def escape_label(label: str) -> str:
    return label.translate(_LABEL_ESCAPES)


def unescape_words(leaves: Sequence[str]) -> list[str]:
    """Return a sentence's words with brackets, slashes and quotes as they are in raw text."""
    words = ['"' if leaf in ("``", "''") else _unescape(leaf) for leaf in leaves]
    if "`" in words and "'" in words:  # alone, a backtick is more likely code than a quote
        words = ["'" if word == "`" else word for word in words]
    return words


def natural_spaces(leaves: Sequence[str]) -> list[bool]:
    """Return whether a space follows each word, escaped or not, in ordinary writing.

    Tags are not consulted: through the spaces, they would reach a parser that is being tested.
    """
    words = [_unescape(leaf).lower() for leaf in leaves]
    if is_unspaced(words):  # a space only parts two words of another script, or two numbers
        return [bool(_SPACED_PAIR.match(a[-1:] + b[:1])) for a, b in pairwise([*words, ""])]
    _orient_quotes(words)
    spaces = [
        not (
            word in _JOINS_NEXT
            or following in _JOINS_PREVIOUS
            or following.replace("’", "'") in _CLITICS
            or (word, following) in _SPLIT_WORDS
            or (word.endswith(("'", "’")) and _ELISION.match(f"{word} {following}"))
            or (not following.isascii() and _OTHER_STOP.fullmatch(following))
        )
        for word, following in pairwise(words)
    ]
    return [*spaces, False] if words else []


def space_follows(last_word: str) -> bool:
    """Say whether a space parts a sentence from the next. None follows a full-width stop."""
    return not _WIDE_PUNCTUATION.match(last_word[-1])


def is_unspaced(words: Sequence[str]) -> bool:
    """Say whether a sentence is in a script without spaces, such as Chinese, Japanese or Thai."""
    if all(map(str.isascii, words)):
        return False
    lettered = [word for word in words if any(map(str.isalpha, word))]
    return 3 * sum(bool(_UNSPACED_LETTER.search(word)) for word in lettered) > len(lettered)


def _unescape(leaf: str) -> str:
    if "B-" in leaf or "\\" in leaf:
        return _ESCAPE.sub(lambda match: _UNESCAPED[match[0]], leaf)
    return leaf


def _orient_quotes(words: list[str]) -> None:
    """Replace each straight quote by an opening or a closing one."""
    for straight, opening, closing in (('"', "“", "”"), ("'", "‘", "’")):
        places = [place for place, word in enumerate(words) if word == straight]
        is_open = straight == "'" and "`" in words
        for place in places:
            if is_open or place == len(words) - 1:
                opens = False
            elif straight == '"':
                opens = place != places[-1] or place == 0 or words[place - 1] not in ",.!?"
            else:  # after a plural or a number it is a possessive or a prime
                marks = place and (words[place - 1].endswith("s") or words[place - 1].isdigit())
                opens = place != places[-1] and (not marks or len(places) == 2 == places[1] - place)
            words[place] = opening if opens else closing
            is_open = opens
