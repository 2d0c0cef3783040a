"""`doc.noun_chunks` for Universal Dependencies labels.

Docs take their rules from their vocabulary, which may serve parsers of two schemes. So the rules
look at each Doc, and leave one that has the language's own labels to spaCy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from spacy.attrs import DEP
from spacy.errors import Errors
from spacy.tokens import Doc, Span, Token
from spacy.vocab import Vocab

from ..compat.vocabularies import replace_chunk_rules

#: Yields the start, end and label of each chunk.
Rules = Callable[[Doc | Span], Iterable[tuple[int, int, int]]]

# The languages in which spaCy's rules miss UD's objects or obliques. In two they expect other
# labels, of which these are the commonest.
_OWN_LABELS: dict[str, tuple[str, ...]] = {
    "en": (
        *("dobj", "pobj", "prep", "nsubjpass", "poss", "attr", "dative", "relcl", "npadvmod"),
        *("acomp", "agent", "auxpass", "intj", "neg", "oprd", "pcomp", "prt", "quantmod"),
    ),
    "de": ("sb", "oa", "nk", "mo", "pd", "oc"),
    **dict.fromkeys(["fa", "id", "ja", "ms", "nb", "sv"], ()),
}
# Relations that only UD has. So has any of its relations with a subtype.
_UD_ONLY = frozenset(
    ["obj", "iobj", "obl", "cop", "flat", "fixed", "goeswith", "discourse", "vocative", "list"]
)
_UD_RELATIONS = _UD_ONLY.union(
    ("acl", "advcl", "advmod", "amod", "appos", "aux", "case", "cc", "ccomp", "clf", "compound"),
    ("conj", "csubj", "dep", "det", "dislocated", "expl", "mark", "nmod", "nsubj", "nummod"),
    ("orphan", "parataxis", "punct", "reparandum", "root", "ROOT", "xcomp"),
)
# spaCy's English pipelines give each token with one of these tags the feature PunctType.
_TYPED_PUNCTUATION = frozenset([".", ",", "``", "''"])

_NOMINAL = frozenset(["NOUN", "PROPN", "PRON"])
_INSIDE = frozenset(["det", "amod", "compound", "nummod", "flat", "fixed", "goeswith", "advmod"])
_INSIDE_SUBTYPES = frozenset(["nmod:poss", "nmod:desc"])
_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’", "«": "»", "‹": "›", "„": "“", "``": "''"}
_PAIRS = {**_QUOTES, "(": ")", "[": "]", "{": "}"}
_CLOSERS = frozenset(_PAIRS.values())


@dataclass(frozen=True)
class NounChunks:
    """Chunks by UD's labels, or by the language's own rules on a Doc that has their labels."""

    own_rules: Rules | None
    # Empty if the language's own rules are for UD too. Their chunks then stay, and ours are added.
    own_labels: tuple[str, ...]
    # Whether a Doc that shows no sign of its scheme is taken for UD.
    expects_ud: bool = True

    def __call__(self, doclike: Doc | Span) -> Iterator[tuple[int, int, int]]:
        if self.own_rules is None:
            if self.expects_ud or _is_ud(doclike.doc, ()):
                return _ud_chunks(doclike)
            raise NotImplementedError(Errors.E894.format(lang=doclike.vocab.lang))
        is_ud = _is_ud(doclike.doc, self.own_labels)
        if not (self.expects_ud if is_ud is None else is_ud):
            return iter(self.own_rules(doclike))
        if self.own_labels:
            return _ud_chunks(doclike)
        own = list(self.own_rules(doclike))
        taken = {i for start, end, _ in own for i in range(start, end)}
        missed = [chunk for chunk in _ud_chunks(doclike) if taken.isdisjoint(range(*chunk[:2]))]
        return iter(sorted(own + missed))


def use_ud_noun_chunks(vocab: Vocab) -> None:
    """Set the rules on the vocabulary of a parser, from which new Docs take them."""
    vocab.get_noun_chunks = _with_ud(vocab.get_noun_chunks, vocab.lang, expects_ud=True)  # type: ignore[arg-type, assignment]


def share_ud_noun_chunks(docs: Iterable[Doc], vocab: Vocab) -> None:
    """Give the rules of a parser's `vocab` to Docs that were made before it, or with another.

    A Doc's copies take the rules of its vocabulary, so that gets them too. A Doc's own rules stay.
    """
    rules = vocab.get_noun_chunks
    if isinstance(rules, NounChunks) and rules.expects_ud:
        for doc in docs:
            if (own := doc.noun_chunks_iterator) is not rules:
                use_ud_noun_chunks(doc.vocab)
                shared = doc.vocab.get_noun_chunks
                if getattr(own, "own_rules", own) is getattr(shared, "own_rules", shared):
                    doc.noun_chunks_iterator = shared


def offer_ud_noun_chunks() -> None:
    """Give the rules to the whole process, for the Docs that show UD's labels."""
    replace_chunk_rules(partial(_with_ud, expects_ud=False), _OWN_LABELS)


def _with_ud(rules: Rules | None, language: str, *, expects_ud: bool) -> Rules:
    if isinstance(rules, NounChunks):
        return replace(rules, expects_ud=True) if expects_ud and not rules.expects_ud else rules
    if rules is None or language in _OWN_LABELS:
        return NounChunks(rules, _OWN_LABELS.get(language, ()), expects_ud)
    return rules


def _ud_chunks(doclike: Doc | Span) -> Iterator[tuple[int, int, int]]:
    heads = [word for word in doclike if word.pos_ in _NOMINAL and not _is_inside(word)]
    label, covered = doclike.doc.vocab.strings.add("NP"), 0
    for start, end in sorted(map(_chunk, heads), key=lambda chunk: (chunk[0], -chunk[1])):
        if start >= covered:
            covered = end
            yield start, end, label


def _is_ud(doc: Doc, own_labels: tuple[str, ...]) -> bool | None:
    """Say whether a Doc is parsed in UD's scheme, or in that of `own_labels`; None if in doubt."""
    used = {doc.vocab.strings[key] for key in set(doc.to_array(DEP).tolist())} - {""}
    if not used or not used.isdisjoint(own_labels):
        return False
    universal = {label for label in used if label.partition(":")[0] in _UD_RELATIONS}
    if any(label in _UD_ONLY or ":" in label for label in universal):
        return True
    if not own_labels:
        return universal == used or None
    has_features = doc.has_annotation("MORPH")
    for token in doc:
        if token.dep_ == "case" and token.i < token.head.i:
            return True
        if (
            token.tag_ in _TYPED_PUNCTUATION
            and has_features
            and not token.morph.get("PunctType", [])
        ):
            return True
    # UD hangs a conjunction on the word after it, and spaCy's English on the word before.
    for token in doc:
        if token.dep_ == "cc" and (token.head.i < token.i or token.head.dep_ == "conj"):
            return token.i < token.head.i
    return None


def _is_inside(token: Token) -> bool:
    """Say whether a word belongs to the base noun phrase of its head."""
    return token.dep_.partition(":")[0] in _INSIDE or token.dep_ in _INSIDE_SUBTYPES


def _chunk(head: Token) -> tuple[int, int]:
    doc, start, end = head.doc, head.i, head.i + 1
    inside: list[Token] = []
    # A predicate's subject and copula hang on the noun too, so stop at the first outsider.
    for child in reversed(list(head.lefts)):
        if child.dep_ != "punct" and not child.is_space:
            if not _is_inside(child):
                break
            inside.append(child)
    # So do the adverbs of its clause: "also a good cook". Those after a determiner are its own.
    while inside and inside[-1].dep_.partition(":")[0] == "advmod":
        inside.pop()
    if inside:
        words = (word for word in inside[-1].subtree if not (word.is_space or word.text in _PAIRS))
        start = min([inside[-1].i, *(word.i for word in words)])
    for child in head.rights:
        if child.dep_.partition(":")[0] in ("flat", "goeswith"):
            end = child.i + 1
    return _with_both_marks(doc, start, end, head.i)


def _with_both_marks(doc: Doc, start: int, end: int, head: int) -> tuple[int, int]:
    """Give a chunk both of a pair of quotes or brackets, or else neither."""
    opened: list[Token] = []
    for token in doc[start:end]:
        if not _is_mark(token):
            continue
        if opened and token.text == _PAIRS[opened[-1].text]:
            opened.pop()
        elif _opens(token):
            opened.append(token)
        elif start and _PAIRS.get(doc[start - 1].text) == token.text and _opens(doc[start - 1]):
            start -= 1
        elif token.i < head:
            start = token.i + 1
    for token in reversed(opened):
        # American style puts a comma or period before the closing quote.
        closing = end + (end < len(doc) and doc[end].text in (",", ".", "!", "?"))
        if closing < len(doc) and doc[closing].text == _PAIRS[token.text]:
            end = closing + 1
        else:
            return (max(start, token.i + 1), end) if token.i < head else (start, token.i)
    return start, end


def _is_mark(token: Token) -> bool:
    """A possessive's apostrophe and an inch sign are not punctuation."""
    return (token.text in _PAIRS or token.text in _CLOSERS) and token.dep_ == "punct"


def _opens(token: Token) -> bool:
    """A straight quote closes if it stands at the end of a word, or else if it is tagged so."""
    if token.text not in _PAIRS or token.text not in _CLOSERS:
        return token.text in _PAIRS
    after_space = not token.i or bool(token.nbor(-1).whitespace_)
    return after_space if after_space != bool(token.whitespace_) else token.tag_ != "''"
