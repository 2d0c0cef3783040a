"""What all dependency parsers share: their arcs, and how those are written onto a Doc."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from spacy.attrs import DEP, HEAD
from spacy.scorer import Scorer
from spacy.training import Example

from ...array_types import Floats, Ints
from ...text.sentences import Sentences
from ...trees import ROOT
from ..base import Scores, State, Task
from .relations import Exclusions

# The label of whitespace, and of the arcs that join the pieces of a split sentence.
UNSPECIFIED = "dep"


class Arcs(NamedTuple):
    """Each word's head in its sentence (0 for the root), its label, and perhaps a probability.

    The root's label is not among a task's labels, so no other word can be given it. In gold, -1 is
    not annotated.
    """

    heads: Ints
    labels: Ints
    probabilities: Floats | None = None


def _whitespace_heads(sentences: Sentences) -> Ints:
    """The word before in the sentence, else the word after, else the sentence's first token."""
    text = sentences.text
    starts = np.append(np.flatnonzero(sentences.token_starts()), text.token_bounds[-1])
    sentence = starts.searchsorted(text.whitespace, side="right") - 1
    first, end = starts[sentence], starts[sentence + 1]
    words = np.concatenate([[-1], text.tokens, [starts[-1]]])
    following = words.searchsorted(text.whitespace)
    before, after = words[following - 1], words[following]
    return np.where(before >= first, before, np.where(after < end, after, first))


class DependencyTask(Task[Arcs]):
    """A task that writes heads and dependency labels."""

    name = "dependencies"
    needs = "dependency trees"
    empty = Arcs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
    # A model that was saved without any keeps none, also after fine-tuning.
    exclusions = Exclusions()

    @property
    def label_names(self) -> list[str]:
        return [ROOT, *self.labels]

    def state(self, layer: str) -> State:
        return {"exclusions": self.exclusions.pairs} if len(self.exclusions.pairs) else {}

    def restore(self, layer: str, state: State) -> None:
        self.exclusions = Exclusions(state.get("exclusions"))

    def annotate(self, sentences: Sentences, parse: Arcs) -> None:
        text, roots = sentences.text, (parse.heads == 0).nonzero()[0]
        keys = self.layers[0].labels.keys(text.vocabs)[parse.labels]
        root = text.intern(ROOT)
        heads = sentences.bounds[:-1].repeat(sentences.lengths) + parse.heads - 1
        heads[roots], keys[roots], tokens = roots, root, text.tokens
        # The later pieces of a split sentence hang from its first.
        for piece in sentences.continues.nonzero()[0].tolist():
            heads[roots[piece]] = heads[roots[piece - 1]]
            keys[roots[piece]] = text.intern(UNSPECIFIED)
        if len(text.whitespace):
            tokens, own = np.arange(text.token_bounds[-1]), _whitespace_heads(sentences)
            places = text.tokens.searchsorted(text.whitespace)
            heads = np.insert(text.tokens[heads], places, own)
            keys = np.insert(keys, places, np.uint64(text.intern(UNSPECIFIED)))
            keys[heads == tokens] = root
        text.columns[HEAD], text.columns[DEP] = (heads - tokens).view(np.uint64), keys

    def score(self, examples: Sequence[Example]) -> Scores:
        from ...treebanks.conllu.docs import score_dependencies

        # `spacy evaluate` prints only spaCy's own scores, so give those too, as it defines them.
        stock = Scorer.score_deps(
            examples,
            "dep",
            getter=lambda token, _: token.dep_.lower(),
            ignore_labels=("p", "punct"),
        )
        return {**score_dependencies(examples), **stock}
