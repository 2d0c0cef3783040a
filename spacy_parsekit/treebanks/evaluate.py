"""Comparing two treebanks, for `parsekit evaluate`."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, chain, compress
from typing import NamedTuple, TypeVar

from ..annotations.constituents import SPANS_KEY, sentence_trees
from ..errors import InputError, ParsekitError, setting
from ..formats import conllu, ptb
from ..formats.files import PathLike, extension, source_name
from ..formats.spelling import unescape_words
from ..grammar.ccg.derivations import Derivation
from ..scoring import conll18, evalb
from ..scoring.analysis import Judged
from ..scoring.derivations import DerivationScorer
from ..trees import ConstituencyTree, Constituent
from .auto import sentence_derivations
from .conllu.docs import sentences_of
from .inputs import Inputs, find_inputs, refuse_unused_options
from .registry import (
    AUTO,
    CCG,
    CONLLU,
    DEPENDENCIES,
    DOCBIN,
    TREEBANK_FORMATS,
    ReadOptions,
    layers_of,
)

_Item = TypeVar("_Item")

# Why a sentence is in no score, by its status and by whether only its punctuation differs.
_LEFT_OUT = {
    ("skipped", False): "They have no parse.",
    ("mismatched", False): "Their words differ.",
    ("mismatched", True): "The system tags other words as punctuation than the gold trees do. "
    f"{setting('gold_punctuation')} scores them by the gold tags.",
}


class Comparison(NamedTuple):
    """The scores of one layer as fractions, and what the user should know of them."""

    layer: str
    scores: Mapping[str, float]
    notes: Sequence[str] = ()
    #: For constituents: each sentence's counts.
    brackets: evalb.BracketScorer | None = None
    #: Each sentence's brackets or, if they were asked for, its arcs.
    judged: Sequence[Judged] = ()


class _Tree(NamedTuple):
    """A tree, with its line if it is all on one line of the only file."""

    tree: ConstituencyTree
    line: int | None


def compare(
    gold: str,
    system: str,
    *,
    source_format: str | None,
    options: ReadOptions,
    evalb_params: str | None,
    gold_punctuation: bool,
    analyse: bool,
    advance: Callable[[int], None],
) -> Comparison:
    """Score the first layer of trees that both treebanks have. `advance` counts sentences.

    To `analyse` them, each arc or bracket is kept.
    """
    if gold == system == "-":
        raise ParsekitError("only one of GOLD and SYSTEM can be standard input.")
    named = find_inputs([system if gold == "-" else gold], source_format, options, TREEBANK_FORMATS)
    other = gold if gold == "-" else system
    # Standard input is taken to be in the other side's format, if that is text.
    if other == "-" and named[0][1] is not DOCBIN:
        source_format = named[0][1].name
    rest = find_inputs([other], source_format, options, TREEBANK_FORMATS)
    refuse_unused_options([*named, *rest], options)
    sides = (rest, named) if gold == "-" else (named, rest)
    gold_layers, system_layers = (_layers(side, options) for side in sides)
    layers = [layer for layer in gold_layers if layer in system_layers]
    advice = "Compare like with like."
    if evalb_params is not None or gold_punctuation:
        layers = [layer for layer in layers if layer == SPANS_KEY]
        name = "gold_punctuation" if gold_punctuation else "evalb_params"
        advice = f"{setting(name)} is for constituents."
    if not layers:
        raise ParsekitError(
            f"{source_name(gold)} holds {' and '.join(gold_layers) or 'no trees'}, and "
            f"{source_name(system)} holds {' and '.join(system_layers) or 'no trees'}. {advice}"
        )

    def both(read: Callable[[Inputs, ReadOptions], Iterator[_Item]]) -> list[Iterator[_Item]]:
        gold_items, system_items = (_counted(read(side, options), advance) for side in sides)
        if (first := next(gold_items, None)) is None:
            raise InputError(source_name(gold), None, "there are no trees to compare with.")
        return [chain([first], gold_items), system_items]

    if layers[0] == DEPENDENCIES and analyse:
        sentences = list(map(list, both(_sentences)))
        return Comparison(DEPENDENCIES, conll18.score(*sentences), judged=conll18.judge(*sentences))
    if layers[0] == DEPENDENCIES:
        return Comparison(DEPENDENCIES, conll18.score(*both(_sentences)))
    if layers[0] == CCG:
        if analyse:
            raise ParsekitError(
                f"{setting('by_label')}, {setting('errors')} and a second system are for "
                "dependencies and constituents, not for CCG derivations."
            )
        gold_derivations, system_derivations = map(list, both(_derivations))
        _require_same_text(gold_derivations, system_derivations)
        scorer = DerivationScorer()
        scorer.add_text(gold_derivations, system_derivations)
        return Comparison(CCG, scorer.summary())
    parameters = evalb.COLLINS if evalb_params is None else evalb.read_parameters(evalb_params)
    gold_trees, system_trees = map(list, both(_trees))
    return _compare_brackets(gold_trees, system_trees, parameters, gold_punctuation)


def _layers(inputs: Inputs, options: ReadOptions) -> list[str]:
    if layer := inputs[0][1].layer:
        return [layer]
    docs = (doc for path, _ in inputs for _, doc in DOCBIN.read(path, options))
    return list(dict.fromkeys(layer for doc in docs for layer in layers_of(doc)))


def _counted(items: Iterator[_Item], advance: Callable[[int], None]) -> Iterator[_Item]:
    for item in items:
        advance(1)
        yield item


def _sentences(inputs: Inputs, options: ReadOptions) -> Iterator[conllu.Sentence]:
    for path, file_format in inputs:
        for _, record in file_format.read(path, options):
            yield from [record] if file_format is CONLLU else sentences_of([record])


def _derivations(inputs: Inputs, options: ReadOptions) -> Iterator[Derivation]:
    for path, file_format in inputs:
        for _, record in file_format.read(path, options):
            yield from [record] if file_format is AUTO else sentence_derivations(record)


def _trees(inputs: Inputs, options: ReadOptions) -> Iterator[_Tree]:
    for path, file_format in inputs:
        if file_format is DOCBIN:
            for _, doc in DOCBIN.read(path, options):
                yield from (_Tree(_without_top(tree), None) for tree in sentence_trees(doc))
        else:
            yield from _bracketed_trees(path, options, is_only_file=len(inputs) == 1)


def _bracketed_trees(path: PathLike, options: ReadOptions, is_only_file: bool) -> Iterator[_Tree]:
    """Traces and empty trees stay: the parameters say what is deleted, and what is skipped."""
    is_historical = extension(path) == ".psd"
    for block in ptb.file_blocks(path, encoding=options.encoding):
        line = block.line if is_only_file and "\n" not in block.text else None
        trees = ptb.parse_block(block, source_name(path), traces=True, max_depth=options.max_depth)
        yield from (
            _Tree(_without_top(tree), line)
            for tree in trees
            if not (is_historical and set(tree.tags) == {evalb.TRACE})  # that is an editor's note
        )


def _without_top(tree: ConstituencyTree) -> ConstituencyTree:
    return replace(tree, constituents=[node for node in tree.constituents if node.label != ptb.TOP])


def _plain_spelling(word: str) -> str:
    return unescape_words([word])[0].replace("`", "'").replace(" ", "_")


def _compare_brackets(
    gold: list[_Tree], system: list[_Tree], parameters: evalb.Parameters, gold_punctuation: bool
) -> Comparison:
    scorer, notes = evalb.BracketScorer(parameters, _plain_spelling), []
    gold_trees, system_trees = ([_plain_tree(tree) for tree, _ in side] for side in (gold, system))
    same_words = [tree.words for tree in gold_trees] == [tree.words for tree in system_trees]
    if not same_words and evalb.characters(gold_trees) == evalb.characters(system_trees):
        notes.append("the words or sentences differ, so the trees are aligned by character.")
        scorer.add_text(gold_trees, system_trees)
    else:
        pairs = None if same_words else _pair_by_line(gold, system)
        if pairs is None and len(gold) != len(system):
            _require_same_text(gold_trees, system_trees)
        for pair in pairs or [(a.tree, b.tree) for a, b in zip(gold, system, strict=True)]:
            scorer.add_sentence(*pair, gold_punctuation=gold_punctuation)
    evaluation = scorer.evaluation
    total = evaluation.summary()
    if not total["valid"]:
        _require_same_text(gold_trees, system_trees)
    rows = [(row.status, row.punctuation_differs) for row in evaluation.sentences]
    for kind, cause in _LEFT_OUT.items():
        if numbers := [str(number) for number, row in enumerate(rows, 1) if row == kind]:
            listed = ", ".join(numbers[:10]) + " and more" * (len(numbers) > 10)
            notes.append(
                f"{len(numbers):,} of {len(rows):,} sentences {kind[0]} and left out, as EVALB "
                f"does: {listed}. {cause}"
            )
    return Comparison(SPANS_KEY, total, notes, scorer, evaluation.judged)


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


def _plain_tree(tree: ConstituencyTree) -> ConstituencyTree:
    """Return a tree without its traces, and with its words in one spelling."""
    kept = [tag != evalb.TRACE for tag in tree.tags]
    fences = list(accumulate(kept, initial=0))
    phrases = [Constituent(fences[a], fences[b], label) for a, b, label in tree.constituents]
    return ConstituencyTree(
        list(map(_plain_spelling, compress(tree.words, kept))),
        list(compress(tree.tags, kept)),
        [phrase for phrase in phrases if phrase.start < phrase.end],
    )


def _require_same_text(
    gold: Sequence[ConstituencyTree | Derivation], system: Sequence[ConstituencyTree | Derivation]
) -> None:
    gold_text, system_text = evalb.characters(gold), evalb.characters(system)
    if gold_text != system_text:
        differences = (
            i for i, (a, b) in enumerate(zip(gold_text, system_text, strict=False)) if a != b
        )
        same = next(differences, min(len(gold_text), len(system_text)))
        ends = list(accumulate(len(evalb.characters([tree])) for tree in gold))
        found, wanted = (
            repr(text[same : same + 30] or "the end") for text in (system_text, gold_text)
        )
        raise ParsekitError(
            f"the files do not hold the same text (gold: {len(gold):,} trees; system: "
            f"{len(system):,}). At gold tree {bisect_right(ends, same) + 1:,}, {wanted} meets "
            f"{found}. Parse the gold file's own text or words."
        )
