"""Making a span parser give each kind of phrase about as often as the treebank does.

Taking the likeliest choice leaves unsure spans out and gives rare labels to common ones, and a
student of such a teacher does so again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from math import log

import torch

from spacy_parsekit.components.parser import Parser
from spacy_parsekit.text.labels import CHAIN

from . import checks
from .sentences import Sentence

_ROUNDS = 3
# Counts are smoothed by this much, so that a label which the dev set hardly has stays as it is.
_SMOOTHING = 10
# About the change of score that changes the logarithm of a count by 1.
_SPAN_STEP, _LABEL_STEP = 8.0, 1.0


@torch.no_grad()
def balance(parser: Parser, golds: Sequence[Sentence], parse: Callable[[], list[Sentence]]) -> None:
    """Shift the span scorer's biases. `parse` parses the words of the dev set `golds`."""
    wanted = _counts(golds)
    for _ in range(_ROUNDS):
        systems = parse()
        found = _counts(systems)
        print(f"dev F1 {100 * checks.bracket_f1(golds, systems):.2f}, phrases {found.total():,}")
        lack = log(wanted.total() / found.total())
        # Asking for the module drops the packed weights.
        scorer = parser.networks.weights.module.scorers["constituents"]
        scorer.length += min(_SPAN_STEP * lack, 0.5)
        for number, chain in enumerate(parser.label_data["constituents"]):
            label = chain.partition(CHAIN)[0]
            own = log((wanted[label] + _SMOOTHING) / (found[label] + _SMOOTHING))
            scorer.labels.bias[number] += _LABEL_STEP * (own - lack)


def _counts(sentences: Sequence[Sentence]) -> Counter[str]:
    return Counter(label for sentence in sentences for *_, label in sentence.phrases)
