"""From CoNLL-U sentences to a Doc.

A Doc has no place for comments, empty nodes, DEPS or MISC. So a sentence's own lines are kept as
one string in `doc.user_data`, and the writer takes from them whatever the Doc has not changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np
from spacy.attrs import DEP, HEAD, LEMMA, MORPH, POS, TAG
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...annotations.multiword import MULTIWORD, MultiwordToken
from ...annotations.own_labels import (
    IN_TAG,
    OWN_POS,
    OWN_ROOT,
    SHARED,
    UD_ROOT,
    SharedWord,
    shared_mark,
)
from ...compat.sentence_starts import write_sentence_starts
from ...compat.user_data import extension_key
from ...formats import conllu
from ...formats.conllu import Sentence
from ...trees import NO_HEAD, ROOT
from .spacing import unmarked_spaces

SOURCE = "parsekit_conllu"

_KNOWN_POS = {*conllu.UNIVERSAL_TAGS, "CONJ", ""}


@dataclass
class Tokens:
    """A sentence as a Doc holds it, whitespace tokens aside. A missing value is ""."""

    texts: list[str]
    gaps: list[str]  # the whitespace after each token
    multiwords: dict[int, MultiwordToken]  # by their first token
    lemmas: list[str]
    pos: list[str]  # a universal tag, or else an `OWN_POS` mark
    tags: list[str]
    features: list[str]
    heads: list[int]  # counted from 1, as in `trees`
    labels: list[str]  # a root has the treebank's own
    shared: dict[int, str]  # the `SHARED` marks, by their tokens

    def offsets(self, start: int) -> list[int]:
        """Return where each token starts, and then where a following sentence would."""
        return list(accumulate(map(len, map(str.__add__, self.texts, self.gaps)), initial=start))

    def first_words(self) -> list[int]:
        """Return the number of words before each token, and then the number of all words."""
        sizes = [1] * len(self.texts)
        for start, multiword in self.multiwords.items():
            count = len(multiword.pieces)
            sizes[start + count - 1] += len(multiword.forms) - count
        return list(accumulate(sizes, initial=0))


def tokens_of(sentence: Sentence) -> Tokens:
    """Return what a Doc holds of `sentence`."""
    _, forms, lemmas, pos, tags, features, _, labels, _, _ = zip(*sentence.words, strict=True)
    heads = conllu.heads_with_one_root(sentence)
    coarse = [
        "" if tag == "_" else tag + IN_TAG * (fine == "_" and tag not in _KNOWN_POS)
        for tag, fine in zip(pos, tags, strict=True)
    ]
    tokens = Tokens(
        texts=list(forms),
        gaps=[
            " " if row[-1] == "_" or conllu.has_space_after(row) else "" for row in sentence.words
        ],
        multiwords={},
        lemmas=[
            x if x != "_" or form == "_" else "" for x, form in zip(lemmas, forms, strict=True)
        ],
        pos=coarse,
        # A treebank from before UD may have its only tag in the column of the universal one.
        tags=[
            tag if tag != "_" else "" if own in _KNOWN_POS else own.removesuffix(IN_TAG)
            for tag, own in zip(tags, coarse, strict=True)
        ],
        features=list(map(_spacy_features, features)),
        heads=heads,
        labels=list(map(_label, heads, labels)),
        shared={},
    )
    if sentence.multiwords:
        _split_multiwords(tokens, sentence)
    if text := sentence.metadata("text"):
        _take_gaps(tokens, text)
    elif spaces := unmarked_spaces(sentence):
        # So far a space follows each of the file's tokens, and none stands inside one.
        ends = [i for i, gap in enumerate(tokens.gaps) if gap]
        for i, space in zip(ends, spaces, strict=False):
            tokens.gaps[i] = " " * space
    return tokens


def _label(head: int, cell: str) -> str:
    if head > 0:
        return "dep" if cell in ("_", UD_ROOT, ROOT) else cell
    return "" if head else UD_ROOT if cell == "_" else cell


@lru_cache(maxsize=1 << 14)
def _spacy_features(cell: str) -> str:
    """Return the features that spaCy can hold, in its order."""
    pairs = [feature.split("=") for feature in cell.split("|")]
    features = dict(p for p in pairs if len(p) == 2 and all(p) and p[0].upper() != "POS")
    return "|".join(sorted(f"{k}={','.join(sorted(v.split(',')))}" for k, v in features.items()))


def _split_multiwords(tokens: Tokens, sentence: Sentence) -> None:
    groups: list[range] = []  # the words of each token that has several
    for start, end, row in sentence.multiwords:
        multiword = MultiwordToken(row[conllu.FORM], tuple(tokens.texts[start:end]))
        tokens.multiwords[start - sum(len(group) - 1 for group in groups)] = multiword
        last = start + len(multiword.pieces) - 1
        tokens.texts[start : last + 1] = multiword.pieces
        tokens.gaps[start:end] = [""] * (end - start)
        tokens.gaps[last] = " " if conllu.has_space_after(row) else ""
        if end - last > 1:
            groups.append(range(last, end))
    if groups:
        _fold_words(tokens, groups, sentence)


def _fold_words(tokens: Tokens, groups: list[range], sentence: Sentence) -> None:
    """Merge each group into its first word. Its highest word gives the arc, so no cycle forms."""

    def depth(word: int) -> int:
        steps = 0
        while tokens.heads[word] > 0:
            word, steps = tokens.heads[word] - 1, steps + 1
        return steps

    hosts = {word: group[0] for group in groups for word in group[1:]}
    kept = [word for word in range(len(tokens.texts)) if word not in hosts]
    number = {word: position for position, word in enumerate(kept, 1)}
    number |= {word: number[host] for word, host in hosts.items()}
    highest = {word: word for word in kept}
    for group in groups:
        highest[group[0]] = top = min(group, key=lambda w: (tokens.heads[w] != 0, depth(w)))
        if all(tokens.heads[word] != NO_HEAD for word in group):
            words = (_shared_word(tokens, sentence, word, group, top) for word in group)
            tokens.shared[number[top] - 1] = shared_mark(words)
    heads = [tokens.heads[highest[word]] for word in kept]
    tokens.heads = [number[head - 1] if head > 0 else head for head in heads]
    tokens.labels = [tokens.labels[highest[word]] for word in kept]
    for name in ("texts", "gaps", "lemmas", "pos", "tags", "features"):
        column = getattr(tokens, name)
        column[:] = [column[word] for word in kept]


def _shared_word(
    tokens: Tokens, sentence: Sentence, word: int, group: range, highest: int
) -> SharedWord:
    head = tokens.heads[word] - group[0] if tokens.heads[word] - 1 in group else 0
    columns = (tokens.lemmas, tokens.pos, tokens.tags, tokens.features) if word > group[0] else ()
    label = "" if word == highest else tokens.labels[word]
    form = sentence.words[word][conllu.FORM].lower()
    return SharedWord(form, head, label, *(own[word] for own in columns))


def _take_gaps(tokens: Tokens, text: str) -> None:
    """Take the whitespace from `text`, if the tokens spell it."""
    if "".join(map(str.__add__, tokens.texts, tokens.gaps)).rstrip(" ") == text:
        return
    gaps, position = [], 0
    for token in tokens.texts:
        if not text.startswith(token, position):
            return
        position = end = position + len(token)
        while position < len(text) and text[position].isspace():
            position += 1
        gaps.append(text[end:position])
    if position == len(text):
        tokens.gaps[:-1] = gaps[:-1]


def make_doc(sentences: Sequence[Sentence], vocab: Vocab, *, keep_source: bool = True) -> Doc:
    """Return one Doc of `sentences`. Training needs no `keep_source`, and saves memory without."""
    add, add_features = vocab.strings.add, vocab.morphology.add
    words: list[str] = []
    spaces: list[bool] = []
    columns: list[list[int]] = [[] for _ in range(6)]
    starts, user_data, norms, offset = [], {}, {}, 0
    for sentence in sentences:
        tokens = tokens_of(sentence)
        # Scores need the words and the roots that the Doc lacks.
        if keep_source or len(tokens.texts) != len(sentence.words) or sentence.heads.count(0) > 1:
            user_data[extension_key(SOURCE, offset)] = conllu.format_sentence(sentence)
        if not {"", " "}.issuperset(tokens.gaps):
            tokens = _with_whitespace_tokens(tokens)
        offsets = tokens.offsets(offset)
        for start, multiword in tokens.multiwords.items():
            user_data[extension_key(MULTIWORD, offsets[start])] = multiword.to_mark()
            for i, (text, form) in enumerate(zip(multiword.pieces, multiword.forms, strict=False)):
                if text != form:
                    norms[len(words) + start + i] = form
        for i, mark in tokens.shared.items():
            user_data[extension_key(SHARED, offsets[i])] = mark
        if not _KNOWN_POS.issuperset(tokens.pos):
            for i, tag in enumerate(tokens.pos):
                if tag not in _KNOWN_POS:
                    user_data[extension_key(OWN_POS, offsets[i])], tokens.pos[i] = tag, ""
        if 0 in tokens.heads:
            root = tokens.heads.index(0)
            if tokens.labels[root] != UD_ROOT:
                user_data[extension_key(OWN_ROOT, offsets[root])] = tokens.labels[root]
            tokens.labels[root] = ROOT
        starts.append(len(words))
        words += tokens.texts
        spaces += map(bool, tokens.gaps)
        offset = offsets[-1]
        columns[0] += map(add, tokens.lemmas)
        columns[1] += map(POS_IDS.__getitem__, tokens.pos)
        columns[2] += map(add, tokens.tags)
        # "_" among features or beside a tag means "none"; in a bare sentence it means "not known".
        known = any(tokens.pos) or any(tokens.features)
        columns[3] += map(add_features, tokens.features) if known else [0] * len(tokens.texts)
        columns[4] += map(add, tokens.labels)
        columns[5] += [head - i if head > 0 else 0 for i, head in enumerate(tokens.heads, 1)]
    spaces[-1] = False
    doc = Doc(vocab, words=words, spaces=spaces, user_data=user_data)
    values = np.empty((6, len(words)), np.uint64)
    values[:5] = np.array(columns[:5], np.uint64)
    values[5] = np.array(columns[5], np.int64).view(np.uint64)
    doc.from_array([LEMMA, POS, TAG, MORPH, DEP, HEAD], values.T)  # type: ignore[arg-type]
    is_start = np.zeros(len(words), dtype=bool)
    is_start[starts] = True
    write_sentence_starts(doc, is_start)
    for i, form in norms.items():
        doc[i].norm_ = form
    return doc


def _with_whitespace_tokens(tokens: Tokens) -> Tokens:
    """Make a token of each gap that is not one plain space, attached to the word before it."""
    extra = [gap.removeprefix(" ") for gap in tokens.gaps]
    position = list(accumulate((2 if text else 1 for text in extra), initial=0))

    def spread(column: Sequence, fillers: Sequence) -> list:
        pairs = zip(column, fillers, extra, strict=True)
        return [x for value, filler, text in pairs for x in ([value, filler] if text else [value])]

    blank, parsed = [""] * len(extra), [head != NO_HEAD for head in tokens.heads]
    return Tokens(
        texts=spread(tokens.texts, extra),
        gaps=spread([" " if gap.startswith(" ") else "" for gap in tokens.gaps], blank),
        multiwords={position[i]: value for i, value in tokens.multiwords.items()},
        lemmas=spread(tokens.lemmas, blank),
        pos=spread(tokens.pos, blank),
        tags=spread(tokens.tags, blank),
        features=spread(tokens.features, blank),
        heads=spread(
            [position[head - 1] + 1 if head > 0 else head for head in tokens.heads],
            [position[i] + 1 if known else NO_HEAD for i, known in enumerate(parsed)],
        ),
        labels=spread(tokens.labels, ["dep" if known else "" for known in parsed]),
        shared={position[i]: mark for i, mark in tokens.shared.items()},
    )
