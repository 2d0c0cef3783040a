"""The faults and statistics of treebanks, gathered a sentence at a time."""

from __future__ import annotations

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from spacy.tokens import Doc

from ..errors import InputError, ParsekitError
from ..formats import conllu
from ..formats.conllu import DEPREL, FEATS, ID, UPOS, XPOS, Sentence
from ..formats.files import PathLike, peek, source_name
from ..trees import NO_HEAD, is_projective
from .conllu.docs import sentences_of
from .registry import CCG, DEPENDENCIES, AnyFormat, ReadOptions, layers_of

_FEATURES = re.compile(r"_|[^=|]+=[^=|]+(\|[^=|]+=[^=|]+)*")
_SUBTYPE = re.compile(r"[:@$].*")  # UD has the colon, and SUD the other two
_LABELS_SHOWN = 100


class Inspection:
    """What has been found in the files so far. Each fault goes to `show` at once."""

    def __init__(self, show: Callable[[InputError], None]) -> None:
        self._show = show
        self.faults = 0
        self._counts: Counter[str] = Counter(sentences=0, words=0)
        self._labels: dict[str, Counter[str]] = defaultdict(Counter)
        self._longest = self._trees = self._nonprojective = 0

    def report(self, fault: InputError) -> None:
        self.faults += 1
        self._show(fault)

    def read(
        self,
        path: PathLike,
        file_format: AnyFormat,
        options: ReadOptions,
        advance: Callable[[int], None],
    ) -> None:
        before, source = (self.faults, self._counts["sentences"]), source_name(path)
        options = replace(options, on_fault=self.report, every_fault=True)
        for number, (_, record) in enumerate(file_format.read(path, options), 1):
            if isinstance(record, Sentence):
                for line, cause in _lesser_faults(record):
                    self.report(record.fault(source, line, cause))
                self._add_sentence(record)
            elif isinstance(record, Doc):
                try:
                    self._add_doc(record)
                except ParsekitError as error:
                    self.report(InputError(path, None, f"Doc {number}: {error}"))
            else:
                self._add_size(len(record.words))
                self._labels["tags"].update(record.tags)
                nodes = record.nodes if file_format.layer == CCG else record.constituents
                self._add_nodes(file_format.layer, [node.label for node in nodes])
            advance(1)
        is_silent = before == (self.faults, self._counts["sentences"])
        if is_silent and peek(path, options.encoding).text.strip():
            cause = f"the file holds no sentence, when it is read as {file_format.name}."
            self.report(InputError(source, None, cause))

    def _add_doc(self, doc: Doc) -> None:
        for sentence in sentences_of([doc]):
            self._add_sentence(sentence)
        for layer in layers_of(doc):
            if layer != DEPENDENCIES:
                self._add_nodes(layer, [span.label_ for span in doc.spans[layer]])

    def _add_sentence(self, sentence: Sentence) -> None:
        words = sentence.words
        self._add_size(len(words))
        self._counts["multiword tokens"] += len(sentence.multiwords)
        self._counts["empty nodes"] += len(sentence.rows) - len(words) - len(sentence.multiwords)
        self._counts["words without a head"] += sentence.heads.count(NO_HEAD)
        for name, column in (("relations", DEPREL), ("universal tags", UPOS), ("tags", XPOS)):
            self._labels[name].update(row[column] for row in words)
        if NO_HEAD not in sentence.heads:
            self._trees += 1
            self._nonprojective += not is_projective(sentence.heads)

    def _add_size(self, words: int) -> None:
        self._counts.update(sentences=1, words=words)
        self._longest = max(self._longest, words)

    def _add_nodes(self, layer: str | None, labels: Sequence[str]) -> None:
        self._counts["constituents"] += len(labels)
        self._labels["categories" if layer == CCG else "phrase labels"].update(labels)

    def summary(self) -> list[str]:
        figures = {"faults": f"{self.faults:,}"}
        figures |= {
            k: f"{n:,}" for k, n in self._counts.items() if n or k in ("sentences", "words")
        }
        figures["longest sentence"] = f"{self._longest:,} words"
        if self._trees:
            rate = self._nonprojective / self._trees
            figures["non-projective"] = f"{rate:.1%} of trees ({self._nonprojective:,})"
        lines = [f"{name:<22}{value}" for name, value in figures.items()]
        for name, counts in self._labels.items():
            labels = [(label, n) for label, n in counts.most_common() if label not in ("", "_")]
            # A no-break space keeps each label on the line of its count.
            shown = [f"{label}\xa0{n:,}" for label, n in labels[:_LABELS_SHOWN]]
            if len(labels) > len(shown):
                shown.append(f"and {len(labels) - len(shown):,} more")
            if shown:
                wrapped = textwrap.wrap(", ".join(shown), 96, break_on_hyphens=False)
                lines += ["", f"{name} ({len(labels):,})"]
                lines += ["  " + line.replace("\xa0", " ") for line in wrapped]
        return lines


def _lesser_faults(sentence: Sentence) -> Iterator[tuple[int, str]]:
    """Yield the faults that the reader lets pass, though a parser would learn them."""
    if not sentence.spells_text():
        yield sentence.lines[0], "the tokens do not spell the `# text` comment"
    if sentence.is_conllx:
        return
    for row, head in zip(sentence.words, sentence.heads, strict=True):
        causes = []
        if row[UPOS] != "_" and row[UPOS] not in conllu.UNIVERSAL_TAGS:
            causes.append(f"the tag {row[UPOS]!r}, which is no universal part of speech")
        if not _FEATURES.fullmatch(row[FEATS]):
            causes.append(f"the features {row[FEATS]!r}, which are not Name=Value pairs")
        relation = _SUBTYPE.sub("", row[DEPREL].lower())
        if head > 0 and relation == "root":
            causes.append(f"the relation root, but head {head}")
        if head == 0 and relation not in ("root", "_"):
            causes.append(f"head 0, but the relation {row[DEPREL]}")
        for cause in causes:
            yield sentence.line_of(row), f"word {row[ID]} has {cause}"
