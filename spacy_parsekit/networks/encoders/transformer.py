"""A pretrained Hugging Face encoder, with one vector for each word."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import pairwise
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
import torch
from torch import Tensor

from ...array_types import Ints
from ...errors import ParsekitError
from ...kernels.cpu import int8_instructions
from ...migrations import cut_layer_lists
from ...text.sentences import group_by_length
from ..batch import Batch
from ..layers import SharedDropout
from ..precision import bfloat16, building, inference
from .adapters import AdaptedDense, adapt
from .balanced import in_int8
from .base import Encoder

if TYPE_CHECKING:
    from transformers import PretrainedConfig, PreTrainedModel

# A word is read through its first and last pieces, so the middle of a very long one can go.
MAX_WORD_PIECES = 24
# Models known to take a mask over pairs of pieces, so that sentences can share a row unseen by
# each other; with the number of the first position, for a saved state that does not give it.
_FIRST_POSITIONS = {"bert": 0, "roberta": 2, "xlm-roberta": 2}
# On a CPU, torch's fused attention takes five times as long to train in bfloat16.
_OPTIONS = {"attn_implementation": "eager"}
# How configs name their rates of dropout.
_DROPOUTS = ("dropout", "_dropout_prob", "_pdrop")


class Setup(TypedDict, total=False):
    """All that is saved beside the weights. It is empty until the encoder is prepared."""

    config: dict[str, Any]
    tokenizer: str
    # The special pieces around a sequence, and the numbers of two more.
    before: list[int]
    after: list[int]
    unknown: int
    padding: int
    # The most pieces in a sequence, special ones aside.
    window: int
    first_position: int
    # The rank of the adapters that the weights hold.
    rank: int
    # A piece for a space alone, which is left out before a sign.
    space: int | None
    # The keywords that the model was built with.
    options: dict[str, str]


def _import_transformers() -> ModuleType:
    try:
        import transformers
    except ImportError:
        raise ParsekitError(
            "spacy_parsekit.Transformer.v1 needs the transformers library. "
            'Install it with: pip install "spacy-parsekit[transformers]"'
        ) from None
    return transformers


@contextmanager
def _quietly(transformers: ModuleType) -> Iterator[None]:
    """Hide the report of unused weights, which lists every layer that we leave out on purpose."""
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()
    try:
        yield
    finally:
        transformers.logging.set_verbosity(verbosity)


def _rebuild_config(setup: Setup) -> PretrainedConfig:
    saved = setup["config"]
    return _import_transformers().AutoConfig.for_model(**saved | cut_layer_lists(saved))


def _pair_mask(owners: Ints) -> np.ndarray:
    """Return the mask under which a piece sees only its own sequence. `owners` is [rows, width]."""
    together = owners[:, :, None] == owners[:, None]
    if _import_transformers().__version__.startswith("4."):
        return together.astype(np.int64)
    return ~together[:, None] * np.float32(-1e9)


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
    one_thread = False
    parses_in_bfloat16 = False

    def __init__(
        self, name: str, *, depth: int, rate: float, warmup_steps: int, dropout: float, rank: int
    ) -> None:
        super().__init__()
        _import_transformers()
        self.name = name
        self.depth = depth
        self.rank = rank
        self.rate = rate
        self.warmup_steps = warmup_steps
        self.inner_dropout = dropout
        self.dropout = SharedDropout()
        self.setup = Setup()
        self.progress = {"steps": 0.0, "peak": 0.0}

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        transformers = _import_transformers()
        try:
            config = transformers.AutoConfig.from_pretrained(self.name)
            tokenizer = transformers.AutoTokenizer.from_pretrained(self.name)
            self._adjust(config)
            with _quietly(transformers):
                model = transformers.AutoModel.from_pretrained(self.name, config=config, **_OPTIONS)
        except (OSError, ValueError) as error:
            raise self._refusal(str(error)) from None
        if not tokenizer.is_fast:
            raise self._refusal("it has no fast tokenizer.")
        marked = tokenizer("a", return_special_tokens_mask=True)
        ids, special = marked["input_ids"], marked["special_tokens_mask"]
        first, end = special.index(0), len(special) - special[::-1].index(0)
        first_position = 0
        if hasattr(getattr(model, "embeddings", None), "padding_idx"):
            # RoBERTa and its kin count positions from just after the number of the padding.
            first_position = model.embeddings.padding_idx + 1
        positions = getattr(config, "max_position_embeddings", 514) - max(first_position, 2)
        setup = Setup(
            config=json.loads(config.to_json_string(use_diff=False)),
            tokenizer=tokenizer.backend_tokenizer.to_str(),
            before=ids[:first],
            after=ids[end:],
            unknown=tokenizer.unk_token_id or 0,
            padding=tokenizer.pad_token_id or 0,
            window=min(tokenizer.model_max_length, positions, 512) - first - len(ids[end:]),
            first_position=first_position,
            rank=self.rank,
            options=_OPTIONS,
            space=tokenizer.backend_tokenizer.token_to_id("▁"),
        )
        self._check(setup, model, ids)
        self._build(setup, model)

    def _adjust(self, config: PretrainedConfig) -> None:
        """Apply `depth` and `dropout`."""
        if 0 < self.depth < config.num_hidden_layers:
            config.num_hidden_layers = self.depth
            config.update(cut_layer_lists(config.to_dict()))
        for key, value in config.to_dict().items():
            if key.endswith(_DROPOUTS) and isinstance(value, int | float):
                setattr(config, key, self.inner_dropout)

    def _check(self, setup: Setup, model: PreTrainedModel, ids: list[int]) -> None:
        """Refuse before training a model that could not run, or not be loaded again."""
        # Each family of models has its own errors, of any class.
        try:
            with torch.no_grad():
                model(input_ids=torch.tensor([ids]))["last_hidden_state"]
        except Exception as error:
            if model.config.is_encoder_decoder:
                cause = f"{model.config.model_type} is an encoder-decoder model."
            else:
                cause = f"it gives no vectors for text alone ({error})."
            raise self._refusal(f"{cause} Use an encoder such as BERT or RoBERTa.") from error
        try:
            _rebuild_config(setup)
        except Exception as error:
            raise self._refusal(
                f"with depth = {self.depth}, its saved settings could not be read again ({error})."
            ) from error

    def _refusal(self, cause: str) -> ParsekitError:
        return ParsekitError(f"Cannot load the pretrained encoder {self.name!r}: {cause}")

    def _build(self, setup: Setup, model: PreTrainedModel) -> None:
        from tokenizers import Tokenizer

        self.setup = setup
        self.tokenizer = Tokenizer.from_str(setup["tokenizer"])
        self.tokenizer.no_truncation()
        self.tokenizer.no_padding()
        self.model = model.float()
        self.model.pooler = None
        self.model.get_input_embeddings().requires_grad_(False)
        self.width = model.config.hidden_size
        if setup.get("rank"):
            adapt(self.model, setup["rank"])
        self._is_packed = False

    def _pack(self) -> None:
        """Give the adapted layers their frozen weights in int8, if this device multiplies so."""
        self._is_packed = True
        if self.setup.get("rank") and self.model.device.type == "cpu" and int8_instructions():
            with torch.no_grad(), bfloat16(self.model.device, enabled=False):
                frozen = in_int8(self.model, self._probe, merge=False)
            for name, layer in self.model.named_modules():
                if isinstance(layer, AdaptedDense) and (own := frozen.get_submodule(name)).is_int8:
                    layer.pack(own)

    def get_extra_state(self) -> Tensor:
        return torch.frombuffer(bytearray(json.dumps(self.setup).encode()), dtype=torch.uint8)

    def set_extra_state(self, state: Tensor) -> None:
        if setup := json.loads(state.numpy().tobytes()):
            with building():
                config, options = _rebuild_config(setup), setup.get("options", {})
                model = _import_transformers().AutoModel.from_config(config, **options)
            self._build(setup, model)

    def learn_rate(self, scheduled: float) -> float:
        """Rise to our own rate over the warm-up, and fall in step with the schedule."""
        steps, peak = self.progress["steps"] + 1, max(self.progress["peak"], scheduled)
        self.progress = {"steps": steps, "peak": peak}
        return self.rate * min(1, steps / max(self.warmup_steps, 1)) * scheduled / (peak or 1)

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Return each word's pieces; a word that gives none becomes the unknown piece."""
        # The space tells byte-level tokenizers that a word starts here.
        self.tokenizer.encode_special_tokens = True
        found = []
        for word in words:
            ids = self.tokenizer.encode(" " + word, add_special_tokens=False).ids
            if len(ids) > 1 and ids[0] == self.setup.get("space") and not word.isalnum():
                del ids[0]
            if len(ids) > MAX_WORD_PIECES:
                ids = ids[: MAX_WORD_PIECES // 2] + ids[-MAX_WORD_PIECES // 2 :]
            found.append(ids or [self.setup["unknown"]])
        return found

    def forward(self, batch: Batch) -> Tensor:
        if self.training and not self._is_packed:
            self._pack()
        spellings, numbers = batch.distinct
        pieces = self.pieces(spellings.plain)
        before, after, size = self.setup["before"], self.setup["after"], self.setup["window"]
        rows: list[list[int]] = []
        # For each word, the row that owns it and the places of its first and last pieces there.
        places = np.zeros((*batch.mask.shape, 3), dtype=np.int64)
        for sentence, length in enumerate(batch.lengths.tolist()):
            words = numbers[sentence, :length]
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

    def for_parsing(self, *, reduced: bool) -> Encoder:
        if not reduced or not self.setup:
            return self
        twin = copy(self)
        if self.model.device.type == "cpu" and int8_instructions() is not None:
            with inference(one_thread=False):
                twin._modules = {**self._modules, "model": in_int8(self.model, self._probe)}
        else:
            twin.parses_in_bfloat16 = True
        return twin

    def _probe(self, model: PreTrainedModel) -> None:
        """Run the model on some pieces from early in its vocabulary, which are common ones."""
        before, after, size = self.setup["before"], self.setup["after"], self.setup["window"]
        common = min(self.tokenizer.get_vocab_size(), 4000)
        rows = (np.arange(8 * min(size, 24)) * 1021 % common).reshape(8, -1).tolist()
        model(input_ids=torch.tensor([[*before, *row, *after] for row in rows]))

    def _run(self, sequences: list[list[int]], batch: Batch) -> tuple[Tensor, Ints]:
        """Return the vectors of all sequences in one table, and where each sequence starts."""
        lengths = np.array([*map(len, sequences)], dtype=np.int64)
        outputs, offsets, total = [], np.zeros(len(sequences), dtype=np.int64), 0
        first_position = _FIRST_POSITIONS.get(self.model.config.model_type)
        if first_position is not None:
            first_position = self.setup.get("first_position", first_position)
        # On a CPU, the layers' outputs for more pieces than this fall out of the cache.
        most = 512 if batch.device.type == "cpu" else 6000
        for group in group_by_length(lengths, most, max_padding=1500):
            starts, shape = pack(lengths[group].tolist(), share_rows=first_position is not None)
            ids = np.full(shape, self.setup["padding"])
            owners, positions = np.full(shape, -1), np.zeros(shape, dtype=np.int64)
            for index, start in zip(group.tolist(), starts, strict=True):
                place = slice(start, start + lengths[index])
                ids.flat[place], owners.flat[place] = sequences[index], index
                positions.flat[place] = np.arange(lengths[index])
            inputs = {"input_ids": ids, "attention_mask": owners >= 0}
            if first_position is not None:
                inputs["attention_mask"] = _pair_mask(owners)
                inputs["position_ids"] = positions + first_position
                inputs["token_type_ids"] = np.zeros(shape, dtype=np.int64)
            tensors = {name: batch.tensor(array) for name, array in inputs.items()}
            with bfloat16(batch.device, self.training or self.parses_in_bfloat16):
                output = self.model(**tensors)
            outputs.append(output.last_hidden_state.flatten(0, 1).float())
            offsets[group] = total + np.array(starts)
            total += ids.size
        return torch.cat(outputs), offsets
