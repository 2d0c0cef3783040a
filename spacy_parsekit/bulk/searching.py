"""Searching files a sentence at a time, and parsing first those that hold no trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby

from ..errors import InputError, ParsekitError, setting
from ..formats.conllu import Sentence
from ..formats.files import PathLike, source_name
from ..formats.omissions import pass_over, report
from ..render.matches import Hit
from ..treebanks.documents import Document
from ..treebanks.inputs import Inputs
from ..treebanks.registry import CONLLU, DEPENDENCIES, PTB, AnyFormat, ReadOptions, to_docs
from ..treebanks.search import Found, Searcher
from ..trees import NO_HEAD
from .job import Job, Worker, read_chunks

# A sentence's file, and its line if that is known.
_Located = tuple[str, int | None, Found]


def search_files(
    searcher: Searcher,
    inputs: Inputs,
    options: ReadOptions,
    job: Job,
    *,
    reparse: bool,
    advance: Callable[[int], None],
) -> Iterator[Hit]:
    """Yield the sentences that match. With `reparse`, treebanks are parsed too, as text is."""

    def sentences() -> Iterator[_Located]:
        for is_text, group in groupby(inputs, lambda one: reparse or one[1].to_doc is None):
            if is_text:
                yield from _parsed(searcher, list(group), options, job)
            else:
                for path, file_format in group:
                    yield from _read(searcher, path, file_format, options)

    for number, (source, line, found) in enumerate(sentences(), 1):
        advance(len(found.words))
        if found.matches:
            yield Hit(source, line, number, found)


def _read(
    searcher: Searcher, path: PathLike, file_format: AnyFormat, options: ReadOptions
) -> Iterator[_Located]:
    source, advice = source_name(path), f"To parse its words, name a {setting('model')}."
    if file_format.layer and (file_format is CONLLU) != (searcher.layer == DEPENDENCIES):
        notation = type(searcher.pattern).__name__
        cause = f"it holds {file_format.layer}, but {notation} searches {searcher.layer}. {advice}"
        raise InputError(source, None, cause)
    records, unparsed = file_format.read(path, options), 0
    if file_format not in (CONLLU, PTB):
        records = ((None, doc) for doc in to_docs(records, file_format))
    for line, record in records:
        unparsed += isinstance(record, Sentence) and set(record.heads) == {NO_HEAD}
        try:
            yield from ((source, line, found) for found in searcher.in_record(record))
        except ParsekitError as error:
            raise InputError(source, line, f"{error} {advice}") from error
    if unparsed:
        pass_over(source, f"the relations of {unparsed:,} sentence(s) without a tree. {advice}")


def _parsed(
    searcher: Searcher, inputs: Inputs, options: ReadOptions, job: Job
) -> Iterator[_Located]:
    worker = Worker(job)
    if searcher.layer not in worker.layers and (
        searcher.layer == DEPENDENCIES or worker.layers == [DEPENDENCIES]
    ):
        raise ParsekitError(f"{setting('model', job.model)} gives no {searcher.layer} to search.")

    def search(documents: list[Document]) -> list[_Located]:
        pairs = zip(documents, worker.parse(documents), strict=True)
        return [(d.source, d.line, found) for d, doc in pairs for found in searcher.in_record(doc)]

    for chunk in read_chunks(inputs, options):
        located, faults = worker.apply(chunk, search)
        for fault in faults:
            report(fault, options.on_fault)
        yield from located
