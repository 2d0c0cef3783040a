"""Comparing two treebanks, for `parsekit evaluate`."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, compress
from pathlib import Path
from typing import Any, NamedTuple

from ..annotations.constituents import SPANS_KEY, sentence_trees
from ..cli.console import progress
from ..errors import InputError, ParsekitError
from ..formats import ptb
from ..formats.files import read_lines, source_name
from ..formats.spelling import unescape_words
from ..render.listing import align
from ..scoring import conll18, evalb
from ..scoring.derivations import DerivationScorer
from ..trees import ConstituencyTree, Constituent
from .auto import sentence_derivations
from .conllu.docs import sentences_of
from .registry import CCG, DEPENDENCIES, TREEBANKS, Kind, Reading, find_inputs, layers_of

Files = Sequence[tuple[Path, Kind]]

_DEPENDENCY_SCORES = {
    "tokens": "Tokens",
    "sentences": "Sentences",
    "words": "Words",
    "upos": "UPOS",
    "xpos": "XPOS",
    "uas": "UAS",
    "las": "LAS",
    "clas": "CLAS",
    "root_accuracy": "Root accuracy",
}
_SPAN_SCORES = {"precision": "Precision", "recall": "Recall", "f1": "F1"}
_BRACKET_SCORES = {**_SPAN_SCORES, "exact_match": "Exact match", "tagging": "Tagging"}
_CCG_SCORES = {"supertags": "Supertags", "coverage": "Coverage", **_SPAN_SCORES}
_CROSSING = {"no_crossing": "No crossing", "two_or_less_crossing": "2 or less crossing"}
_COUNTS = {"valid": "Scored", "skipped": "Skipped", "mismatched": "Mismatched"}


class Report(NamedTuple):
    scores: Mapping[str, float]
    lines: list[str]
    notes: Sequence[str] = ()


def compare(
    gold: str, system: str, given: str | None, reading: Reading, parameters: str | None
) -> Report:
    if gold == system == "-":
        raise ParsekitError("only one of GOLD and SYSTEM can be standard input.")
    # Standard input is taken to be of the other side's kind.
    named = find_inputs([system if gold == "-" else gold], given, TREEBANKS)
    other = gold if gold == "-" else system
    rest = find_inputs([other], named[0][1].name if other == "-" else given, TREEBANKS)
    sides = (rest, named) if gold == "-" else (named, rest)
    gold_layers, system_layers = (_layers(side, reading) for side in sides)
    layers = [layer for layer in gold_layers if layer in system_layers]
    if parameters is not None:
        layers = [layer for layer in layers if layer == SPANS_KEY]
    if not layers:
        raise ParsekitError(
            f"{source_name(gold)} holds {' and '.join(gold_layers) or 'no trees'}, and "
            f"{source_name(system)} holds {' and '.join(system_layers) or 'no trees'}. "
            + ("--evalb-params is for constituents." if parameters else "Compare like with like.")
        )
    with progress("sentences") as advance:
        ours, theirs = (_counted(_sentences(side, layers[0], reading), advance) for side in sides)
        if (first := next(ours, None)) is None:
            raise InputError(source_name(gold), None, "there are no trees to compare with.")
        ours = chain([first], ours)
        if layers[0] == DEPENDENCIES:
            return _simple_report(conll18.score(ours, theirs), _DEPENDENCY_SCORES)
        if layers[0] == CCG:
            return _compare_derivations(list(ours), list(theirs))
        settings = evalb.COLLINS if parameters is None else evalb.read_parameters(parameters)
        return _compare_brackets(list(ours), list(theirs), settings)


def _layers(files: Files, reading: Reading) -> list[str]:
    if layer := files[0][1].layer:
        return [layer]
    docs = (doc for path, kind in files for _, doc in kind.read(path, reading))
    return list(dict.fromkeys(layer for doc in docs for layer in layers_of(doc)))


def _counted(items: Iterable[Any], advance: Callable[[int], None]) -> Iterator[Any]:
    for item in items:
        advance(1)
        yield item


class _Tree(NamedTuple):
    tree: ConstituencyTree
    line: int | None  # if it is all on one line of the only file


def _sentences(files: Files, layer: str, reading: Reading) -> Iterator[Any]:
    for path, kind in files:
        if kind.name == "ptb":
            # Traces and empty trees stay: the parameters say what is deleted, and what is skipped.
            for block in ptb.split_blocks(read_lines(path, encoding=reading.encoding)):
                line = block.line if len(files) == 1 and "\n" not in block.text else None
                trees = ptb.parse_block(
                    block, source_name(path), traces=True, max_depth=reading.max_depth
                )
                yield from (_Tree(_comparable(tree), line) for tree in trees)
            continue
        for _, record in kind.read(path, reading):
            if kind.layer:
                yield record
            elif layer == DEPENDENCIES:
                yield from sentences_of([record])
            elif layer == CCG:
                yield from sentence_derivations(record)
            else:
                yield from (_Tree(_comparable(tree), None) for tree in sentence_trees(record))


def _comparable(tree: ConstituencyTree) -> ConstituencyTree:
    words = [word.replace("`", "'").replace(" ", "_") for word in unescape_words(tree.words)]
    phrases = [phrase for phrase in tree.constituents if phrase.label != ptb.TOP]
    return ConstituencyTree(words, tree.tags, phrases)


def _simple_report(scores: Mapping[str, float], titles: Mapping[str, str]) -> Report:
    rows = [[title, _percent(scores[name])] for name, title in titles.items()]
    return Report({name: scores[name] for name in titles}, align(rows))


def _compare_derivations(gold: list[Any], system: list[Any]) -> Report:
    _require_same_text(gold, system)
    scorer = DerivationScorer()
    scorer.add_text(gold, system)
    return _simple_report(scorer.summary(), _CCG_SCORES)


def _compare_brackets(gold: list[_Tree], system: list[_Tree], settings: evalb.Parameters) -> Report:
    scorer, notes = evalb.BracketScorer(settings), []
    ours, theirs = ([_without_traces(tree) for tree, _ in side] for side in (gold, system))
    same_words = [tree.words for tree in ours] == [tree.words for tree in theirs]
    if not same_words and evalb.characters(ours) == evalb.characters(theirs):
        notes.append("the words or sentences differ, so the trees are aligned by character.")
        scorer.add_text(ours, theirs)
    else:
        pairs = None if same_words else _pair_by_line(gold, system)
        if pairs is None and len(gold) != len(system):
            _require_same_text(ours, theirs)
        for pair in pairs or [(a.tree, b.tree) for a, b in zip(gold, system, strict=True)]:
            scorer.add_sentence(*pair)
    evaluation = scorer.evaluation
    total = evaluation.summary()
    if not total["valid"]:
        _require_same_text(ours, theirs)
    for status, cause in (("skipped", "no parse"), ("mismatched", "other words or punctuation")):
        numbers = [str(n) for n, row in enumerate(evaluation.sentences, 1) if row.status == status]
        if numbers:
            listed = ", ".join(numbers[:10]) + " ..." * (len(numbers) > 10)
            notes.append(
                f"{len(numbers):,} of {len(evaluation.sentences):,} sentences {status} ({cause}), "
                f"and left out as EVALB does: {listed}"
            )
    scores = {name: total[name] for name in _BRACKET_SCORES}
    return Report(scores, _bracket_tables(evaluation, settings.cutoff_length), notes)


def _pair_by_line(
    gold: list[_Tree], system: list[_Tree]
) -> list[tuple[ConstituencyTree, ConstituencyTree]] | None:
    """Pair files of a tree a line as EVALB does: a blank line is a sentence without a parse."""
    lines: list[dict[int | None, list[ConstituencyTree]]] = [{}, {}]
    for trees, side in zip(lines, (gold, system), strict=True):
        for tree, line in side:
            trees.setdefault(line, []).append(tree)
    if (
        None in lines[0]
        or len(lines[0]) < len(gold)
        or not system
        or not lines[1].keys() <= lines[0].keys()
    ):
        return None
    return [(tree, _join(lines[1].get(line, []))) for tree, line in gold]


def _join(trees: Sequence[ConstituencyTree]) -> ConstituencyTree:
    words: list[str] = []
    phrases = []
    for tree in trees:
        shift = len(words)
        phrases += [Constituent(a + shift, b + shift, label) for a, b, label in tree.constituents]
        words += tree.words
    return ConstituencyTree(words, [tag for tree in trees for tag in tree.tags], phrases)


def _without_traces(tree: ConstituencyTree) -> ConstituencyTree:
    kept = [tag != "-NONE-" for tag in tree.tags]
    fences = list(accumulate(kept, initial=0))
    phrases = [Constituent(fences[a], fences[b], label) for a, b, label in tree.constituents]
    return ConstituencyTree(
        list(compress(tree.words, kept)),
        list(compress(tree.tags, kept)),
        [phrase for phrase in phrases if phrase.start < phrase.end],
    )


def _require_same_text(gold: Sequence[Any], system: Sequence[Any]) -> None:
    ours, theirs = evalb.characters(gold), evalb.characters(system)
    if ours != theirs:
        differences = (i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b)
        same = next(differences, min(len(ours), len(theirs)))
        ends = list(accumulate(len(evalb.characters([tree])) for tree in gold))
        found, wanted = (repr(text[same : same + 30] or "the end") for text in (theirs, ours))
        raise ParsekitError(
            f"the files do not hold the same text (gold: {len(gold):,} trees; system: "
            f"{len(system):,}). At gold tree {bisect_right(ends, same) + 1:,}, {wanted} meets "
            f"{found}. Parse the gold file's own text or words."
        )


def _bracket_tables(evaluation: evalb.Evaluation, cutoff: int) -> list[str]:
    summaries = evaluation.summary(), evaluation.summary(max_length=cutoff)
    rows = [["", "   all", f"{f'<= {cutoff}':>6} words"]]
    for name, title in {**_BRACKET_SCORES, **_CROSSING}.items():
        rows.append([title, *(_percent(summary[name]) for summary in summaries)])
    rows.append(["Average crossing", *(f"{s['average_crossing']:6.2f}" for s in summaries)])
    for name, title in _COUNTS.items():
        rows.append([f"{title} sentences", *(f"{summary[name]:6}" for summary in summaries)])
    labels = [["Label", "  gold", "system", "precision", "recall", "    F1"]]
    for label, counts in sorted(evaluation.labels.items(), key=lambda x: (-x[1].gold, x[0])):
        if counts.gold or counts.system:
            shares = (
                f"   {_percent(counts.precision)}",
                _percent(counts.recall),
                _percent(counts.f1),
            )
            labels.append([label, f"{counts.gold:6}", f"{counts.system:6}", *shares])
    return [*align(rows), "", *align(labels)]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:6.2f}"
