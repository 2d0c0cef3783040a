"""What the user already knows about a Doc's trees, stored on it and read back by sentence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc, Span, Token

from ..array_types import Ints
from ..errors import ParsekitError
from ..text.doc_batch import DocBatch
from ..text.sentences import Sentences
from ..trees import ROOT, Constituent

# Plain data by character offset, so that it survives saving and is checked after retokenizing.
KEY = "parsekit_constraints"


def constrain(
    doc: Doc,
    *,
    heads: Mapping[int, int] | None = None,
    labels: Mapping[int, str] | None = None,
    brackets: Iterable[Span] = (),
) -> Doc:
    """Tell the parsers what you know about `doc`, in place of any earlier call, and return it.

    doc: a Doc that is about to be parsed, such as `nlp.make_doc` returns.
    heads: maps a token's index to its head's, and a root's to its own.
    labels: maps a token's index to its dependency label.
    brackets: spans of `doc`. Each becomes a constituent, with the span's label if it has one, and
        one subtree of the dependency tree.
    """
    if not isinstance(doc, Doc):
        raise ParsekitError(f"constrain takes a Doc, not {type(doc).__name__}: use nlp.make_doc.")
    arcs = {_word(doc, index): _word(doc, head) for index, head in (heads or {}).items()}
    names = {}
    for index, label in (labels or {}).items():
        word = _word(doc, index)
        if not isinstance(label, str) or not label:
            raise ParsekitError(f'The label of "{word}" is {label!r}, but must be a name.')
        if label.upper() != ROOT:
            names[word] = label
        elif arcs.setdefault(word, word) != word:
            raise ParsekitError(f'"{word}" has the label {label}, but the head "{arcs[word]}".')
    spans = []
    for span in brackets:
        if not isinstance(span, Span) or span.doc is not doc:
            raise ParsekitError(f"The bracket {span!r} must be a Span of the Doc, like doc[2:5].")
        if all(token.is_space for token in span):
            raise ParsekitError(f"The bracket doc[{span.start}:{span.end}] holds no word.")
        spans.append([span.start_char, span.end_char, span.label_])
    doc.user_data.pop(KEY, None)
    if arcs or names or spans:
        doc.user_data[KEY] = {
            "heads": [[word.idx, head.idx] for word, head in arcs.items()],
            "labels": [[word.idx, label] for word, label in names.items()],
            "brackets": spans,
        }
    return doc


def _word(doc: Doc, index: object) -> Token:
    if not isinstance(index, int | np.integer) or not 0 <= index < len(doc):
        raise ParsekitError(
            f"{index!r} is not the index of a token: give token.i, from 0 to {len(doc) - 1}."
        )
    token = doc[int(index)]
    if token.is_space:
        raise ParsekitError(f"Token {index} is whitespace, which takes no part in a tree.")
    return token


@dataclass
class Constraints:
    """The constraints on one sentence. Arcs count words from 1, and brackets from 0."""

    words: list[str]
    heads: dict[int, int] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    brackets: list[Constituent] = field(default_factory=list)

    def word(self, number: int) -> str:
        return f'"{self.words[number - 1]}" (word {number})'

    def phrase(self, start: int, end: int) -> str:
        return _quote(self.words[start:end])

    def conflict(self, descriptions: Iterable[str], tree: str = "tree") -> ParsekitError:
        return ParsekitError(
            f"No {tree} of the sentence {_quote(self.words)} meets these constraints: "
            f"{'; '.join(descriptions)}. Remove or change one of them."
        )


# For each sentence of a batch, its constraints if it has any; None if no sentence has.
BatchConstraints = Sequence[Constraints | None] | None


def _quote(words: list[str]) -> str:
    return f'"{" ".join(words if len(words) <= 12 else [*words[:6], "...", *words[-5:]])}"'


class _Constraint(NamedTuple):
    """A dependent and its head, a word twice, or a bracket's first and last, in a `DocBatch`."""

    kind: str
    first: int
    second: int
    label: str = ""


def _constraints(text: DocBatch, entities: bool, arcs: bool) -> Iterator[_Constraint]:
    for number, doc in enumerate(text.docs):
        stored = doc.user_data.get(KEY)
        if not stored and not entities:
            continue
        offset = int(text.token_bounds[number])
        # An entity of one word is a subtree of any tree.
        spans = [(ent.start, ent.end, "", 2) for ent in doc.ents] if entities else []
        if stored:
            starts = {token.idx: token.i for token in doc}
            ends = {token.idx + len(token): token.i + 1 for token in doc}
            for start, end, label in stored["brackets"]:
                spans.append((_token(doc, starts, start), _token(doc, ends, end), label, 1))
            for kind in ("heads", "labels") if arcs else ():
                for start, value in stored[kind]:
                    other, label = (value, "") if kind == "heads" else (start, value)
                    tokens = [offset + _token(doc, starts, char) for char in (start, other)]
                    first, second = text.tokens.searchsorted(tokens).tolist()
                    yield _Constraint(kind, first, second, label)
        for start, end, label, fewest in spans:
            first, after = text.tokens.searchsorted([offset + start, offset + end]).tolist()
            if after - first >= fewest:
                yield _Constraint("brackets", first, after - 1, label)


def _token(doc: Doc, tokens: dict[int, int], char: int) -> int:
    if char not in tokens:
        raise ParsekitError(
            f'A constraint near "{doc.text[max(char - 20, 0) : char + 20]}" no longer falls on a '
            "token's edge. Call constrain again after changing the tokens."
        )
    return tokens[char]


def close_boundaries(text: DocBatch, known: Ints, *, entities: bool, arcs: bool) -> None:
    """Rule out a sentence start within a constraint, unless the Doc already has one there."""
    found = list(_constraints(text, entities, arcs))
    if found:
        preset = np.zeros(len(text), dtype=bool)
        preset[text.words_after(np.flatnonzero(text.preset == 1))] = True
        for _, first, second, _ in found:
            within = slice(min(first, second) + 1, max(first, second) + 1)
            known[within] = np.where(preset[within], 1, -1)


def read_constraints(
    sentences: Sentences, *, entities: bool, arcs: bool
) -> list[Constraints | None] | None:
    """Return each sentence's constraints, or None if there are none at all."""
    found = list(_constraints(sentences.text, entities, arcs))
    if not found:
        return None
    by_sentence: list[Constraints | None] = [None] * len(sentences)
    forms = sentences.text.forms
    for kind, first, second, label in found:
        number = int(sentences.bounds.searchsorted(min(first, second), side="right")) - 1
        start, end = sentences.bounds[number : number + 2].tolist()
        is_root = kind == "heads" and first == second
        if max(first, second) >= end or (is_root and sentences.continues[number]):
            raise _divided(
                sentences, first, second, too_long=sentences.continues[number + (not is_root)]
            )
        own = by_sentence[number] or Constraints(forms.words(start, end))
        by_sentence[number] = own
        if kind == "brackets":
            own.brackets.append(Constituent(first - start, second + 1 - start, label))
        elif kind == "labels":
            own.labels[first - start + 1] = label
        else:
            own.heads[first - start + 1] = 0 if is_root else second - start + 1
    return by_sentence


def _divided(sentences: Sentences, first: int, second: int, *, too_long: bool) -> ParsekitError:
    forms = sentences.text.forms
    words = " and ".join(f'"{forms.types[forms.ids[word]]}"' for word in sorted({first, second}))
    if too_long:
        return ParsekitError(
            f"The constraint on {words} cannot be met, because the sentence is longer than "
            "max_length and is parsed in parts. Raise max_length."
        )
    return ParsekitError(
        f"A head, bracket or entity joins {words}, but the Doc has them in different sentences. "
        "Remove the constraint, or the sentence boundary between them."
    )
