"""Fitting the temperatures that turn a parser's scores into calibrated probabilities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import exp, log, sqrt
from typing import Any

import numpy as np

from ..algorithms.constituency.cky import best_phrases
from ..algorithms.forests import SpanForest
from ..array_types import Flags, Floats
from ..parsers.constituency.span import SpanTask, best_label_probability
from ..parsers.dependency.graph import GraphTask, decode, of_heads
from ..text.labels import Labels
from ..text.sentences import PackedSentences
from ..trees import NO_HEAD
from .gold import Reference, read_arcs, read_phrases

# Each block of the reference's sentences, with the task's scores for it.
Scored = Iterable[tuple[PackedSentences, Any]]


def calibrate_arcs(task: GraphTask, reference: Reference, scored: Scored) -> None:
    golds, lengths = read_arcs(reference, Labels()), reference.sentences.lengths
    gold = np.concatenate(
        [own.heads if own else [NO_HEAD] * n for own, n in zip(golds, lengths, strict=True)]
    )
    parts, correct = [], []
    for block, scores in scored:
        for group in block.groups(np.flatnonzero([bool(golds[i]) for i in block.numbers])):
            forest = task.forest(scores, block, group, None)
            words, real = block.padded_words(group)
            heads, wanted = decode(forest), gold[block.words][words]
            parts.append((forest, heads, annotated := real & (wanted >= 0)))
            correct.append((heads == wanted)[annotated])
    if parts:
        task.temperatures["tree"] = fit_temperature(
            lambda temperature: [
                of_heads(forest.at_temperature(temperature).inside_outside().marginals, heads)[own]
                for forest, heads, own in parts
            ],
            np.concatenate(correct),
        )


def calibrate_spans(task: SpanTask, reference: Reference, scored: Scored) -> None:
    """Only whole trees count, since a partial one does not say which spans are wrong."""
    golds = read_phrases(reference, task.spans_key, Labels(task.labels))
    parts, label_parts, gold_labels = [], [], []
    for block, scores in scored:
        nodes = best_phrases(scores.cells, block.lengths)
        phrases: list[list] = [
            [] if (own := golds[i]) is None else own.tolist() for i in block.numbers
        ]
        trees = [{(start, end): label for start, end, label in own} for own in phrases]
        is_whole = [(0, length) in tree for tree, length in zip(trees, block.lengths, strict=True)]
        for group in block.groups(np.flatnonzero(is_whole)):
            rows, own = np.nonzero(group[:, None] == nodes[:, 0])
            cells = block.padded_squares(scores.cells, group)
            parts.append((cells, block.lengths[group], (rows, *nodes[own, 1:].T)))
            label_parts.append(scores.labels(nodes[own]))
            gold_labels += [trees[s].get((start, end), -1) for s, start, end in nodes[own].tolist()]
    if not parts:
        return
    is_gold = (labels := np.array(gold_labels)) >= 0
    label_scores = np.concatenate(label_parts)[is_gold]
    task.temperatures["tree"] = fit_temperature(
        lambda temperature: [
            SpanForest.of(cells, lengths, temperature).inside_outside()[1][chosen]
            for cells, lengths, chosen in parts
        ],
        is_gold,
    )
    task.temperatures["label"] = fit_temperature(
        lambda temperature: [best_label_probability(label_scores, temperature)],
        label_scores.argmax(-1) == labels[is_gold],
    )


def fit_temperature(probabilities: Callable[[float], list[Floats]], correct: Flags) -> float:
    """Return the temperature at which `probabilities` best predicts which answers are `correct`.

    This is a golden-section search for the least log loss, to about one part in a hundred. The
    targets are smoothed as in Platt's method, so a small or faultless sample gives no certainty.
    """
    hits = np.count_nonzero(correct)
    targets = np.where(correct, (hits + 1) / (hits + 2), 1 / (len(correct) - hits + 2))

    def loss(log_temperature: float) -> float:
        predicted = np.concatenate(probabilities(exp(log_temperature)), dtype=np.float64)
        predicted = predicted.clip(1e-9, 1 - 1e-9)
        return -float(targets @ np.log(predicted) + (1 - targets) @ np.log1p(-predicted))

    ratio = (sqrt(5) - 1) / 2
    low, high = log(0.1), log(200.0)
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    left_loss, right_loss = loss(left), loss(right)
    while high - low > 0.03:
        if left_loss < right_loss:
            high, right, right_loss = right, left, left_loss
            left = high - ratio * (high - low)
            left_loss = loss(left)
        else:
            low, left, left_loss = left, right, right_loss
            right = low + ratio * (high - low)
            right_loss = loss(right)
    return exp((low + high) / 2)
