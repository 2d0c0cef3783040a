"""Reading, writing and scoring Docs as CoNLL-U."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TextIO
from weakref import WeakKeyDictionary

from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ...annotations.multiword import find_marks
from ...annotations.own_labels import OWN_POS
from ...errors import InputError, ParsekitError
from ...formats import conllu
from ...formats.conllu import Sentence
from ...formats.files import PathLike, find_files
from ...scoring import conll18
from .comments import numbered_sentences
from .enhanced import register_enhanced_heads
from .reading import make_doc
from .writing import export_sentences

# The attribute that the references need for a score to mean anything.
_LAYERS = {
    "upos": "POS",
    "xpos": "TAG",
    "feats": "MORPH",
    "alltags": "POS",
    "lemmas": "LEMMA",
    **dict.fromkeys(("uas", "las", "clas", "mlas", "blex", "root_accuracy"), "DEP"),
}

# Sentence IDs must be unique in a file, however many calls write it.
_sentences_written: WeakKeyDictionary[TextIO, int] = WeakKeyDictionary()


def read_conllu(
    path: PathLike,
    vocab: Vocab,
    *,
    encoding: str | None = None,
    words_only: bool = False,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    """Yield a Doc for each sentence of a CoNLL-U file, or of a folder of them.

    path: the file or folder.
    vocab: the vocabulary of the new Docs.
    encoding: the files' encoding; by default UTF-8, or what a byte order mark says.
    words_only: whether to leave the lemmas, tags and trees unchecked, and off the Docs.
    on_fault: gets the `InputError` of each faulty sentence, and reading goes on. By default the
        first one is raised.
    """
    register_enhanced_heads()
    for file in find_files(path, conllu.EXTENSIONS):
        for sentence in conllu.read_sentences(
            file, encoding=encoding, words_only=words_only, on_fault=on_fault
        ):
            yield make_doc([sentence], vocab)


def write_conllu(docs: Iterable[Doc], file: TextIO) -> None:
    """Write the sentences of `docs` to an open text file.

    What `read_conllu` read comes back as it was, but for what has changed on the Doc. Other
    sentences are numbered by their place in the file, and each of their Docs is a `# newdoc`.

    docs: the Docs, parsed or not.
    file: a text file, open for writing; with `newline="\\n"`, so that Windows adds no CR.
    """
    count = 0
    with suppress(TypeError):  # not every file-like object can be weakly referenced
        count = _sentences_written.get(file, 0)
    for sentence in numbered_sentences([docs] if isinstance(docs, Doc) else docs, written=count):
        file.write(conllu.format_sentence(sentence))
        count += 1
    with suppress(TypeError):
        _sentences_written[file] = count


def score_dependencies(
    examples: Iterable[Example], metrics: Iterable[str] = conll18.METRICS
) -> dict[str, float | None]:
    """Return the CoNLL 2018 scores as fractions, or None where the references lack the layer.

    If some references have dependencies, only those are scored. Case is ignored, as it is when
    spaCy aligns an Example. A reference whose heads are no tree is left out, with a warning.
    """
    examples = [example for example in examples if len(example.reference)]
    examples = [eg for eg in examples if eg.reference.has_annotation("DEP")] or examples
    gold: list[Sentence] = []
    scored = []
    for example in examples:
        try:
            gold += list(sentences_of([example.reference]))
        except ParsekitError as error:
            warnings.warn(f"{error} Its Doc counts in no parsekit score of words.", stacklevel=2)
        else:
            scored.append(example)
    system = sentences_of(example.predicted for example in scored)
    scores = conll18.score(gold, system, ignore_case=True)

    def is_annotated(layer: str) -> bool:
        return any(
            doc.has_annotation(layer) or (layer == "POS" and find_marks(doc.user_data, OWN_POS))
            for doc in (example.reference for example in scored)
        )

    return {
        f"parsekit_{name}": scores.get(name) if is_annotated(_LAYERS.get(name, "ORTH")) else None
        for name in metrics
    }


def sentences_of(docs: Iterable[Doc]) -> Iterator[Sentence]:
    """Yield the Docs' sentences as the scorer takes them."""
    for doc in docs:
        for exported in export_sentences(doc, confidence=False):
            yield exported.sentence
