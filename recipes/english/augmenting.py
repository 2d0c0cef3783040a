"""Further shards for the student, made from the labelled text: what English treebanks lack."""

from __future__ import annotations

from pathlib import Path
from random import Random

from spacy.vocab import Vocab

from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.training.distill.labelling import write_docs
from spacy_parsekit.training.regrouping import regroup

from . import shortening
from .sentences import Sentence, from_docs, to_doc

_CLITICS = {"had": "'d", "would": "'d", "has": "'s"}


def augment(silver: Path, second: Path) -> None:
    """Add a shard to each teacher's folder. The two have labelled the same sentences."""
    vocab, random = Vocab(), Random(0)
    whole = [
        from_docs(*pair)
        for shard in sorted(silver.glob("*.spacy"))
        for pair in zip(
            *(regroup(read_treebank(own / shard.name, vocab), 1) for own in (silver, second)),
            strict=True,
        )
    ]
    made = [*shortening.short_sentences(whole, random), *shortening.with_bare_goals(whole, random)]
    made += [short for one in [*whole, *made] if (short := contracted(one, random)) != one]
    for folder, scheme in (silver, "ud"), (second, "spacy"):
        (folder / "augmented").mkdir(exist_ok=True)
        write_docs(
            (to_doc(one, scheme, vocab) for one in made), folder / "augmented" / "short.spacy"
        )


def contracted(sentence: Sentence, random: Random) -> Sentence:
    """Now and then, shorten an auxiliary after a pronoun to a form that is also another's."""
    words, forms = sentence.ud.words, sentence.forms
    for i in range(1, len(forms) - 1):
        fits = forms[i] in _CLITICS and words[i].dep == "aux" and words[i - 1].tag == "PRP"
        if fits and sentence.spaces[i] and random.random() < 0.3:
            sentence = sentence._replace(forms=[*sentence.forms], spaces=[*sentence.spaces])
            sentence.forms[i], sentence.spaces[i - 1] = _CLITICS[forms[i]], False
    return sentence
