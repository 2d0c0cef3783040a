"""From a chunk of text to its words: spaCy's rules, then the treebank's, then the user's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from spacy.tokenizer import Tokenizer
from spacy.tokens import Token

from ..annotations.multiword import MultiwordToken
from .affixes import spacy_tokens
from .overrides import Overrides
from .patterns import TERMINALS, cluster_ends
from .rules import CHUNK, CUT, JOIN, WORD, Conventions
from .views import MODIFIER_APOSTROPHE, plain_view

Note = tuple[int, str | None, str | None]  # a word's place, its norm, and its multiword mark
Words = tuple[Sequence[str], Sequence[Note]]


@dataclass
class Splitter:
    """Splits one chunk at a time, and remembers nothing."""

    base: Tokenizer
    conventions: Conventions
    overrides: Overrides
    whole_clusters: bool

    def pieces(self, chunk: str) -> list[str]:
        """Return the tokens that the conventions correct."""
        base = self.overrides.stock or self.base
        return [token.text for part in TERMINALS.split(chunk) for token in spacy_tokens(base, part)]

    def split_chunk(self, chunk: str) -> Words:
        view, offsets = plain_view(chunk)
        # The user's rules for curly quotes apply to the chunk as it is written.
        is_named = len(view) == len(chunk) and any(c in chunk for c in self.overrides.typographic)
        tokens = spacy_tokens(self.base, view)
        norms = _norms(tokens, offsets)
        if "’" in chunk or is_named:
            norms |= _norms(spacy_tokens(self.base, chunk), range(len(chunk) + 1))
        differs = self.overrides.stock or (not view.isascii() and TERMINALS.search(view))
        known = {} if differs else {view: [token.text for token in tokens]}
        actions = self.conventions.actions(view, lambda part: known.get(part) or self.pieces(part))
        if WORD in actions.values() and self.base.infix_finditer:
            # Training sees cuts between letters only in contractions. A user's infix is none.
            for cut in (match.start() for match in self.base.infix_finditer(view)):
                if actions.get(cut) == WORD and view[cut - 1 : cut + 1].isalpha():
                    actions[cut] = CUT
        if MODIFIER_APOSTROPHE in chunk:
            _join_modifiers(actions, view, [chunk[a:b] for a, b in pairwise(offsets)])
        forced = self.overrides.find(chunk if is_named else view)
        actions = {i: action for i, action in (actions | forced.actions).items() if action != JOIN}
        if self.whole_clusters and (ends := cluster_ends(chunk)):
            actions = _between_clusters(actions, offsets, ends)
        return self._words(chunk, view, offsets, actions, forced.whole, norms)

    def split_token(self, token: str) -> Words:
        """Return the words of a token that the segmenter found."""
        view, offsets = plain_view(token)
        whole = self.overrides.find(view).whole
        # The norm leaves out a line end inside the word.
        norms = {(0, len(token)): view.lower()} if "\n" in token or "\r" in token else {}
        return self._words(token, view, offsets, {}, whole, norms)

    def forced_in(self, text: str) -> tuple[dict[int, str], dict[int, str]]:
        """Return by offset the user's actions for the segmenter, and the special cases' norms."""
        actions: dict[int, str] = {}
        norms: dict[int, str] = {}
        cases = sorted(self.overrides.special_cases, key=lambda case: (len(case), case))
        for match in CHUNK.finditer(text) if self.overrides else ():
            if not (chunk := match[0].strip()):
                continue
            own = self.overrides.find(chunk).actions
            # Without spaces, a special case counts wherever it stands. The longest wins.
            for case in cases:
                for start in _occurrences(case, chunk):
                    own |= dict.fromkeys(range(start, start + len(case)), JOIN)
                    own[start + len(case)] = CUT
                    for token in self.base(case):
                        own[start + token.idx] = CUT
                        if token.norm != token.lex.norm:
                            norms[match.start() + start + token.idx] = token.norm_
            ends = cluster_ends(chunk) or range(len(chunk) + 1)
            actions |= {match.start() + i: own[i] for i in own if ends[i] == i < len(chunk)}
        return actions, norms

    def _words(
        self,
        chunk: str,
        view: str,
        offsets: Sequence[int],
        actions: dict[int, str],
        whole: set[int],
        norms: dict[tuple[int, int], str],
    ) -> Words:
        words: list[str] = []
        notes = []
        cuts = sorted(cut for cut, action in actions.items() if action == CUT)
        for start, end in pairwise([0, *cuts, len(view)]):
            surface = chunk[offsets[start] : offsets[end]]
            is_whole = whole and not whole.isdisjoint(range(start, end))
            forms = None if is_whole else self.conventions.words(view[start:end])
            if forms is None or "".join(forms) == view[start:end]:
                inner = (
                    [cut for cut in range(start + 1, end) if cut in actions]
                    if forms is None
                    else [start + length for length in accumulate(map(len, forms[:-1]))]
                )
                forms = [chunk[offsets[a] : offsets[b]] for a, b in pairwise([start, *inner, end])]
            token = MultiwordToken(surface, tuple(forms))
            mark, offset = token.to_mark() if len(forms) > 1 else None, offsets[start]
            for piece, form in zip(token.pieces if mark else [surface], forms, strict=False):
                norm = form if form != piece else norms.get((offset, offset + len(piece)))
                if norm or mark:
                    notes.append((len(words), norm, mark))
                words.append(piece)
                mark, offset = None, offset + len(piece)
        return words, notes


def _norms(tokens: Sequence[Token], offsets: Sequence[int]) -> dict[tuple[int, int], str]:
    """Return the norms that special cases gave, by their tokens' offsets."""
    spans = pairwise(offsets[i] for i in accumulate(map(len, tokens), initial=0))
    return {span: t.norm_ for span, t in zip(spans, tokens, strict=True) if t.norm != t.lex.norm}


def _join_modifiers(actions: dict[int, str], view: str, written: Sequence[str]) -> None:
    """Join each modifier apostrophe that was cut off like a quote to its word."""
    for i, character in enumerate(written):
        is_alone = all(actions.get(cut) == CUT for cut in (i, i + 1) if 0 < cut < len(view))
        if MODIFIER_APOSTROPHE in character and is_alone:
            if view[i - 1 : i].isalpha():
                del actions[i]
            elif view[i + 1 : i + 2].isalpha():
                del actions[i + 1]


def _occurrences(part: str, text: str) -> list[int]:
    """Return where `part` starts, but not inside a word of a script with letter case."""

    def is_inside_word(i: int) -> bool:
        return 0 < i < len(text) and all(c.lower() != c.upper() for c in text[i - 1 : i + 1])

    starts, start = [], text.find(part)
    while start >= 0:
        if not (is_inside_word(start) or is_inside_word(start + len(part))):
            starts.append(start)
        start = text.find(part, start + len(part))
    return starts


def _between_clusters(
    actions: dict[int, str], offsets: Sequence[int], ends: list[int]
) -> dict[int, str]:
    """Move each cut inside a grapheme cluster to the cluster's end."""
    moved: dict[int, str] = {}
    position = 0
    for cut, action in sorted(actions.items()):
        position = max(position, cut)
        while ends[offsets[position]] != offsets[position]:
            position += 1
        if position < len(offsets) - 1:
            moved[position] = action
    return moved
