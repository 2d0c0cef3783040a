"""Enhanced Universal Dependencies (Schuster and Manning, 2016), by rule from a basic tree.

The rules read universal relations and features alone, so they serve any language. They make no
empty nodes.
"""

from __future__ import annotations

import unicodedata

import regex

from ..formats.conllu import DEPREL, DEPS, FEATS, FORM, ID, LEMMA, UPOS, XPOS, Sentence

#: A word's heads, counted from 1 with 0 for the root, each with its label.
Heads = list[tuple[int, str]]

_SUBJECTS = ("nsubj", "csubj")
# The relations that take a marker's lemma into their label, and the relations of their markers.
_MARKERS = {
    "nmod": ("case",),
    "obl": ("case",),
    "acl": ("mark", "case"),
    "advcl": ("mark", "case"),
    "conj": ("cc",),
}
_NOT_SHARED = ("conj", "parataxis", "dep", "punct", "goeswith", "fixed")
_SYMBOLS = {"&": "and", "/": "slash", "+": "plus", "@": "at"}
# What UD allows as a marker in a label.
_LETTERS = regex.compile(r"[\p{Ll}\p{Lm}\p{Lo}\p{M}]+(_[\p{Ll}\p{Lm}\p{Lo}\p{M}]+)*")


def enhance(sentence: Sentence) -> Sentence:
    """Replace a sentence's DEPS and empty nodes by the graph that its tree gives."""
    for row, heads in zip(sentence.words, _Enhancer(sentence).graph(), strict=True):
        row[DEPS] = format_heads(heads)
    sentence.rows = [row for row in sentence.rows if "." not in row[ID]]
    return sentence


def has_graph(sentence: Sentence) -> bool:
    return any(row[DEPS] != "_" for row in sentence.words)


def read_graph(sentence: Sentence) -> list[Heads]:
    """Return each word's DEPS. Arcs from empty nodes are left out, as UD's scorer does."""
    known = {str(word): word for word in range(len(sentence.words) + 1)}
    cells = ((arc.partition(":") for arc in row[DEPS].split("|")) for row in sentence.words)
    return [[(known[head], label) for head, _, label in arcs if head in known] for arcs in cells]


def graph_of(sentence: Sentence) -> list[Heads]:
    """Return the graph that a sentence has, or else the one that its tree gives."""
    return read_graph(sentence) if has_graph(sentence) else _Enhancer(sentence).graph()


def format_heads(heads: Heads) -> str:
    return "|".join(f"{head}:{label}" for head, label in heads) or "_"


class _Enhancer:
    """One sentence's tree, and the graph that grows from it. Lists have the root at index 0."""

    def __init__(self, sentence: Sentence) -> None:
        self.rows = [[], *sentence.words]
        self.heads = [0, *sentence.heads]
        self.labels = ["", *(row[DEPREL] for row in sentence.words)]
        self.relations = [label.partition(":")[0] for label in self.labels]
        self.children: list[list[int]] = [[] for _ in self.rows]
        #: For each word, its label under each of its heads; and the same arcs by their heads.
        self.above: list[dict[int, str]] = [{} for _ in self.rows]
        self.below: list[dict[int, str]] = [{} for _ in self.rows]
        for word, head in enumerate(sentence.heads, 1):
            if head >= 0:
                self.children[head].append(word)

    def graph(self) -> list[Heads]:
        # From the top down, so that what a word has been given is passed on to those below it.
        order = [word for word, head in enumerate(self.heads) if word and head <= 0]
        for word in order:
            order += self.children[word]
            if self.heads[word] >= 0:
                self._add(self.heads[word], word, self._marked(self.labels[word], word))
        for word in order:
            if self.relations[word] == "conj":
                self._share_head(word)
        for word in order:
            if self.relations[word] == "conj":
                self._share_subject(word)
            if not self._dependents(word, *_SUBJECTS):
                self._control(word)
        for word in order:
            if self.labels[word].endswith(":relcl") and self.heads[word] > 0:
                self._relativize(word)
        return [sorted(heads.items()) for heads in self.above[1:]]

    def _add(self, head: int, word: int, label: str) -> None:
        if head != word and head not in self.above[word]:
            self.above[word][head] = self.below[head][word] = label

    def _children(self, word: int, *relations: str) -> list[int]:
        return [child for child in self.children[word] if self.relations[child] in relations]

    def _dependents(self, word: int, *relations: str) -> Heads:
        return [arc for arc in self.below[word].items() if arc[1].partition(":")[0] in relations]

    def _marked(self, label: str, word: int) -> str:
        """Return `obl:in` for the `obl` of "in spring", and `conj:and` for a `conj` after "and"."""
        if label not in _MARKERS:
            return label
        markers = [one for one in self.children[word] if self.labels[one] in _MARKERS[label]]
        if not markers and label == "conj":  # in "a, b and c", b takes the conjunction of c
            later = (one for one in self._children(self.heads[word], "conj") if one > word)
            markers = [marker for one in later for marker in self._children(one, "cc")][:1]
        if not markers and label == "advcl":  # "when" is an adverb
            markers = [one for one in self._children(word, "advmod") if self._has_type(one, "Int")]
        if not markers:
            return label
        marker = markers[-1 if label in ("nmod", "obl") else 0]
        parts = [self.rows[one] for one in (marker, *self._children(marker, "fixed"))]
        # Verbs and fixed expressions keep their forms: "including", "according to".
        is_frozen = len(parts) > 1 or parts[0][UPOS] == "VERB" or parts[0][LEMMA] == "_"
        names = [row[FORM if is_frozen else LEMMA] for row in parts]
        name = "_".join(_SYMBOLS.get(name) or name.rstrip("'’.") for name in names)
        name = unicodedata.normalize("NFC", name.lower().replace(" ", "_"))
        return f"{label}:{name}" if _LETTERS.fullmatch(name) else label

    def _share_head(self, conjunct: int) -> None:
        """In "eats fish and rice", rice is an object too."""
        first = self.heads[conjunct]
        for head, label in list(self.above[first].items()):
            relation = label.partition(":")[0]
            if head and relation not in _NOT_SHARED:
                is_plain = self.labels[first] in _MARKERS or self.relations[first] == "conj"
                own = self._marked(relation, conjunct) if is_plain else relation
                self._add(head, conjunct, label if own == relation else own)

    def _share_subject(self, conjunct: int) -> None:
        """In "she came and saw", she is the subject of saw."""
        first = self.heads[conjunct]
        if self._dependents(conjunct, *_SUBJECTS, "expl") or self.relations[first] == "xcomp":
            return
        if "Mood=Imp" in self.rows[conjunct][FEATS]:
            return
        for subject, label in self._dependents(first, *_SUBJECTS):
            if label.endswith(":pass") or ":" not in label:
                label = label.partition(":")[0] + ":pass" * self._is_passive(conjunct)
            self._add(conjunct, subject, label)

    def _is_passive(self, word: int) -> bool:
        return "Voice=Pass" in self.rows[word][FEATS] or "aux:pass" in self.below[word].values()

    def _control(self, word: int) -> None:
        """An `xcomp` has its head's object as its subject, or else its head's subject."""
        for head, label in list(self.above[word].items()):
            if label.partition(":")[0] == "xcomp":
                objects = self._dependents(head, "iobj") or self._dependents(head, "obj")
                for subject, own in objects or self._dependents(head, *_SUBJECTS):
                    kind = "csubj" if own.startswith("csubj") else "nsubj"
                    self._add(word, subject, f"{kind}:xsubj")

    def _relativize(self, clause: int) -> None:
        """In "the boy who lived", boy takes the place of who, which becomes its `ref`."""
        noun, inside = self.heads[clause], [clause]
        for word in inside:
            inside += [one for one in self.children[word] if ":relcl" not in self.labels[one]]
        pronoun = min((word for word in inside if self._has_type(word, "Rel")), default=None)
        if pronoun is None:
            self._fill_gap(clause, noun)
        elif pronoun != clause:
            for head, label in self.above[pronoun].items():
                del self.below[head][pronoun]
                self._add(head, noun, "obl" if label == "advmod" else label)
            self.above[pronoun] = {}
            self._add(noun, pronoun, "ref")

    def _fill_gap(self, clause: int, noun: int) -> None:
        """In "the book I want to read", book is the object of the verb that lacks one."""
        verb = clause
        while not self._children(verb, "obj") and (lower := self._children(verb, "xcomp")):
            verb = lower[0]
        is_transitive = self.rows[verb][UPOS] == "VERB" and not self._is_passive(verb)
        is_stranded = any(self.rows[one][UPOS] == "ADP" for one in self._children(verb, "obl"))
        has_gap = not is_stranded and not self._children(verb, "obj", "ccomp")
        if is_transitive and has_gap and self._children(clause, *_SUBJECTS):
            self._add(verb, noun, "obj")

    def _has_type(self, word: int, kind: str) -> bool:
        """Say whether a word has a `PronType`. Without features, any Penn wh-tag will do."""
        row = self.rows[word]
        if row[FEATS] == "_":
            return row[XPOS] in ("WDT", "WP", "WP$", "WRB")
        return any(one.startswith("PronType=") and kind in one for one in row[FEATS].split("|"))
