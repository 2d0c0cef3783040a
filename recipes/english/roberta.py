"""en_core_web_trf, frozen: one int8 pass of its RoBERTa feeds our teacher and its own parser."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import spacy
import torch
from numpy.typing import NDArray
from spacy.tokens import Doc
from spacy.util import minibatch
from thinc.api import Model

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.networks.encoders.balanced import in_int8
from spacy_parsekit.networks.precision import inference
from spacy_parsekit.text.spelling import plain_spelling

from .sentences import Sentence, Tree, bare_doc, count_words, tree_of

# The layers whose output is kept. spaCy's own components read the last.
LAYERS = (4, 8, 10, 12)
WIDTH = 768
_MAX_SUBWORDS = 510
_WORD_SUBWORDS = 8
_BATCH_SUBWORDS = 384

# [words, layers, WIDTH]
Features = NDArray[np.float16]


class Roberta:
    """Gives each word the mean of its subwords, as en_core_web_trf does, a sentence at a time."""

    def __init__(self, probe: Sequence[Sentence]) -> None:
        """The int8 layers take the range of each channel from `probe`."""
        self.nlp = spacy.load("en_core_web_trf", exclude=["ner", "lemmatizer"])
        nodes = list(self.nlp.remove_pipe("transformer")[1].model.walk())
        (shim,) = (shim for node in nodes for shim in node.shims)
        self.encoder = shim._model.curated_encoder.eval()
        (bpe,) = filter(None, (node.attrs.get("byte_bpe_processor") for node in nodes))
        self._encode = lru_cache(1 << 18)(bpe.encode_as_ids)
        self._start, self._end = bpe.piece_id("<s>"), bpe.piece_id("</s>")
        for name in ("tagger", "parser"):
            model = self.nlp.get_pipe(name).model
            (listener,) = (
                node for node in model.walk() if node.name == "last_transformer_layer_listener"
            )
            model.replace_node(listener, Model("given_vectors", _given_vectors))
        ids = [i for sentence in probe for word in self._subwords(sentence) for i in word]
        rows = [[self._start, *ids[i : i + 30], self._end] for i in range(0, len(ids) - 30, 30)]
        if int8_instructions():
            with inference():
                self.encoder = in_int8(self.encoder, lambda copy: copy(torch.tensor(rows)))

    def _subwords(self, sentence: Sentence) -> list[list[int]]:
        spaces = [False, *sentence.spaces]
        most = min(_WORD_SUBWORDS, _MAX_SUBWORDS // len(sentence.forms))
        words = []
        for form, space in zip(sentence.forms, spaces, strict=False):
            ids = self._encode(" " * space + plain_spelling(form))
            words.append(ids if len(ids) <= most else [*ids[: most - 1], ids[-1]])
        return words

    def features(self, sentences: Sequence[Sentence]) -> Features:
        output = np.empty((count_words(sentences), len(LAYERS), WIDTH), dtype=np.float16)
        # Sentences with equally many subwords need no padding.
        by_length, first = defaultdict(list), 0
        for words in map(self._subwords, sentences):
            by_length[sum(map(len, words))].append((first, words))
            first += len(words)
        with inference():
            for length, group in by_length.items():
                for batch in minibatch(group, max(_BATCH_SUBWORDS // (length + 2), 1)):
                    self._fill(output, batch)
        return output

    def _fill(self, output: Features, batch: list[tuple[int, list[list[int]]]]) -> None:
        rows = [[self._start, *(i for ids in words for i in ids), self._end] for _, words in batch]
        states = self.encoder(torch.tensor(rows)).all_outputs
        subwords = torch.stack([states[layer][:, 1:-1] for layer in LAYERS], dim=2).flatten(0, 1)
        sizes = torch.tensor([len(ids) for _, words in batch for ids in words])
        means = torch.segment_reduce(subwords, "mean", lengths=sizes).half().numpy()
        output[[first + i for first, words in batch for i in range(len(words))]] = means

    def spacy_trees(self, sentences: Sequence[Sentence], features: Features) -> list[Tree]:
        """Return what en_core_web_trf's tagger, parser and rules make of these vectors."""
        docs, first = [], 0
        for sentence in sentences:
            docs.append(doc := bare_doc(sentence, self.nlp.vocab))
            doc.tensor = features[first : first + len(doc), -1].astype(np.float32)
            first += len(doc)
        return [*map(tree_of, self.nlp.pipe(docs, batch_size=256))]


def _given_vectors(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, None]:
    return [doc.tensor for doc in docs], None
