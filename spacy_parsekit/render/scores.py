"""The scores of `parsekit evaluate`, as tables or JSON."""

from __future__ import annotations

import json

from ..annotations.constituents import SPANS_KEY
from ..formats.terminal import align
from ..scoring.evalb import BracketScorer
from ..treebanks.evaluate import Comparison
from ..treebanks.registry import CCG, DEPENDENCIES

_SPAN_TITLES = {"precision": "Precision", "recall": "Recall", "f1": "F1"}
_TITLES = {
    DEPENDENCIES: {
        "tokens": "Tokens",
        "sentences": "Sentences",
        "words": "Words",
        "upos": "UPOS",
        "xpos": "XPOS",
        "feats": "UFeats",
        "alltags": "AllTags",
        "lemmas": "Lemmas",
        "uas": "UAS",
        "las": "LAS",
        "clas": "CLAS",
        "mlas": "MLAS",
        "blex": "BLEX",
        "elas": "ELAS",
        "eulas": "EULAS",
        "root_accuracy": "Root accuracy",
        "conllx_uas": "CoNLL-X UAS",
        "conllx_las": "CoNLL-X LAS",
        "sud_las": "SUD LAS",
    },
    SPANS_KEY: {**_SPAN_TITLES, "exact_match": "Exact match", "tagging": "Tagging"},
    CCG: {"supertags": "Supertags", "coverage": "Coverage", **_SPAN_TITLES},
}
_CROSSING = {"no_crossing": "No crossing", "two_or_less_crossing": "2 or less crossing"}
_COUNTS = {"valid": "Scored", "skipped": "Skipped", "mismatched": "Mismatched"}


def format_scores(comparison: Comparison, *, as_json: bool) -> str:
    """Return the scores in percent, without a final line end."""
    scores = comparison.scores
    titles = {name: title for name, title in _TITLES[comparison.layer].items() if name in scores}
    if as_json:
        return json.dumps({name: round(100 * scores[name], 2) for name in titles})
    if comparison.brackets is not None:
        return "\n".join(_bracket_tables(comparison.brackets))
    return "\n".join(align([[title, _percent(scores[name])] for name, title in titles.items()]))


def _bracket_tables(scorer: BracketScorer) -> list[str]:
    evaluation, cutoff = scorer.evaluation, scorer.parameters.cutoff_length
    summaries = evaluation.summary(), evaluation.summary(max_length=cutoff)
    rows = [["", "   all", f"{f'<= {cutoff}':>6} words"]]
    for name, title in {**_TITLES[SPANS_KEY], **_CROSSING}.items():
        rows.append([title, *(_percent(summary[name]) for summary in summaries)])
    rows.append(["Average crossing", *(f"{s['average_crossing']:6.2f}" for s in summaries)])
    for name, title in _COUNTS.items():
        rows.append([f"{title} sentences", *(f"{summary[name]:6}" for summary in summaries)])
    labels = [["Label", "  gold", "system", "precision", "recall", "    F1"]]
    for label, counts in sorted(evaluation.labels.items(), key=lambda x: (-x[1].gold, x[0])):
        if counts.gold or counts.system:
            rates = f"   {_percent(counts.precision)}", _percent(counts.recall), _percent(counts.f1)
            labels.append([label, f"{counts.gold:6}", f"{counts.system:6}", *rates])
    return [*align(rows), "", *align(labels)]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:6.2f}"
