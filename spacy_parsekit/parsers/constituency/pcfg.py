"""The PCFG parser: a grammar counted from a treebank, or one that the user wrote.

The plain grammar is Charniak's (1996), the parent annotation Johnson's (1998), and the lexical
model follows Collins (1999).
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
from spacy.attrs import TAG
from torch import Tensor

from ...annotations.constituents import sentence_trees
from ...errors import InputError, ParsekitError
from ...formats.files import read_lines, source_name
from ...formats.ptb import NO_TAG
from ...grammar.heads import read_head_rules
from ...grammar.treebank.pcfg import ANNOTATIONS, TreebankCounts, TreebankParser, count_trees
from ...grammar.written.cfg import Grammar
from ...grammar.written.notation import parse_grammar, undefined_symbols
from ...grammar.written.viterbi import Result, ViterbiParser
from ...networks.batch import Batch
from ...trees import ConstituencyTree
from ..base import Labels, State, check_choice
from ..constraints import BatchConstraints
from ..gold import Reference
from ..sentences import Sentences
from ..tagging.tagger import fill_in
from .base import ConstituencyTask, write_phrases

logger = logging.getLogger("spacy")

_FAULTS_SHOWN = 3


class PCFGTask(ConstituencyTask[list[ConstituencyTree], Result, None]):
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
        super().__init__(None, spans_key=spans_key)
        check_choice("annotation", annotation, ANNOTATIONS)
        if grammar is not None and annotation != "none":
            raise ParsekitError(
                f"annotation is {annotation!r}, but only a learned grammar can be annotated. "
                "Remove either annotation or grammar."
            )
        if piece_length < 1:
            raise ParsekitError(f"piece_length is {piece_length}, but must be 1 or more.")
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
        self.restore({"lines": lines, "source": source_name(path)})
        for symbol, line in undefined_symbols(self.grammar()).items():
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

    def read(self, reference: Reference) -> list[list[ConstituencyTree] | None]:
        """Give each Doc's trees to its first sentence: rules are counted over the gold tokens."""
        golds: list[list[ConstituencyTree] | None] = [None] * len(reference.sentences)
        bounds = reference.text.word_bounds
        firsts = reference.sentences.bounds.searchsorted(bounds[:-1])
        for example, first, size in zip(reference.examples, firsts, np.diff(bounds), strict=True):
            if size and not self.is_written and self.spans_key in example.reference.spans:
                golds[first] = sentence_trees(example.reference, self.spans_key)
        return golds

    def learn(self, golds: Iterable[list[ConstituencyTree]]) -> None:
        trees = [
            ConstituencyTree(tree.words, [tag or NO_TAG for tag in tree.tags], tree.constituents)
            for gold in golds
            for tree in gold
            if tree.constituents
        ]
        if trees:
            rules = read_head_rules(self.head_rules, encoding=self.encoding)
            self.restore(dict(count_trees(trees, annotation=self.annotation, head_rules=rules)))
        elif self._unreadable is not None:
            raise self._unreadable

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[list[ConstituencyTree]]) -> None:
        return None

    def predict(self, vectors: Tensor, batch: Batch, constraints: BatchConstraints) -> list[Result]:
        assert self.parser is not None
        return [self.parser.parse(words) for words in batch.words()]

    def annotate(self, sentences: Sentences, parses: Sequence[Result]) -> None:
        phrases, tags = [], []
        for (tree, _, _), length in zip(parses, sentences.lengths.tolist(), strict=True):
            nodes = tree.constituents if tree else ()
            rows = [(start, end, self.labels.add(label)) for start, end, label in nodes]
            phrases.append(np.array(rows, dtype=np.int64).reshape(-1, 3))
            names = tree.tags if tree else [""] * length
            tags.append(np.array([*map(self._tags.add, names)], dtype=np.int64))
        write_phrases(sentences, phrases, self.labels, self.spans_key)
        numbers = np.concatenate([np.zeros(0, dtype=np.int64), *tags])
        fill_in(sentences.text, {TAG: self._tags.hashes(numbers, sentences.text.vocabs)})
        _report(sentences, parses)

    def state(self) -> State:
        if self._unreadable is not None:
            raise self._unreadable
        return self._state

    def restore(self, state: State) -> None:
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


def _report(sentences: Sentences, parses: Sequence[Result]) -> None:
    faulty = [index for index, parse in enumerate(parses) if parse.fault]
    for index in faulty[:_FAULTS_SHOWN]:
        outcome = "has a fallback tree" if parses[index].tree else "has no tree"
        name = sentences.describe(index)
        logger.warning("The sentence %s %s. %s", name, outcome, parses[index].fault)
    if len(faulty) > _FAULTS_SHOWN:
        more = len(faulty) - _FAULTS_SHOWN
        logger.warning("%d more of these %d sentences have such faults.", more, len(parses))
