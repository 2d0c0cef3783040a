"""The tokenizer and the sentence finder, which train apart from the encoder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import spacy
import torch
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import fix_random_seed, minibatch
from spacy.vocab import Vocab

from spacy_parsekit.components.encoders import parser
from spacy_parsekit.components.parser import Parser
from spacy_parsekit.parsers.senter.running_text import RunningText

from . import gold, text
from .run import Run
from .sentences import Sentence, bare_doc, to_doc

_RATE = 0.004


def blank() -> Language:
    tokenizer = {"@tokenizers": "spacy_parsekit.Tokenizer.v1"}
    return spacy.blank("en", config={"nlp": {"tokenizer": tokenizer}})


def _finder(vocab: Vocab) -> Parser:
    return Parser(vocab, parser(), "finder", [], max_length=120, on_long="split", precision="auto")


def train(run: Run, name: str, sentences: Sequence[Sentence], steps: int) -> None:
    """Save a tokenizer, and a finder that has learned from `sentences`, which are in order."""
    fix_random_seed(0)
    nlp = blank()
    treebanks = [
        file for corpus in ("ewt", "gum") for file in gold.files(run.data, corpus, "train")
    ]
    nlp.tokenizer.initialize(list, treebanks=[*map(str, treebanks)])
    finder = _finder(nlp.vocab)
    trainable, running_text = finder.networks.weights.trainable(), RunningText()
    senter = trainable.module.sentence_finder
    running_text.add_plain_text(text.folder(run.data))
    for part in minibatch(sentences, 1000):
        pairs = ((bare_doc(one, nlp.vocab), to_doc(one, nlp.vocab)) for one in part)
        examples = [Example(*pair) for pair in pairs]
        reference = finder.reference(examples)
        running_text.add(reference.text, reference.starts, reference.column)
    counts = Counter(form for sentence in sentences for form in sentence.forms)
    senter.initialize(counts, running_text.finish())
    senter.embedding.merge_emoji()
    optimizer = torch.optim.AdamW(
        senter.parameters(), betas=(0.9, 0.95), weight_decay=0.05, fused=True
    )
    # Samples are drawn from all the running text. A batch only sets their size.
    batch = finder.reference(examples[:1])
    with trainable.training(dropout=0.2):
        for step in range(steps):
            optimizer.param_groups[0]["lr"] = _RATE * min((step + 1) / 100, 1 - step / steps)
            senter.loss(running_text.sample(batch.text, batch.starts)).backward()
            optimizer.step()
            optimizer.zero_grad()
    with run.new_folder(name) as folder:
        nlp.tokenizer.to_disk(folder / "tokenizer")
        finder.to_disk(folder / "finder")


def load(folder: Path) -> tuple[Language, Parser]:
    nlp = blank()
    nlp.tokenizer.from_disk(folder / "tokenizer")
    return nlp, _finder(nlp.vocab).from_disk(folder / "finder")


def split(finder: Parser, docs: Sequence[Doc]) -> list[Sentence]:
    found = finder.segment(docs, finder.runtime)
    forms, spaces = found.text.forms, found.text.spaces.astype(bool)
    return [
        Sentence([forms.types[i] for i in ids.tolist()], own.tolist())
        for ids, own in zip(found.split(forms.ids), found.split(spaces), strict=True)
    ]
