"""`doc.noun_chunks` for Universal Dependencies labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from spacy.attrs import DEP
from spacy.tokens import Doc, Span, Token
from spacy.vocab import Vocab

# spaCy's rules for these languages expect other labels, of which these are the commonest.
_OTHER_SCHEMES = {
    "en": ("dobj", "pobj", "prep", "nsubjpass", "poss", "attr", "dative", "relcl", "npadvmod"),
    "de": ("sb", "oa", "nk", "mo", "pd", "oc"),
}
_NOMINAL = frozenset(["NOUN", "PROPN", "PRON"])
_INSIDE = frozenset(["det", "amod", "compound", "nummod", "flat", "fixed", "goeswith", "advmod"])
_INSIDE_SUBTYPES = frozenset(["nmod:poss", "nmod:desc"])


def _is_inside(token: Token) -> bool:
    """Say whether a word belongs to the base noun phrase of its head."""
    return token.dep_.partition(":")[0] in _INSIDE or token.dep_ in _INSIDE_SUBTYPES


def _chunk(head: Token) -> tuple[int, int]:
    start, end = head.i, head.i + 1
    # A predicate's subject and copula hang on the noun too, so stop at the first outsider.
    for child in reversed(list(head.lefts)):
        if child.dep_ != "punct" and not child.is_space:
            if not _is_inside(child):
                break
            start = min(word.i for word in child.subtree if not word.is_space)
    for child in head.rights:
        if child.dep_.partition(":")[0] in ("flat", "goeswith"):
            end = child.i + 1
    return start, end


@dataclass
class NounChunks:
    """Uses the language's own rules on a Doc that has their labels."""

    own_rules: Callable | None
    own_labels: tuple[str, ...]

    def __call__(self, doclike: Doc | Span) -> Iterator[tuple[int, int, int]]:
        doc = doclike.doc
        if self.own_rules is not None:
            used = {doc.vocab.strings[key] for key in set(doc.to_array(DEP).tolist())} - {""}
            if not used or not used.isdisjoint(self.own_labels):
                yield from self.own_rules(doclike)
                return
        heads = [word for word in doclike if word.pos_ in _NOMINAL and not _is_inside(word)]
        label, covered = doc.vocab.strings.add("NP"), 0
        for start, end in sorted(map(_chunk, heads), key=lambda chunk: (chunk[0], -chunk[1])):
            if start >= covered:
                covered = end
                yield start, end, label


def use_ud_noun_chunks(vocab: Vocab) -> None:
    """Set the rules on the vocabulary, from which Docs take them, also after `n_process`."""
    rules = vocab.get_noun_chunks  # type: ignore[attr-defined]
    if not isinstance(rules, NounChunks) and (rules is None or vocab.lang in _OTHER_SCHEMES):
        vocab.get_noun_chunks = NounChunks(rules, _OTHER_SCHEMES.get(vocab.lang, ()))  # type: ignore[assignment]
