"""The PCFG parser: a grammar counted from a treebank, or one that the user wrote.

The plain grammar is Charniak's (1996), the parent annotation Johnson's (1998), and the lexical
model follows Collins (1999).
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import cast

import numpy as np
from spacy.attrs import TAG

from ...errors import InputError, ParsekitError, check_at_least, check_choice
from ...formats.files import read_lines, source_name
from ...formats.ptb import NO_TAG
from ...grammar.heads import read_head_rules
from ...grammar.treebank.pcfg import ANNOTATIONS, TreebankCounts, TreebankParser, count_trees
from ...grammar.written.cfg import Grammar
from ...grammar.written.notation import parse_grammar
from ...grammar.written.viterbi import Result, ViterbiParser
from ...text.labels import Labels
from ...text.sentences import PackedSentences, Sentences
from ...trees import ConstituencyTree
from ..base import State
from .base import ConstituencyTask, Phrases

logger = logging.getLogger("spacy")

_FAULTS_SHOWN = 3


class PCFGTask(ConstituencyTask):
    """Its saved state is the lines of a written grammar, or else a treebank's counts."""

    def __init__(
        self,
        *,
        grammar: str | None,
        annotation: str,
        head_rules: str | None,
        encoding: str | None,
        piece_length: int,
        spans_key: str,
        may_be_saved: bool,
    ) -> None:
        super().__init__("grammar", None, spans_key=spans_key)
        check_choice("annotation", annotation, ANNOTATIONS)
        if grammar is not None and annotation != "none":
            raise ParsekitError(
                f"annotation is {annotation!r}, but only a learned grammar can be annotated. "
                "Remove either annotation or grammar."
            )
        check_at_least(1, piece_length=piece_length)
        self.is_written, self.annotation = grammar is not None, annotation
        self.head_rules, self.encoding, self.piece_length = head_rules, encoding, piece_length
        self.parser: ViterbiParser | TreebankParser | None = None
        self._tags = Labels()
        self._state: State = {}
        self._unreadable: InputError | None = None
        if grammar is not None:
            try:
                self._read_file(grammar)
            except InputError as error:
                # A saved pipeline is built from its config before its own copy of the grammar is
                # read. By then the file may be gone, or half edited.
                if not may_be_saved:
                    raise
                self._unreadable = error

    def _read_file(self, path: str) -> None:
        lines = list(read_lines(path, encoding=self.encoding))
        self.restore(self.name, {"lines": lines, "source": source_name(path)})
        grammar = self.grammar()
        for symbol, line in grammar.first_uses.items():
            if isinstance(symbol, str) and symbol not in grammar.rules_of:
                logger.warning("%s, line %s: %s has no rule, nor quotes.", path, line, symbol)

    @property
    def is_ready(self) -> bool:
        if self._unreadable is not None:
            raise self._unreadable
        return self.parser is not None

    def grammar(self) -> Grammar:
        if not self.is_ready or self.parser is None:
            raise ParsekitError("The parser has no grammar yet. Train it, or set grammar.")
        return self.parser.grammar

    def learn(self, golds: Sequence[ConstituencyTree]) -> None:
        trees = [
            ConstituencyTree(tree.words, [tag or NO_TAG for tag in tree.tags], tree.constituents)
            for tree in golds
            if tree.constituents
        ]
        if trees:
            rules = read_head_rules(self.head_rules, encoding=self.encoding)
            counts = count_trees(trees, annotation=self.annotation, head_rules=rules)
            self.restore(self.name, dict(counts))
        elif self._unreadable is not None:
            raise self._unreadable

    def predict(self, scorer: None, block: PackedSentences, *unused: object) -> Phrases:  # type: ignore[override]
        assert self.parser is not None
        forms, bounds, rows, tags = block.forms, block.bounds.tolist(), [], list[int]()
        results = [self.parser.parse(forms.words(*own)) for own in pairwise(bounds)]
        for (tree, _, _), (first, last) in zip(results, pairwise(bounds), strict=True):
            for start, end, label in tree.constituents if tree else ():
                rows.append((first + start, first + end, self.labels.add(label)))
            tags += map(self._tags.add, tree.tags if tree else [""] * (last - first))
        _report(block, results)
        return Phrases(np.array(rows, dtype=np.int64).reshape(-1, 3), None, np.array(tags))

    def annotate(self, sentences: Sentences, parse: Phrases) -> None:
        super().annotate(sentences, parse)
        sentences.text.fill_in({TAG: self._tags.keys(sentences.text.vocabs)[parse.tags]})

    def state(self, layer: str) -> State:
        if self._unreadable is not None:
            raise self._unreadable
        return self._state

    def restore(self, layer: str, state: State) -> None:
        if not state:
            return
        if "lines" in state:
            self.parser = ViterbiParser(parse_grammar(state["lines"], source=state["source"]))
        else:
            counts = cast(TreebankCounts, state)
            self.parser = TreebankParser(counts, piece_length=self.piece_length)
        self._state, self._unreadable = state, None
        # With every name numbered now, threads that share the parser only read the labels.
        for label in self.parser.phrase_labels:
            self.labels.add(label)
        for tag in ("", *self.parser.tags):
            self._tags.add(tag)


def _report(block: PackedSentences, parses: Sequence[Result]) -> None:
    faulty = [index for index, parse in enumerate(parses) if parse.fault]
    for index in faulty[:_FAULTS_SHOWN]:
        outcome = "has a fallback tree" if parses[index].tree else "has no tree"
        name = block.sentences.describe(block.numbers[index])
        logger.warning("The sentence %s %s. %s", name, outcome, parses[index].fault)
    if len(faulty) > _FAULTS_SHOWN:
        more = len(faulty) - _FAULTS_SHOWN
        logger.warning("%d more of these %d sentences have such faults.", more, len(parses))
