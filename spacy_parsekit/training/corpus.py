"""The corpus reader for training configs. spaCy imports this module, so it loads the rest late."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby, islice
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import dot_to_object, minibatch
from spacy.vocab import Vocab

from ..errors import InputError, ParsekitError

_NAME, _MIXTURE = "spacy_parsekit.Corpus.v1", "spacy_parsekit.Mixture.v1"
# A run reads its corpora several times. Up to this size, the references are kept between calls.
_MAX_KEPT_TOKENS = 6_000_000
_SPLITS = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "devel", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing"), "test"),
}


def read_treebank(
    path: str | os.PathLike[str],
    vocab: Vocab,
    *,
    encoding: str | None = None,
    function_tags: bool = False,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    """Yield the Docs of a treebank file or folder: one a sentence, or as a .spacy file has them.

    path: a CoNLL-U, bracket, AUTO or .spacy file, or a folder of them.
    vocab: the vocabulary of the Docs.
    encoding: that of the text files, if it is not UTF-8.
    function_tags: whether phrase labels keep their function tags, as in NP-SBJ.
    on_fault: gets the `InputError` of a faulty sentence, and reading goes on. Without it, the
        error is raised.
    """
    from ..formats.files import find_files
    from ..treebanks.registry import TREEBANK_EXTENSIONS, read_file

    for file in find_files(path, TREEBANK_EXTENSIONS):
        yield from read_file(
            file, vocab, encoding=encoding, function_tags=function_tags, on_fault=on_fault
        )


def corpus(
    path: str | Path | list[str | Path] | None,
    *,
    gold_words: bool = True,
    sentences_per_doc: int = 1,
    limit: int = 0,
    skip_invalid: bool = False,
    function_tags: bool = False,
    encoding: str | None = None,
) -> Callable[[Language], Iterable[Example]]:
    """spacy_parsekit.Corpus.v1: Examples from treebank files, folders, or a list of them.

    path: files or folders, as a list or with commas between.
    gold_words: whether the pipeline gets the treebank's words, or its text to tokenize.
    sentences_per_doc: the sentences of each Example.
    limit: the most Examples to read; 0 is no limit.
    skip_invalid: whether to leave faulty sentences out, and count them, instead of stopping.
    function_tags: whether phrase labels keep their function tags, as in NP-SBJ.
    encoding: that of the text files, if it is not UTF-8.
    """
    if sentences_per_doc < 1:
        raise ParsekitError(f"sentences_per_doc is {sentences_per_doc}, but must be 1 or more.")
    if limit < 0:
        raise ParsekitError(f"limit is {limit}, but must be 0 or more.")
    return _Corpus(
        path, gold_words, sentences_per_doc, limit, skip_invalid, function_tags, encoding
    )


@dataclass
class _Corpus:
    """The reader that `corpus` returns. Two are equal if their settings are."""

    path: str | Path | Sequence[str | Path] | None
    gold_words: bool
    sentences_per_doc: int
    limit: int
    skip_invalid: bool
    function_tags: bool
    encoding: str | None
    _kept: list[Doc] = field(default_factory=list, compare=False)
    _kept_for: object = field(default=None, compare=False)
    _losses: set[str] = field(default_factory=set, compare=False)
    _reported: set[Path] = field(default_factory=set, compare=False)

    def __call__(self, nlp: Language) -> Iterator[Example]:
        from ..annotations.multiword import copy_words
        from ..treebanks.registry import guessed_spacing
        from .summary import watch_corpus

        def guesses() -> dict[str, str | None]:
            files = _corpus_files(self.path)
            return {file.name: guessed_spacing(file, encoding=self.encoding) for file in files}

        references = self._references(nlp.vocab)
        for reference in watch_corpus(nlp, self._splits(nlp), references, guesses, self._losses):
            predicted = copy_words(reference) if self.gold_words else nlp.make_doc(reference.text)
            yield Example(predicted, reference)

    def _splits(self, nlp: Language) -> list[str]:
        """Return which of "train" and "dev" this corpus is in the pipeline's config."""
        config, splits = nlp.config.interpolate(), []
        for split in ("train", "dev"):
            with suppress(KeyError, TypeError):  # the config has no such corpus
                settings = dict(dot_to_object(config, config["training"][f"{split}_corpus"]))
                name, is_own = settings.pop("@readers"), settings.get("path") == self.path
                if (name == _NAME and corpus(**settings) == self) or (name == _MIXTURE and is_own):
                    splits.append(split)
        return splits

    def _references(self, vocab: Vocab) -> Iterator[Doc]:
        files = _corpus_files(self.path)
        state = (vocab, [(file, file.stat().st_mtime_ns, file.stat().st_size) for file in files])
        if state == self._kept_for:
            yield from self._kept
            return
        kept, tokens = [], 0
        docs = (doc for file in files for doc in self._read(file, vocab))
        for doc in islice(docs, self.limit or None):
            tokens += len(doc)
            kept.append(doc)
            if tokens > _MAX_KEPT_TOKENS:
                kept.clear()
            yield doc
        if not tokens:
            raise InputError(self.path, None, "there is no valid sentence to train or score on.")
        if kept:
            self._kept, self._kept_for = kept, state

    def _read(self, file: Path, vocab: Vocab) -> Iterator[Doc]:
        from ..treebanks.conllu.reading import make_doc
        from ..treebanks.registry import read_file, spaced_sentences, treebank_format
        from .regrouping import regroup
        from .summary import note_losses

        skipped = 0

        def on_fault(error: InputError) -> None:
            nonlocal skipped
            if not self.skip_invalid:
                advice = "Set skip_invalid = true in the corpus to leave such sentences out."
                cause = f"{error.cause} {advice}" if error.line else error.cause
                raise InputError(error.source, error.line, cause) from None
            skipped += 1
            if skipped <= 3 and file not in self._reported:
                print(f"Skipping {error}", file=sys.stderr)

        name, size = treebank_format(file, encoding=self.encoding), self.sentences_per_doc
        if name == "conllu":
            sentences = spaced_sentences(file, encoding=self.encoding, on_fault=on_fault)
            sentences = note_losses(sentences, self._losses)
            for _, alike in groupby(sentences, lambda sentence: max(sentence.heads) >= 0):
                for group in minibatch(alike, size):
                    yield make_doc(group, vocab, keep_source=False)
        else:
            docs = read_file(
                file,
                vocab,
                encoding=self.encoding,
                function_tags=self.function_tags,
                on_fault=on_fault,
            )
            yield from regroup(docs, size) if size > 1 or name == "spacy" else docs
        if skipped and file not in self._reported:
            print(f"{file}: skipped {skipped:,} invalid sentence(s).", file=sys.stderr)
            self._reported.add(file)


def _corpus_files(path: str | Path | Sequence[str | Path] | None) -> list[Path]:
    from ..formats.files import find_files, listed_paths
    from ..treebanks.registry import TREEBANK_EXTENSIONS

    if not path:
        raise ParsekitError(
            "The corpus has no path. Pass --paths.train and --paths.dev, each a treebank file or "
            "a folder of them."
        )
    files = []
    for entry in listed_paths(path):
        found = find_files(entry, TREEBANK_EXTENSIONS)
        if not all(file.is_file() for file in found):
            raise InputError(entry, None, "a corpus is read several times, so it must be a file.")
        if os.path.isdir(entry):
            _refuse_mixed_splits(Path(entry), found)
        files += found
    return files


def _refuse_mixed_splits(folder: Path, files: list[Path]) -> None:
    examples: dict[str, Path] = {}
    for file in files:
        for part in file.relative_to(folder).parts:
            named = [w for w in re.findall("[a-z]+", part.lower()) if w in _SPLITS]
            if named:
                examples.setdefault(_SPLITS[named[-1]], file.relative_to(folder))
                break
    if len(examples) > 1:
        raise InputError(
            folder,
            None,
            f"the folder holds {' and '.join(examples)} data together "
            f"({', '.join(map(str, examples.values()))}). Name the file or subfolder of one "
            "split, or list the files that you mean, separated by commas.",
        )
