"""The scores of `parsekit evaluate`, as tables, JSON or a web page."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..annotations.constituents import SPANS_KEY
from ..errors import ParsekitError
from ..formats.terminal import align
from ..scoring import analysis
from ..scoring.analysis import Group
from ..scoring.evalb import BracketScorer
from ..treebanks.evaluate import Comparison
from ..treebanks.registry import CCG, DEPENDENCIES
from .mistakes import error_page, text_of

_CONFUSIONS = 10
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


@dataclass(frozen=True)
class Report:
    """A system's scores, with its errors and another system's scores if those are asked for."""

    comparison: Comparison
    other: Comparison | None = None
    by_label: bool = False
    worst: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.other and self.other.layer != self.comparison.layer:
            raise ParsekitError(
                f"SYSTEM is scored on {self.comparison.layer}, and OTHER on {self.other.layer}. "
                "Compare like with like."
            )

    def json(self) -> str:
        data: dict[str, object] = {**_percents(self.comparison)}
        if self.by_label:
            data |= {
                f"by_{table}": {name: _cells(group) for name, group in groups.items()}
                for table, groups in self._groups().items()
            }
            names = "gold", "system", "count"
            data["confusions"] = [dict(zip(names, row, strict=True)) for row in self._confusions()]
        if self.worst:
            data["worst"] = [
                {"sentence": one.number, "errors": one.errors, "text": text_of(one)}
                for one in analysis.worst(self.comparison.judged, self.worst)
            ]
        if self.other:
            data |= {"other": _percents(self.other), "comparison": self._difference}
        return json.dumps(data)

    def html(self) -> str:
        return error_page(analysis.worst(self.comparison.judged, self.worst), self.text())

    def text(self) -> str:
        """Return tables in percent, without a final line end."""
        tables = [self._summary()]
        if self.other:
            found = self._difference
            (low, high), title = found["interval"], found["score"].upper()
            tables.append(
                [
                    [f"{title}, system less other", f"{found['difference']:+.2f}"],
                    ["95% interval", f"{low:+.2f} to {high:+.2f}"],
                    ["p-value", f"{found['p_value']:.4f}"],
                    ["Sentences", str(found["sentences"])],
                ]
            )
        for table, groups in self._groups().items():
            title = table.replace("_", " ").capitalize()
            tables.append([[title, "  gold", "system", "precision", "recall", "    F1"]])
            for name, group in groups.items():
                precision, *rates = map(_percent, group.rates().values())
                counts = f"{group.gold:6}", f"{group.system:6}"
                tables[-1].append([name, *counts, f"   {precision}", *rates])
        if self.by_label and (confused := self._confusions()):
            rows = ([gold, system, f"{count:5}"] for gold, system, count in confused)
            tables.append([["Gold", "taken for", "times"], *rows])
        return "\n\n".join("\n".join(align(table)) for table in tables)

    def _summary(self) -> list[list[str]]:
        if self.other:
            first, second = _percents(self.comparison), _percents(self.other)
            rows = [
                [title, f"{first[name]:6.2f}", f"{second[name]:6.2f}"]
                for name, title in _TITLES[self.other.layer].items()
                if name in first and name in second
            ]
            return [["", "system", " other"], *rows]
        if self.comparison.brackets is not None:
            return _bracket_summary(self.comparison.brackets)
        titles = _TITLES[self.comparison.layer]
        return [[titles[name], f"{one:6.2f}"] for name, one in _percents(self.comparison).items()]

    def _groups(self) -> dict[str, dict[str, Group]]:
        """Brackets are always listed by label, unless two systems are compared."""
        judged, are_arcs = self.comparison.judged, self.comparison.layer == DEPENDENCIES
        if self.by_label:
            return {
                "label": analysis.by_label(judged),
                **analysis.by_shape(judged, are_arcs=are_arcs),
            }
        is_listed = self.comparison.brackets and not self.other
        return {"label": analysis.by_label(judged)} if is_listed else {}

    def _confusions(self) -> list[tuple[str, str, int]]:
        counts = analysis.confusions(self.comparison.judged)
        return [(*labels, count) for labels, count in counts.most_common(_CONFUSIONS)]

    @cached_property
    def _difference(self) -> dict[str, Any]:
        assert self.other is not None
        found = analysis.paired_bootstrap(self.comparison.judged, self.other.judged, self.seed)
        return {
            "score": "las" if self.other.layer == DEPENDENCIES else "f1",
            "difference": round(100 * found.difference, 2),
            "interval": [round(100 * end, 2) for end in found.interval],
            "p_value": round(found.p_value, 4),
            "sentences": found.sentences,
            "resamples": analysis.RESAMPLES,
            "seed": self.seed,
        }


def _percents(comparison: Comparison) -> dict[str, float]:
    scores = comparison.scores
    return {
        name: round(100 * scores[name], 2) for name in _TITLES[comparison.layer] if name in scores
    }


def _cells(group: Group) -> dict[str, float]:
    rates = {name: round(100 * rate, 2) for name, rate in group.rates().items()}
    return {"gold": group.gold, "system": group.system, **rates}


def _bracket_summary(scorer: BracketScorer) -> list[list[str]]:
    evaluation, cutoff = scorer.evaluation, scorer.parameters.cutoff_length
    summaries = evaluation.summary(), evaluation.summary(max_length=cutoff)
    rows = [["", "   all", f"{f'<= {cutoff}':>6} words"]]
    for name, title in {**_TITLES[SPANS_KEY], **_CROSSING}.items():
        rows.append([title, *(_percent(summary[name]) for summary in summaries)])
    rows.append(["Average crossing", *(f"{s['average_crossing']:6.2f}" for s in summaries)])
    for name, title in _COUNTS.items():
        rows.append([f"{title} sentences", *(f"{summary[name]:6}" for summary in summaries)])
    return rows


def _percent(fraction: float) -> str:
    return f"{100 * fraction:6.2f}"
