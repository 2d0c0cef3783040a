"""A pretrained Hugging Face encoder, with one vector for each word."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from thinc.api import Model
from torch import Tensor

from ...array_types import Ints
from ...errors import ParsekitError
from ..batch import Batch, group_by_length
from ..bridge import Encoder, as_tok2vec
from ..layers import SharedDropout
from ..precision import bfloat16, is_reduced, uses_int8
from .balanced import balance, use_balanced_layers
from .embedding import plain_spelling

# A word is read through its first and last pieces, so the middle of a very long one can go.
MAX_WORD_PIECES = 24
# Models known to take a mask over pairs of pieces, so that sentences can share a row unseen by
# each other; with the number that each gives to its first position.
_FIRST_POSITIONS = {"bert": 0, "roberta": 2, "xlm-roberta": 2}


def _import_transformers() -> Any:
    try:
        import transformers
    except ImportError:
        raise ParsekitError(
            "spacy_parsekit.Transformer.v1 needs the transformers library. "
            'Install it with: pip install "spacy-parsekit[transformers]"'
        ) from None
    return transformers


@contextmanager
def _quietly(transformers: Any) -> Iterator[None]:
    """Hide the report of unused weights, which lists every layer that we leave out on purpose."""
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()
    try:
        yield
    finally:
        transformers.logging.set_verbosity(verbosity)


def windows(pieces: int, size: int) -> list[tuple[int, int]]:
    """Cover a sentence with windows; return where each starts, and the first piece that it owns.

    Neighbours overlap by half, and a piece belongs to the window that gives it most context.
    """
    starts = [*range(0, max(pieces - size, 0), max(size // 2, 1)), max(pieces - size, 0)]
    owned = [(before + size + after) // 2 for before, after in pairwise(starts)]
    return list(zip(starts, [0, *owned], strict=True))


def pack(lengths: list[int], *, share_rows: bool) -> tuple[list[int], tuple[int, int]]:
    """Lay sequences out in rows; return where each starts in the flattened rows, and their shape.

    Sentences of one length in words differ in pieces, so a row for each is a quarter padding.
    """
    longest = max(lengths)
    if not share_rows:
        return [row * longest for row in range(len(lengths))], (len(lengths), longest)
    order = sorted(range(len(lengths)), key=lengths.__getitem__, reverse=True)
    layouts = []
    # Round widths keep the shapes few, and oneDNN builds a kernel for each shape.
    for width in range(longest + -longest % 16, longest + 128, 16):
        filled: list[int] = []
        starts = [0] * len(lengths)
        for index in order:
            free = (row for row, used in enumerate(filled) if used + lengths[index] <= width)
            row = next(free, len(filled))
            if row == len(filled):
                filled.append(0)
            starts[index] = row * width + filled[row]
            filled[row] += lengths[index]
        # Attention makes each piece dearer in a wider row.
        layouts.append((len(filled) * width * (1000 + width), starts, (len(filled), width)))
    return min(layouts)[1:]


class TransformerEncoder(Encoder):
    """Downloads its model in `prepare` alone: its state holds the settings and the tokenizer."""

    batch_words = 1500

    def __init__(
        self, name: str, *, depth: int, rate: float, warmup_steps: int, dropout: float
    ) -> None:
        super().__init__()
        _import_transformers()
        self.name = name
        self.depth = depth
        self.rate = rate
        self.warmup_steps = warmup_steps
        self.inner_dropout = dropout
        self.dropout = SharedDropout()
        self.setup: dict[str, Any] = {}
        self._steps, self._peak = 0, 0.0

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        transformers = _import_transformers()
        try:
            config = transformers.AutoConfig.from_pretrained(self.name)
            tokenizer = transformers.AutoTokenizer.from_pretrained(self.name)
            if self.depth:
                config.num_hidden_layers = min(self.depth, config.num_hidden_layers)
            for key in config.to_dict():
                if key in ("dropout", "attention_dropout") or key.endswith("_dropout_prob"):
                    setattr(config, key, self.inner_dropout)
            with _quietly(transformers):
                model = transformers.AutoModel.from_pretrained(self.name, config=config)
        except OSError as error:
            raise ParsekitError(
                f"Cannot load the pretrained encoder {self.name!r}: {error}"
            ) from None
        marked = tokenizer("a", return_special_tokens_mask=True)
        ids, special = marked["input_ids"], marked["special_tokens_mask"]
        first, end = special.index(0), len(special) - special[::-1].index(0)
        # RoBERTa and its kin keep two of their positions for padding.
        limit = min(tokenizer.model_max_length, getattr(config, "max_position_embeddings", 514) - 2)
        self._build(
            {
                "config": json.loads(config.to_json_string(use_diff=False)),
                "tokenizer": tokenizer.backend_tokenizer.to_str(),
                "before": ids[:first],
                "after": ids[end:],
                "unknown": tokenizer.unk_token_id or 0,
                "padding": tokenizer.pad_token_id or 0,
                "window": min(limit, 512) - first - len(ids[end:]),
            },
            model,
        )

    def _build(self, setup: dict[str, Any], model: Any) -> None:
        from tokenizers import Tokenizer

        self.setup = setup
        self.tokenizer = Tokenizer.from_str(setup["tokenizer"])
        self.tokenizer.no_truncation()
        self.tokenizer.no_padding()
        self.model = model.float()
        self.model.pooler = None
        use_balanced_layers(self.model)
        self.model.get_input_embeddings().requires_grad_(False)
        self.width = model.config.hidden_size

    def get_extra_state(self) -> Tensor:
        return torch.frombuffer(bytearray(json.dumps(self.setup).encode()), dtype=torch.uint8)

    def set_extra_state(self, state: Tensor) -> None:
        if setup := json.loads(state.numpy().tobytes()):
            transformers = _import_transformers()
            config = transformers.AutoConfig.for_model(**setup["config"])
            self._build(setup, transformers.AutoModel.from_config(config))

    def learn_rate(self, scheduled: float) -> float:
        """Rise to our own rate over the warm-up, and fall in step with the schedule."""
        self._steps += 1
        self._peak = max(self._peak, scheduled)
        warmed = min(1, self._steps / max(self.warmup_steps, 1))
        return self.rate * warmed * scheduled / (self._peak or 1)

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Return each word's pieces; a word that gives none becomes the unknown piece."""
        # The space tells byte-level tokenizers that a word starts here.
        self.tokenizer.encode_special_tokens = True
        found = []
        for word in words:
            ids = self.tokenizer.encode(" " + plain_spelling(word), add_special_tokens=False).ids
            if len(ids) > MAX_WORD_PIECES:
                ids = ids[: MAX_WORD_PIECES // 2] + ids[-MAX_WORD_PIECES // 2 :]
            found.append(ids or [self.setup["unknown"]])
        return found

    def forward(self, batch: Batch) -> Tensor:
        types, numbers = np.unique(batch.forms.ids[batch.positions], return_inverse=True)
        pieces = self.pieces([batch.forms.types[number] for number in types.tolist()])
        before, after, size = (self.setup[key] for key in ("before", "after", "window"))
        rows: list[list[int]] = []
        # For each word, the row that owns it and the places of its first and last pieces there.
        places = np.zeros((*batch.mask.shape, 3), dtype=np.int64)
        for sentence, words in enumerate(batch.unpad(numbers.reshape(batch.mask.shape))):
            ids = [piece for word in words.tolist() for piece in pieces[word]]
            ends = np.cumsum([len(pieces[word]) for word in words.tolist()])
            firsts = np.append(0, ends[:-1])
            starts, owned = np.array(windows(len(ids), size)).T
            window = owned.searchsorted(firsts, side="right") - 1
            edges = np.minimum(np.stack([firsts, ends - 1]) - starts[window], size - 1)
            places[sentence, : len(words)] = np.column_stack(
                [len(rows) + window, *edges + len(before)]
            )
            rows.extend([*before, *ids[start : start + size], *after] for start in starts)
        states, offsets = self._run(rows, batch)
        edges = batch.tensor(offsets[places[..., :1]] + places[..., 1:])
        return self.dropout(torch.nn.functional.embedding(edges, states).mean(dim=2))

    def _probe(self) -> None:
        """Run the model on some pieces from early in its vocabulary, which are common ones."""
        before, after, size = (self.setup[key] for key in ("before", "after", "window"))
        common = min(self.tokenizer.get_vocab_size(), 4000)
        rows = (np.arange(8 * min(size, 24)) * 1021 % common).reshape(8, -1).tolist()
        self.model(input_ids=torch.tensor([[*before, *row, *after] for row in rows]))

    def _run(self, sequences: list[list[int]], batch: Batch) -> tuple[Tensor, Ints]:
        """Return the vectors of all sequences in one table, and where each sequence starts."""
        lengths = np.array([*map(len, sequences)], dtype=np.int64)
        outputs, offsets, total = [], np.zeros(len(sequences), dtype=np.int64), 0
        first_position = _FIRST_POSITIONS.get(self.model.config.model_type)
        for group in group_by_length(lengths, 6000, max_padding=1500):
            starts, shape = pack(lengths[group].tolist(), share_rows=first_position is not None)
            ids = np.full(shape, self.setup["padding"])
            owners, positions = np.full(shape, -1), np.zeros(shape, dtype=np.int64)
            for index, start in zip(group.tolist(), starts, strict=True):
                place = slice(start, start + lengths[index])
                ids.flat[place], owners.flat[place] = sequences[index], index
                positions.flat[place] = np.arange(lengths[index])
            inputs = {"input_ids": ids, "attention_mask": owners >= 0}
            if first_position is not None:
                apart = owners[:, None, :, None] != owners[:, None, None]
                inputs["attention_mask"] = apart * np.float32(-1e9)
                inputs["position_ids"] = positions + first_position
                inputs["token_type_ids"] = np.zeros(shape, dtype=np.int64)
            tensors = {name: batch.tensor(array) for name, array in inputs.items()}
            if is_int8 := uses_int8(tensors["input_ids"]):
                balance(self.model, self._probe)
            with bfloat16(batch.device, self.training or (is_reduced() and not is_int8)):
                output = self.model(**tensors)
            outputs.append(output.last_hidden_state.flatten(0, 1).float())
            offsets[group] = total + np.array(starts)
            total += ids.size
        return torch.cat(outputs), offsets


def transformer(
    name: str = "FacebookAI/roberta-base",
    depth: int = 0,
    learn_rate: float = 1e-4,
    warmup_steps: int = 100,
    dropout: float = 0.0,
) -> Model:
    """spacy_parsekit.Transformer.v1. `depth` keeps only that many lower layers; 0 keeps all."""
    return as_tok2vec(
        TransformerEncoder(
            name, depth=depth, rate=learn_rate, warmup_steps=warmup_steps, dropout=dropout
        )
    )
