"""What all dependency parsers share: gold arcs from a Doc, and predicted arcs onto one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from spacy.attrs import DEP, HEAD
from spacy.scorer import Scorer as SpacyScorer
from spacy.training import Example

from ...array_types import Floats, Ints
from ...trees import NO_HEAD, ROOT
from ..base import Gold, Labels, Scorer, Scores, State, Task
from ..gold import Reference
from ..sentences import Sentences
from .relations import Exclusions

# The label of whitespace, and of the arcs that join the pieces of a split sentence.
UNSPECIFIED = "dep"


class Arcs(NamedTuple):
    """One sentence's heads (0 for the root) and label numbers. In gold, -1 is not annotated.

    The root's label is not among a task's labels, so no other word can be given it.
    """

    heads: Ints
    labels: Ints


class HasArcs(Protocol):
    """A parse that holds the fields of `Arcs`, and perhaps more."""

    @property
    def heads(self) -> Ints: ...

    @property
    def labels(self) -> Ints: ...


ArcParse = TypeVar("ArcParse", bound=HasArcs)


def read_arcs(reference: Reference, labels: Labels) -> list[Arcs | None]:
    """Return each sentence's gold arcs, or None if it has none, and add their labels."""
    sentences, words = reference.sentences, np.arange(len(reference.heads))
    heads, firsts = reference.heads, sentences.first_words
    inside = (heads >= 0) & (firsts[heads] == firsts)
    heads = np.where(heads == words, 0, np.where(inside, heads - firsts + 1, NO_HEAD))
    names, ids = reference.column(DEP)
    labelled = np.zeros(len(names), dtype=bool)
    labelled[ids[heads > 0]] = True
    numbers = [
        labels.add(name) if used and name.upper() != ROOT else -1
        for name, used in zip(names, labelled, strict=True)
    ]
    gold = np.where(heads > 0, np.array(numbers, dtype=np.int64)[ids], -1)
    return [
        Arcs(*pair) if pair[0].max() >= 0 else None
        for pair in zip(sentences.split(heads), sentences.split(gold), strict=True)
    ]


def write_arcs(sentences: Sentences, parses: Sequence[HasArcs], labels: Labels) -> None:
    text = sentences.text
    root, unspecified = text.intern(ROOT), text.intern(UNSPECIFIED)
    local = np.concatenate([parse.heads for parse in parses] or [text.tokens])
    numbers = np.concatenate([parse.labels for parse in parses] or [text.tokens])
    roots = (local == 0).nonzero()[0]
    heads, numbers[roots] = sentences.first_words + local - 1, 0
    keys = labels.hashes(numbers, text.vocabs) if labels else np.full_like(text.orths, unspecified)
    heads[roots], keys[roots] = roots, root
    # The later pieces of a split sentence hang from its first.
    for piece in sentences.continues.nonzero()[0].tolist():
        heads[roots[piece]], keys[roots[piece]] = heads[roots[piece - 1]], unspecified
    tokens = text.tokens
    if len(text.whitespace):
        tokens, own = np.arange(text.token_bounds[-1]), _whitespace_heads(sentences)
        places = text.tokens.searchsorted(text.whitespace)
        heads = np.insert(text.tokens[heads], places, own)
        keys = np.insert(keys, places, np.uint64(unspecified))
        keys[heads == tokens] = root
    text.stage(HEAD, (heads - tokens).view(np.uint64))
    text.stage(DEP, keys)


def _whitespace_heads(sentences: Sentences) -> Ints:
    """The word before in the sentence, else the word after, else the sentence's first token."""
    text = sentences.text
    starts = np.append(np.flatnonzero(sentences.token_starts), text.token_bounds[-1])
    sentence = starts.searchsorted(text.whitespace, side="right") - 1
    first, end = starts[sentence], starts[sentence + 1]
    words = np.concatenate([[-1], text.tokens, [starts[-1]]])
    following = words.searchsorted(text.whitespace)
    before, after = words[following - 1], words[following]
    return np.where(before >= first, before, np.where(after < end, after, first))


class DependencyTask(Task[Gold, ArcParse, Scorer]):
    """A task that writes heads and dependency labels."""

    name = "dependencies"
    needs = "dependency trees"

    # A model that was saved without any keeps none, also after fine-tuning.
    exclusions = Exclusions()

    @property
    def label_names(self) -> list[str]:
        return [ROOT, *self.labels]

    def read_arcs(self, reference: Reference) -> list[Arcs | None]:
        golds = read_arcs(reference, self.labels)
        self.exclusions.allow(filter(None, golds))
        return golds

    def learn_exclusions(self, trees: Iterable[tuple[Ints, Ints]]) -> None:
        self.exclusions = Exclusions.learn(trees, self.labels.names)

    def best_labels(
        self, scores: Floats, heads: Ints, lengths: Ints, fixed: Mapping[int, int] | None = None
    ) -> Ints:
        """Label the words of some sentences, which lie end to end, within the `exclusions`."""
        firsts = (lengths.cumsum() - lengths).repeat(lengths)
        siblings = np.where(heads > 0, firsts + heads, -1)
        return self.exclusions.best_labels(scores, siblings, fixed or {})

    def state(self) -> State:
        return {"exclusions": self.exclusions.pairs} if len(self.exclusions.pairs) else {}

    def restore(self, state: State) -> None:
        self.exclusions = Exclusions(state.get("exclusions"))

    def annotate(self, sentences: Sentences, parses: Sequence[ArcParse]) -> None:
        write_arcs(sentences, parses, self.labels)

    def score(self, examples: Sequence[Example]) -> Scores:
        from ...treebanks.conllu.docs import score_dependencies

        # `spacy evaluate` prints only spaCy's own scores, so give those too, as it defines them.
        stock = SpacyScorer.score_deps(
            examples,
            "dep",
            getter=lambda token, _: token.dep_.lower(),
            ignore_labels=("p", "punct"),
        )
        return {**score_dependencies(examples), **stock}
