"""Parsing as work that any process can do: a chunk of records in, formatted text out.

Chunks depend on the input alone. So batches, and with them the output, are the same however the
chunks are spread over processes or machines.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral
from typing import NamedTuple, TextIO, TypeVar

from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.constituents import SPANS_KEY
from ..components.k_best import Alternative, k_best
from ..components.loading import DEFAULT_MODEL, load_model
from ..components.pipeline import enable_confidence, parsers_of, structured_tasks
from ..errors import InputError, ParsekitError, setting
from ..formats.conllu import Sentence, drop_column_declaration
from ..formats.files import is_terminal, source_name
from ..formats.text import Passage
from ..treebanks.conllu.comments import NEWDOC, NEWPAR
from ..treebanks.conllu.enhanced import enhance_doc
from ..treebanks.documents import Document
from ..treebanks.inputs import Inputs, choose, refuse_empty_result
from ..treebanks.outputs import format_rankings, record_marks
from ..treebanks.registry import (
    CCG,
    CONLLU,
    DEPENDENCIES,
    FORMATS,
    OUTPUT_FORMATS,
    AnyFormat,
    ReadOptions,
    layers_of,
)
from .keeping import parse_keeping

CHUNK_CHARACTERS = 100_000

_Output = TypeVar("_Output")

# The vocabulary keeps this many strings of the input, which are the frequent words. Later ones
# are freed after each chunk.
_KEPT_STRINGS = 60_000
# Parsing this shows which trees a pipeline gives, and loads its kernels before any fork.
_PROBE = "It is."


@dataclass(frozen=True)
class Job:
    """What to parse with, and what to write. A setting of None stays as the pipeline has it.

    Its `repr` is in the digest that names a shard, so a change to the fields renames every shard.
    """

    model: str = DEFAULT_MODEL
    to: str | None = None
    confidence: bool = False
    max_length: int | None = None
    on_long: str | None = None
    skip_invalid: bool = False
    k_best: int | None = None
    scheme: str | None = None
    keep: bool = False
    enhanced: bool = False

    def __post_init__(self) -> None:
        for name in ("max_length", "k_best"):
            if (value := getattr(self, name)) is not None:
                require_positive(name, value)
        if self.keep and self.k_best:
            raise ParsekitError(f"give either {setting('keep')} or {setting('k_best')}, not both.")
        if self.enhanced and (self.scheme or "").lower() == "spacy":
            raise ParsekitError(f"{setting('enhanced')} needs UD's labels, not spaCy's scheme.")


def require_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ParsekitError(f"{setting(name)} is {value!r}, but must be a whole number from 1 up.")


class Chunk(NamedTuple):
    """Documents that are parsed as one batch."""

    documents: list[Document]
    characters: int


class Result(NamedTuple):
    """A chunk's output, and the faults of the documents that were skipped."""

    text: str
    tokens: int
    faults: list[InputError]

    def write(self, file: TextIO, on_fault: Callable[[InputError], None] | None) -> None:
        file.write(self.text)
        file.flush()
        if on_fault is not None:
            for fault in self.faults:
                on_fault(fault)


def read_chunks(
    inputs: Inputs, options: ReadOptions, *, would_replace: bool = False, keep: bool = False
) -> Iterator[Chunk]:
    """Yield the input in chunks, and with `keep` its annotation too.

    With `would_replace`, even blank input is an error.
    """
    for path, file_format in inputs if keep else ():
        if file_format is not CONLLU:
            cause = f"{setting('keep')} is for conllu, but this is read as {file_format.name}."
            raise InputError(source_name(path), None, f"{cause} Leave it out, or convert the file.")
    documents: list[Document] = []
    number = size = total = 0
    for path, file_format in inputs:
        source = source_name(path)
        limit = 1 if is_terminal(path) else CHUNK_CHARACTERS
        try:
            records = file_format.read(path, replace(options, words_only=not keep))
            for index, (line, record) in enumerate(records):
                number += 1
                if isinstance(record, Passage) and not record.text.strip():
                    continue
                document, characters = _document(record, file_format, number, source, line, index)
                documents.append(document)
                size, total = size + characters, total + 1
                if size >= limit:
                    yield Chunk(documents, size)
                    documents, size = [], 0
        except InputError as fault:
            if options.on_fault is None:
                raise
            options.on_fault(InputError(source, fault.line, f"the rest of the file: {fault.cause}"))
    if documents:
        yield Chunk(documents, size)
    if not total:
        refuse_empty_result(inputs, options, would_replace=would_replace)


def _document(
    record: object, file_format: AnyFormat, number: int, source: str, line: int | None, index: int
) -> tuple[Document, int]:
    """Return the document of a file's record at `index`, and about how many characters it has."""
    content = file_format.content(record)
    marks = [NEWDOC] * (index == 0 or isinstance(record, Doc))
    if isinstance(record, Passage):
        marks += [NEWPAR] * (not file_format.is_sentence and not record.continues)
        if record.fields is not None and not record.continues:
            marks = record_marks(record.fields)
        # Other fields count, or a chunk of short texts with large ones would fill the memory.
        size = len(record.text) + 1 + (len(str(record.fields)) if record.fields else 0)
    elif isinstance(record, Sentence):
        if number > 1:
            drop_column_declaration(record)
        if record.metadata("sent_id") is None:
            record.comments.append(f"# sent_id = {number}")
        marks, size = [], 6 * len(record.words)  # it has its own marks
    else:
        size = 6 * len(content)
    name, is_sentence = file_format.name, file_format.is_sentence
    return Document(number, source, line, name, content, marks, is_sentence), size


class Worker:
    """A loaded pipeline that does a job's chunks."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.nlp = load_pipeline(job)
        self.layers = layers = layers_of(self.nlp(_PROBE))
        self.to = _output_format(job, layers)
        if job.enhanced and (
            FORMATS[self.to].layer not in (None, DEPENDENCIES) or DEPENDENCIES not in layers
        ):
            raise ParsekitError(
                f"{setting('enhanced')} needs a model that gives dependencies, and conllu, jsonl "
                "or table as the output."
            )
        if job.k_best is not None:
            if self.to == "auto":
                raise ParsekitError(
                    f"{setting('k_best')} ranks dependencies or constituents, not derivations."
                )
            self._rank(_PROBE)
        layer, scored = FORMATS[self.to].layer, [t.name for _, t in structured_tasks(self.nlp)]
        has_place = layer is None or (layer == DEPENDENCIES and layer in scored)
        if job.confidence and not has_place:
            raise ParsekitError(
                f"{self.to} output has no place for the probabilities of {setting('confidence')}. "
                f"Pass {setting('to', 'jsonl')} or table."
            )
        self._most_strings = len(self.nlp.vocab.strings) + _KEPT_STRINGS
        self._lock = threading.Lock()  # a memory zone is not for two threads

    def __reduce__(self) -> tuple[type[Worker], tuple[Job]]:
        return Worker, (self.job,)

    def run(self, chunk: Chunk) -> Result:
        parts, faults = self.apply(chunk, self._format)
        return Result("".join(text for text, _ in parts), sum(size for _, size in parts), faults)

    def apply(
        self, chunk: Chunk, work: Callable[[list[Document]], list[_Output]]
    ) -> tuple[list[_Output], list[InputError]]:
        """Do `each` without letting the vocabulary grow. So `work` must return no Docs."""
        with self._lock:
            is_full = len(self.nlp.vocab.strings) > self._most_strings
            with self.nlp.memory_zone() if is_full else nullcontext():
                return self.each(chunk.documents, work)

    def parse(self, documents: list[Document]) -> list[Doc]:
        if self.job.keep:
            docs = parse_keeping([document.content for document in documents], self.nlp)
        else:
            docs = list(self.nlp.pipe(map(self._make_doc, documents), batch_size=len(documents)))
        return list(map(enhance_doc, docs)) if self.job.enhanced else docs

    def each(
        self, documents: list[Document], work: Callable[[list[Document]], list[_Output]]
    ) -> tuple[list[_Output], list[InputError]]:
        """Return what `work` makes of the good documents. The bad ones are found by halving."""
        try:
            return work(documents), []
        except MemoryError:
            raise
        except Exception as error:
            if len(documents) == 1:
                fault = _fault(documents[0], error)
                if not self.job.skip_invalid:
                    advice = (
                        f"Pass {setting('skip_invalid', True)} to go on without such documents."
                    )
                    raise InputError(fault.source, fault.line, f"{fault.cause} {advice}") from error
                return [], [fault]
        half = len(documents) // 2
        left, right = self.each(documents[:half], work), self.each(documents[half:], work)
        return left[0] + right[0], left[1] + right[1]

    def _make_doc(self, document: Document) -> Doc:
        return FORMATS[document.source_format].to_input(document.content, self.nlp)

    def _format(self, documents: list[Document]) -> list[tuple[str, int]]:
        """Return each document's output and its number of tokens."""
        write = FORMATS[self.to].write
        assert write is not None
        if self.job.k_best is None:
            pairs = zip(documents, self.parse(documents), strict=True)
            return [("".join(write(one, doc, None)), _size(doc)) for one, doc in pairs]
        pairs = zip(documents, map(self._make_doc, documents), strict=True)
        return [
            (format_rankings(one, doc.text, self._rank(doc), write), _size(doc))
            for one, doc in pairs
        ]

    def _rank(self, doc: Doc | str) -> list[list[Alternative]]:
        rankings = k_best(self.nlp, doc, self.job.k_best or 1, layer=FORMATS[self.to].layer)
        for alternative in chain.from_iterable(rankings) if self.job.enhanced else ():
            enhance_doc(alternative.doc)
        return rankings


def _size(doc: Doc) -> int:
    """Count the tokens that are not whitespace."""
    return len(doc) - int(doc.to_array("IS_SPACE").sum())


def load_pipeline(job: Job) -> Language:
    nlp = load_model(job.model, job.scheme)
    nlp.max_length = sys.maxsize  # the readers bound a text's size, and the parsers a sentence's
    on_long = (
        job.on_long if job.on_long is None else choose("on_long", job.on_long, ("error", "split"))
    )
    settings = {"max_length": job.max_length, "on_long": on_long}
    parsers = parsers_of(nlp)
    for name, value in settings.items():
        if value:
            if not parsers:
                raise ParsekitError(
                    f"{setting(name)} is a setting that no parser of {job.model} has."
                )
            for parser in parsers:
                setattr(parser, name, value)
    if job.confidence:
        enable_confidence(nlp)
    return nlp


def _output_format(job: Job, layers: Sequence[str]) -> str:
    possible = [name for name in FORMATS if FORMATS[name].layer in layers]
    if not possible:
        raise ParsekitError(
            f"{setting('model', job.model)} gives no trees: it sets no heads, and neither "
            f"doc.spans[{SPANS_KEY!r}] nor doc.spans[{CCG!r}]."
        )
    to = choose("to", possible[0] if job.to is None else job.to, OUTPUT_FORMATS)
    if FORMATS[to].layer and to not in possible:
        needed = "CCG derivations" if FORMATS[to].layer == CCG else FORMATS[to].layer
        raise ParsekitError(
            f"{to} output needs {needed}, which {setting('model', job.model)} does not give. Use "
            f"another model, or set {setting('to')} to {', '.join(possible)}, jsonl or table."
        )
    return to


def _fault(document: Document, error: Exception) -> InputError:
    cause = str(error) if isinstance(error, ParsekitError) else f"{type(error).__name__}: {error}"
    if document.line is None:
        cause = f"document {document.number}: {cause}"
    return InputError(document.source, document.line, cause)
