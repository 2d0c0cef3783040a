"""From a Doc to CoNLL-U sentences."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from spacy.tokens import Doc, Token

from ...annotations.own_labels import IN_TAG, UD_ROOT, SharedWord, shared_words
from ...errors import ParsekitError
from ...formats.conllu import (
    DEPREL,
    DEPS,
    FEATS,
    FORM,
    HEAD,
    ID,
    LEMMA,
    MISC,
    NO_SPACE,
    UNIVERSAL_TAGS,
    UPOS,
    XPOS,
    Multiword,
    Row,
    Sentence,
)
from ...formats.spelling import unwrap
from ...grammar.enhanced import enhance, has_graph
from ...trees import NO_HEAD, dependency_fault
from .reading import Tokens
from .spacing import mark_spaces
from .words import DocWords, Source

_CONFIDENCE = "HeadProb="
_TEXT_COMMENT = re.compile(r"#\s*text\s*=")
_BLANK_LINE = re.compile(r"\n\s*\n|\r[^\S\n]*\r|\u2029")
_SPACE_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n"}
_ONE_WORD = (SharedWord("", 0, ""),)


class Exported(NamedTuple):
    """A sentence of a Doc."""

    sentence: Sentence
    is_as_read: bool  # its words and tree are those of a file, which may be no valid UD
    has_source: bool  # its Doc was read from CoNLL-U, which marks its own documents and paragraphs
    ends_paragraph: bool
    tokens: list[int]  # each word's token in the Doc


def export_sentences(doc: Doc, *, confidence: bool = True) -> Iterator[Exported]:
    """Yield the sentences of `doc`, with no sentence ID or text unless they were read with one."""
    words = DocWords(doc)
    sources = words.sources
    leftovers: dict[tuple[int, str], str] = {}
    confidence = confidence and Token.has_extension("head_prob")
    is_enhanced = any(has_graph(source.sentence) for source in sources.values())
    for start, end in pairwise(words.boundaries()):
        tokens = words.tokens(start, end)
        source = sources.get(start)
        is_as_read = False
        if source and _same_words(tokens, source.tokens):
            is_as_read = _same_tree(tokens, source.tokens)
            sentence = _update(source, tokens)
            if not is_as_read:  # it is about to get a `# text`
                mark_spaces(sentence)
        else:
            sentence = _build(tokens)
            if is_enhanced:
                _copy_tree_to_deps(sentence)
            if start == 0 and words.indent:
                _set_misc(sentence.rows[0], "SpacesBefore=", _escape_spaces(words.indent))
            for position in range(start, end):
                if position in sources:
                    _inherit(sentence, sources[position], words.offsets[position], leftovers)
            if leftovers:
                _restore_misc(sentence, tokens, words.offsets[start:end], leftovers)
        # A mark is no longer on a sentence's first word if the boundaries have moved.
        if words.enhanced and (
            words.offsets[start] in words.enhanced or not (is_as_read and has_graph(sentence))
        ):
            enhance(sentence)
        indices = words.indices[start:end]
        if confidence:
            for word, index in zip(tokens.first_words(), indices, strict=False):
                if (probability := doc[index]._.head_prob) is not None:
                    _set_misc(sentence.words[word], _CONFIDENCE, f"{probability:.4f}")
        ends_paragraph = bool(_BLANK_LINE.search(tokens.gaps[-1]))
        if len(indices) < len(sentence.words):
            ranges = zip(indices, pairwise(tokens.first_words()), strict=True)
            indices = [index for index, own in ranges for _ in range(*own)]
        yield Exported(sentence, is_as_read, bool(sources), ends_paragraph, indices)


def _copy_tree_to_deps(sentence: Sentence) -> None:
    """A file has an enhanced graph in every sentence or in none, so the tree stands in for one."""
    if NO_HEAD not in sentence.heads:
        for row in sentence.words:
            row[DEPS] = f"{row[HEAD]}:{row[DEPREL]}"


def _escape_spaces(spaces: str) -> str:
    return "".join(_SPACE_ESCAPES.get(space) or f"\\u{ord(space):04X}" for space in spaces)


def _spacing(gap: str) -> str:
    """Return the MISC cell for the whitespace after a token."""
    return "_" if gap == " " else f"SpacesAfter={_escape_spaces(gap)}" if gap else NO_SPACE


def _same_words(tokens: Tokens, read: Tokens) -> bool:
    return tokens.texts == read.texts and tokens.multiwords == read.multiwords


def _same_tree(tokens: Tokens, read: Tokens) -> bool:
    """A Doc that was saved without its root's own label has not changed that."""
    pairs = zip(tokens.labels, read.labels, strict=True)
    return tokens.heads == read.heads and all(now in (then, UD_ROOT) for now, then in pairs)


def _build(tokens: Tokens) -> Sentence:
    """Return the sentence that the tokens alone describe."""
    sentence = Sentence()
    first_words = tokens.first_words()
    heads, labels = _single_tree(tokens)
    forms = list(map(_cell, tokens.texts))
    spacing = [
        _spacing(gap or " " * (text[-1].isspace() or following[0].isspace()))
        for text, gap, following in zip(
            tokens.texts, tokens.gaps, [*tokens.texts[1:], "."], strict=True
        )
    ]
    # By token: its words, if it has several; and the ID of its highest word, which arcs lead to.
    groups, tops = {}, [0, *(word + 1 for word in first_words)]
    for i, multiword in tokens.multiwords.items():
        if (size := len(multiword.forms) - len(multiword.pieces) + 1) > 1:
            last = i + len(multiword.pieces) - 1
            groups[last] = _sharing(tokens.shared.get(last), size)
            tops[last + 1] += [word.label for word in groups[last]].index("")
    unwritten: list[str] = []  # the remaining words of the current multiword token
    for i, form in enumerate(forms):
        first, misc = first_words[i], spacing[i]
        if i in tokens.multiwords:
            multiword = tokens.multiwords[i]
            unwritten = [_cell(form) for form in multiword.forms]
            end = first + len(unwritten)
            after = spacing[i + len(multiword.pieces) - 1]
            row = [f"{first + 1}-{end}", _cell(multiword.surface), *"_______", after]
            sentence.rows.append(row)
            sentence.multiwords.append(Multiword(first, end, row))
        tags = tokens.lemmas[i], tokens.pos[i], tokens.tags[i], tokens.features[i]
        for number, word in enumerate(groups.get(i, _ONE_WORD), first + 1):
            if unwritten:
                form, misc = unwritten.pop(0), "_"
            if number > first + 1:
                tags = word.lemma, word.pos, word.tag, word.morph
            if heads[i] == NO_HEAD:
                head, label = NO_HEAD, "" if word.label else labels[i]
            else:
                # Only the highest word can be the root.
                outside = tops[heads[i]] or (tops[i + 1] if word.label else 0)
                head, label = first + word.head if word.head else outside, word.label or labels[i]
            arc = "_" if head == NO_HEAD else str(head), _label(label)
            row = [str(number), form, *_tag_cells(*tags), *arc, "_", misc]
            sentence.heads.append(head)
            sentence.rows.append(row)
            sentence.words.append(row)
    return sentence


def _sharing(mark: str | None, size: int) -> tuple[SharedWord, ...]:
    """Return the words of a token. Without a mark that fits, the others hang on the first."""
    words = shared_words(mark) if mark else ()
    return words if len(words) == size else (*_ONE_WORD, *[SharedWord("", 1, "dep")] * (size - 1))


@lru_cache(maxsize=1 << 14)
def _tag_cells(lemma: str, pos: str, tag: str, features: str) -> tuple[str, str, str, str]:
    pos, is_in_tag, _ = pos.partition(IN_TAG)
    return (
        _cell(lemma),
        "X" if pos in ("SPACE", "EOL") else pos or "_",
        "_" if is_in_tag and tag == pos else _label(tag),
        _features(features),
    )


def _single_tree(tokens: Tokens) -> tuple[list[int], list[str]]:
    """Return the heads and CoNLL-U's labels, with any further roots attached to the first."""
    heads, labels, root = list(tokens.heads), list(tokens.labels), 0
    for i, head in enumerate(heads):
        if head == 0 and not root:
            root = i + 1
        elif head == 0:
            heads[i], labels[i] = root, "dep"
        elif head > 0 and labels[i] in ("", "root", "ROOT"):
            labels[i] = "dep"
    if fault := dependency_fault(heads):
        opening = " ".join(tokens.texts[:8])
        raise ParsekitError(f"The sentence starting {opening!r} has no valid tree: {fault[1]}.")
    return heads, labels


def _cell(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text
    parts = unwrap(text).replace("\0", "\ufffd").split()
    return unicodedata.normalize("NFC", " ".join(parts)) or "_"


@lru_cache(maxsize=1 << 14)
def _label(text: str) -> str:
    return _cell(text).replace(" ", "_")


@lru_cache(maxsize=1 << 14)
def _features(features: str) -> str:
    """Return spaCy's features in UD's order, which ignores case."""
    pairs = [feature.partition("=") for feature in features.split("|") if feature]
    cells = [f"{name}={','.join(sorted(v.split(','), key=str.lower))}" for name, _, v in pairs]
    return _label("|".join(sorted(cells, key=str.lower)))


def _update(source: Source, tokens: Tokens) -> Sentence:
    """Return the sentence as it was read, with the cells that the Doc has changed since."""
    sentence, read = source
    changes = [
        (column, now, then)
        for column, now, then in (
            (LEMMA, tokens.lemmas, read.lemmas),
            (UPOS, tokens.pos, read.pos),
            (XPOS, tokens.tags, read.tags),
            (FEATS, tokens.features, read.features),
        )
        if now != then
    ]
    if not changes and tokens.shared == read.shared and _same_tree(tokens, read):
        return sentence
    built, first_words = _build(tokens), tokens.first_words()
    for column, now, then in changes:
        for word, value, old in zip(first_words, now, then, strict=False):
            # A Doc that was saved without its own tags has not changed those.
            if value != old and (value or column != UPOS or old in UNIVERSAL_TAGS):
                sentence.words[word][column] = built.words[word][column]
    for i in tokens.shared:  # like a token, a word without one keeps the tags that it was given
        for word in range(first_words[i] + 1, first_words[i + 1]):
            row, new = sentence.words[word], built.words[word]
            row[LEMMA:HEAD] = [new[c] if row[c] == "_" else row[c] for c in range(LEMMA, HEAD)]
    if not _same_tree(tokens, read):
        if has_graph(sentence):  # it described the old tree
            _copy_tree_to_deps(built)
        for row, new in zip(sentence.words, built.words, strict=True):
            row[HEAD:MISC] = new[HEAD:MISC]
            _set_misc(row, _CONFIDENCE, None)
        sentence.heads = built.heads
        sentence.rows = [row for row in sentence.rows if "." not in row[ID]]
    return sentence


def _inherit(
    sentence: Sentence, source: Source, offset: int, leftovers: dict[tuple[int, str], str]
) -> None:
    """Keep what still holds of a sentence whose tokens or boundaries have changed."""
    if not sentence.comments:
        sentence.comments = [c for c in source.sentence.comments if not _TEXT_COMMENT.match(c)]
    read = source.tokens
    for word, start in zip(read.first_words()[:-1], read.offsets(offset), strict=False):
        row = source.sentence.words[word]
        _set_misc(row, "SpaceAfter=", None)
        _set_misc(row, _CONFIDENCE, None)
        leftovers[start, row[FORM]] = row[MISC]


def _restore_misc(
    sentence: Sentence, tokens: Tokens, offsets: list[int], leftovers: dict[tuple[int, str], str]
) -> None:
    for word, offset in zip(tokens.first_words(), offsets, strict=False):
        row = sentence.words[word]
        if (misc := leftovers.pop((offset, row[FORM]), "_")) != "_":
            if "SpacesAfter=" in misc:  # the file's own says more than its `# text` could
                _set_misc(row, "SpacesAfter=", None)
            row[MISC] = misc if row[MISC] == "_" else f"{misc}|{row[MISC]}"


def _set_misc(row: Row, prefix: str, value: str | None) -> None:
    if value is None and prefix not in row[MISC]:
        return
    items = [item for item in row[MISC].split("|") if item != "_" and not item.startswith(prefix)]
    row[MISC] = "|".join(items if value is None else [*items, prefix + value]) or "_"
