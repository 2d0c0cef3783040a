"""Cutting a text into sentences: given boundaries are kept, and the senter decides the others.

It reads windows of running text before the encoder runs, so that the encoder can read one sentence
at a time, and a tree never depends on the sentences around it.
"""

from __future__ import annotations

import numpy as np
import regex

from ...array_types import Flags, Floats, Ints
from ...errors import ParsekitError, setting
from ...runtime.encoders import Senter
from ...text.doc_batch import DocBatch
from ...text.sentences import Sentences, runs
from ...text.spelling import plain_spellings
from ...text.table import PARAGRAPH, SPACE
from ...text.word_types import Spellings, WordTypes, is_terminal
from .line_features import LINE_ROWS, line_rows

_FINAL = regex.compile(r"\p{Cf}*[\p{Sentence_Terminal}…][\p{Sentence_Terminal}…\p{Cf}]*")
_CLOSERS = regex.compile(r"[\"'\p{Pe}\p{Pf}\p{Cf}]+")
_PLACE_STEPS = np.array([2 * LINE_ROWS, 2])
_FIRST, _INSIDE, _LAST = (
    line_rows(np.ones(3, int), np.array([SPACE, SPACE, PARAGRAPH])) @ _PLACE_STEPS
)


def segment(
    text: DocBatch, known: Ints, scores: Floats | Ints, *, max_length: int, split_long: bool
) -> Sentences:
    """Keep the `known` boundaries, go by `scores` at the open ones, and hold to `max_length`."""
    is_open = known == 0
    is_bound = np.empty(len(known) + 1, dtype=bool)
    is_bound[:-1], is_bound[-1] = (known > 0) | (is_open & (scores > 0)), True
    bounds = is_bound.nonzero()[0]
    sentences = Sentences(text, bounds, np.zeros(len(bounds) - 1, dtype=bool))
    cuts = []
    for index in (sentences.lengths > max_length).nonzero()[0].tolist():
        start, end = bounds[index : index + 2]
        while end - start > max_length:
            choices = start + 1 + np.flatnonzero(is_open[start + 1 : start + max_length + 1])
            if len(choices):
                # From the far half if possible, so that no part is very short.
                choices = choices[choices >= min(start + max_length // 2, choices[-1])]
                start = choices[scores[choices].argmax()]
            elif split_long:
                parts = -(-(end - start) // max_length)
                start += -(-(end - start) // parts)
            else:
                raise ParsekitError(
                    f"The sentence {sentences.describe(index)} has {sentences.lengths[index]} "
                    f"words, but max_length is {max_length}. Raise {setting('max_length')}, or set "
                    f"{setting('on_long', 'split')} to parse it in parts."
                )
            cuts.append(start)
    if not cuts:
        return sentences
    bounds = np.union1d(bounds, cuts)
    return Sentences(text, bounds, known[bounds[:-1]] == -1)


def score_starts(text: DocBatch, senter: Senter | None, spaces: Ints | None = None) -> Floats:
    """Return each word's log odds of starting a sentence. `spaces` stands in for the text's."""
    if senter is None:
        is_final = np.array([*map(_FINAL.fullmatch, text.forms.words())], dtype=bool)
        return _score_by_punctuation(text, is_final)
    if spaces is None and text.page.has_terminals:
        return _score_with_terminals(text, senter)
    terms, types, bounds = text.page.terms[0], text.forms.ids, text.word_bounds
    spaces = text.spaces if spaces is None else spaces
    if len(bounds) == 2 and not len(text.whitespace):  # one line, as most short texts are
        places = spaces + _INSIDE
        places[0] += _FIRST - _INSIDE
        places[-1] += _LAST - _INSIDE
    else:
        places = line_rows(text.page.lengths[types], text.gaps()) @ _PLACE_STEPS + spaces
    if len(bounds) == 2 and len(types) <= senter.window - 2 * senter.margin:
        return senter(terms, types, places, bounds)
    firsts, lengths, decided_from, decided_to = _windows(bounds, senter.window, senter.margin)
    # The windows end to end: for each row, its word and whether it decides on that word.
    edges = np.append(0, lengths.cumsum())
    words = np.arange(edges[-1]) + (firsts - edges[:-1]).repeat(lengths)
    decided = (words >= decided_from.repeat(lengths)) & (words < decided_to.repeat(lengths))
    decided[edges[:-1]] = False
    log_odds = np.zeros(len(words), dtype=np.float32)
    for run in runs(edges):
        own = edges[run.start : run.stop + 1]
        part = words[own[0] : own[-1]]
        log_odds[own[0] : own[-1]] = senter(terms, types[part], places[part], own - own[0])
    scores = np.zeros(len(types), dtype=np.float32)
    scores[words[decided]] = log_odds[decided]
    return scores


def _score_with_terminals(text: DocBatch, senter: Senter) -> Floats:
    types, ids = WordTypes.of(text.forms.words())
    ends, spaces = is_terminal(plain := plain_spellings(types))[ids], text.spaces.copy()
    # Where words have spaces between them, a terminal without one reads as it does with one.
    spaces[2:] |= ends[2:] & text.spaces[:-2]
    scores = score_starts(text, senter, spaces)
    # The senter can say nothing of a terminal that it never saw, so that ends its sentence.
    if len(places := ends.nonzero()[0]):
        hashes = Spellings(WordTypes(plain, ids[places]).words()).hashes[:, 0]
        ends[places] = ~np.isin(hashes, senter.embedding.rows[0])
    return np.where(_score_by_punctuation(text, ends) > 0, np.maximum(scores, 1), scores)


def _windows(bounds: Ints, window: int, margin: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Cover each text. Return each window's first word, its length, and the range it decides."""
    step = window - 2 * margin
    counts = -((bounds[:-1] - bounds[1:]) // step)
    text = np.arange(len(counts)).repeat(counts)
    own = bounds[text] + step * (np.arange(len(text)) - (counts.cumsum() - counts)[text])
    firsts = np.maximum(own - margin, bounds[text])
    return firsts, np.minimum(own + step + margin, bounds[text + 1]) - firsts, own, own + step


def _score_by_punctuation(text: DocBatch, is_final: Flags) -> Floats:
    """Start a sentence after each run of final marks, and any quotes or brackets that close it."""
    scores, (types, ids) = np.full(len(text), -1, dtype=np.float32), text.forms
    firsts = set(text.word_bounds.tolist())
    for word in (is_final[:-1] & ~is_final[1:]).nonzero()[0] + 1:
        while word not in firsts and (
            is_final[word] or (not text.spaces[word - 1] and _CLOSERS.fullmatch(types[ids[word]]))
        ):
            word += 1
        scores[word : word + 1] = 1
    return scores
