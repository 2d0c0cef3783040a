"""From one treebank format to another, for `parsekit convert`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from spacy.tokens import Doc, DocBin

from ..annotations.constituents import SPANS_KEY, sentence_trees
from ..errors import InputError, ParsekitError, setting
from ..formats import conllu, ptb
from ..formats.files import PathLike, atomic_binary_output, atomic_output, extension, source_name
from ..formats.omissions import pass_over, report
from ..grammar.enhanced import enhance
from ..grammar.heads import HeadRules, read_head_rules, to_dependencies
from ..trees import NO_HEAD
from .auto import write_auto
from .conllu.comments import numbered_sentences
from .conllu.enhanced import enhance_doc
from .inputs import Inputs, choose, holds_data, refuse_empty_result
from .ptb import write_ptb
from .registry import (
    CONLLU,
    DEPENDENCIES,
    DOCBIN,
    FORMATS,
    PTB,
    TREEBANK_FORMATS,
    AnyFormat,
    FileFormat,
    ReadOptions,
    Record,
    Records,
    format_by_extension,
    layers_of,
    to_docs,
)


def target_format(target: str, to: str | None) -> AnyFormat:
    """Return the format that `to` names, or else the one that the extension of `target` does."""
    if to is not None:
        return FORMATS[choose("to", to, TREEBANK_FORMATS)]
    if file_format := format_by_extension(target, TREEBANK_FORMATS):
        return file_format
    raise ParsekitError(
        f"{'standard output' if target == '-' else target}: its extension doesn't say what to "
        f"write. Give {setting('to')} one of {', '.join(TREEBANK_FORMATS)}."
    )


def convert_treebank(
    inputs: Inputs,
    target: str,
    to: AnyFormat,
    *,
    options: ReadOptions,
    head_rules: str | None,
    enhanced: bool,
    advance: Callable[[int], None],
) -> None:
    """Write files of one format to `target`. `advance` counts the records as they are read."""
    source = inputs[0][1]
    if head_rules is not None and not (source in (PTB, DOCBIN) and to is CONLLU):
        raise ParsekitError(
            f"{setting('head_rules')} is for turning brackets into CoNLL-U, not "
            f"{source.name} into {to.name}."
        )
    if enhanced and not (source in (CONLLU, DOCBIN) and to in (CONLLU, DOCBIN)):
        raise ParsekitError(
            f"{setting('enhanced')} is for UD trees in conllu or spacy files, not for "
            f"{source.name} into {to.name}."
        )
    rules, would_replace, total = read_head_rules(head_rules), holds_data(target), 0

    def counted(path: PathLike, file_format: FileFormat[Record]) -> Records[Record]:
        nonlocal total
        for line, record in file_format.read(path, options):
            if enhanced and not _enhance(record):
                cause = "some words have no head, so there is no tree to enhance. Parse it first."
                report(InputError(source_name(path), line, cause), options.on_fault)
                continue
            total += 1
            yield line, record
            advance(1)

    def records(file_format: FileFormat[Record]) -> Iterator[Record]:
        return (record for path, _ in inputs for _, record in counted(path, file_format))

    def require_sentences() -> None:
        if not total:
            refuse_empty_result(inputs, options, would_replace=would_replace)

    docs = (
        _with_layer(doc, to, rules, path)
        for path, _ in inputs
        for doc in to_docs(counted(path, source), source)
    )
    if to is DOCBIN:
        # The file is opened first, so that a bad path is refused before the work is done.
        with atomic_binary_output(target) as binary:
            packed = DocBin(store_user_data=True, docs=docs)
            require_sentences()
            binary.write(packed.to_bytes())
        return
    with atomic_output(target) as file:
        # Within one format no Doc is needed, and words keep the file's spelling.
        if source is to is CONLLU:
            file.writelines(conllu_blocks(records(CONLLU), target))
        elif to is CONLLU:
            sentences = numbered_sentences(docs, are_documents=source is DOCBIN)
            file.writelines(conllu_blocks(sentences, target))
        elif source is to is PTB:
            file.writelines(f"{ptb.format_tree(tree, verbatim=True)}\n" for tree in records(PTB))
        else:
            (write_ptb if to is PTB else write_auto)(docs, file)
        require_sentences()


def _enhance(record: object) -> bool:
    """Give a sentence or a Doc its enhanced graph, if all its words have heads."""
    if isinstance(record, conllu.Sentence) and NO_HEAD not in record.heads:
        enhance(record)
    elif isinstance(record, Doc) and all(token.dep or token.is_space for token in record):
        enhance_doc(record)
    else:
        return False
    return True


def conllu_blocks(sentences: Iterable[conllu.Sentence], target: str) -> Iterator[str]:
    """Yield the sentences' text, as the dialect that the extension of `target` names has it."""
    is_conllx, joined = extension(target) in conllu.OLDER_EXTENSIONS, 0
    for index, sentence in enumerate(sentences):
        if index:
            conllu.drop_column_declaration(sentence)
        if not is_conllx and sentence.heads.count(0) > 1:
            _join_roots(sentence)
            joined += 1
        text = conllu.format_sentence(sentence)
        yield text if index else conllu.required_opening(target, text) + text
    if joined:
        what = (
            f"the further roots of {joined:,} sentence(s), which are attached to the first as "
            "CoNLL-U requires. A .conll file keeps them."
        )
        pass_over("standard output" if target == "-" else target, what)


def _join_roots(sentence: conllu.Sentence) -> None:
    for row, head in zip(sentence.words, conllu.heads_with_one_root(sentence), strict=True):
        if head > 0 and row[conllu.HEAD] == "0":
            row[conllu.HEAD] = str(head)
            if row[conllu.DEPREL].lower() == "root":
                row[conllu.DEPREL] = "dep"


def _with_layer(doc: Doc, to: AnyFormat, rules: HeadRules, path: PathLike) -> Doc:
    """Return the Doc with the trees that the format `to` holds."""
    layers: Sequence[str] = layers_of(doc)
    if to.layer is None or to.layer in layers or all(token.is_space for token in doc):
        return doc
    if to.layer == DEPENDENCIES and SPANS_KEY in layers:
        return _with_heads(doc, rules)
    if to.layer == DEPENDENCIES and not layers:
        return doc  # CoNLL-U also holds words without trees
    cause = (
        f"it holds {' and '.join(layers) or 'no trees'}, from which the {to.layer} of a "
        f".{to.name} file cannot be made. To predict them: parsekit parse FILE --to {to.name}"
    )
    raise InputError(source_name(path), None, cause)


def _with_heads(doc: Doc, rules: HeadRules) -> Doc:
    words = [token.i for token in doc if not token.is_space]
    table = doc.to_array(["HEAD", "DEP"])
    first = 0
    for tree in sentence_trees(doc):
        own, first = words[first : first + len(tree.words)], first + len(tree.words)
        if tree.constituents:
            for word, head, label in zip(own, *to_dependencies(tree, rules), strict=True):
                distance = own[head - 1] - word if head else 0
                table[word] = distance % 2**64, doc.vocab.strings.add(label if head else "ROOT")
    return doc.from_array(["HEAD", "DEP"], table)  # type: ignore[arg-type]
