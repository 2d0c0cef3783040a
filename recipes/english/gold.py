"""The treebanks: EWT's and GUM's dependencies, and MASC's brackets with Penn's labels alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_parsekit.parsers.constituency.barred_labels import BarredLabels
from spacy_parsekit.training.corpus import read_treebank

from .sentences import SPANS_KEY, Phrase, Sentence, from_doc

# Each corpus's files for a split. MASC's e-mails stand apart, since they hold real people's names.
CORPORA = {
    "ewt": "ud/en_ewt/en_ewt-ud-{}.conllu",
    "gum": "ud/en_gum/en_gum-{}.conllu",
    "masc": "ptb/masc/{}/?[!m]*",
    "masc-email": "ptb/masc/{}/email*",
}
MASC = [name for name in CORPORA if name.startswith("masc")]
PENN_LABELS = frozenset(
    [
        *("ADJP", "ADVP", "CONJP", "FRAG", "INTJ", "LST", "NAC", "NML", "NP", "NX", "PP", "PRN"),
        *("PRT", "QP", "RRC", "S", "SBAR", "SBARQ", "SINV", "SQ", "UCP", "VP", "WHADJP", "WHADVP"),
        *("WHNP", "WHPP", "X"),
    ]
)


def files(data: Path, corpus: str, split: str) -> list[Path]:
    found = sorted(data.glob(CORPORA[corpus].format(split)))
    if not found:
        raise SystemExit(f"{data} has no {CORPORA[corpus].format(split)}.")
    return found


def read(data: Path, corpus: str, split: str) -> Iterator[Sentence]:
    """Yield a split as its makers labelled it, but without MASC's tags, which are not UD's."""
    vocab = Vocab()
    for file in files(data, corpus, split):
        for doc in filter(len, read_treebank(file, vocab)):
            yield from_doc(_without_whitespace(doc))


def _without_whitespace(doc: Doc) -> Doc:
    """The reader keeps a no-break space as a token, but vectors and parsers count only words."""
    words = [token for token in doc if not token.text.isspace()]
    if len(words) == len(doc):
        return doc
    places = {token.i: place for place, token in enumerate(words)}
    names = ("text", "pos_", "tag_", "morph", "lemma_", "dep_")
    forms, pos, tags, morphs, lemmas, deps = ([str(getattr(t, n)) for t in words] for n in names)
    spaces = [bool(token.whitespace_) or token.i + 1 not in places for token in words]
    heads = [places[token.head.i] for token in words]
    return Doc(
        doc.vocab,
        forms,
        spaces,
        pos=pos,
        tags=tags,
        morphs=morphs,
        lemmas=lemmas,
        heads=heads,
        deps=deps,
    )


def barred_labels(data: Path) -> BarredLabels:
    """Learn from the label and the tag of each phrase of one word in MASC's training set."""
    vocab, seen = Vocab(), Counter()
    for file in files(data, "masc", "train"):
        for doc in read_treebank(file, vocab):
            innermost = {span.start: span for span in doc.spans[SPANS_KEY] if len(span) == 1}
            seen.update((s.label_, s[0].tag_[0]) for s in innermost.values() if s[0].tag_)
    return BarredLabels.learn(seen)


def with_penn_labels(sentence: Sentence) -> Sentence:
    if not sentence.phrases:
        return sentence
    return sentence._replace(phrases=_penn_phrases(sentence.phrases, len(sentence.forms)))


def _penn_phrases(phrases: Sequence[Phrase], length: int) -> list[Phrase]:
    """Leave out brackets such as REF and EDITED. A sentence that loses its top is a fragment."""
    kept = [phrase for phrase in phrases if phrase[2] in PENN_LABELS]
    return kept if kept and kept[0][:2] == (0, length) else [(0, length, "FRAG"), *kept]
