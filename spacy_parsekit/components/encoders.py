"""The registered encoders, and the model that holds one. Building them needs no torch."""

from collections.abc import Callable
from functools import partial

from thinc.api import Model

from ..errors import ParsekitError, check_at_least, check_rate
from ..runtime.embeddings import CharacterCNN, FrozenVectors, SubwordIndex
from ..runtime.encoders import BiLSTMEncoder, Senter
from ..runtime.tok2vec import as_tok2vec, run_inner
from ..runtime.weights import Architecture, Weights, twin_of


def parser(tok2vec: Model | None = None, sentence_width: int = 48) -> Model:
    """spacy_parsekit.Parser.v1: the networks that every parser has.

    tok2vec: the encoder. A parser that reads no vectors, like the PCFG, has none.
    sentence_width: the width of the senter's embeddings, and of each side of its BiLSTM.
    """
    settings = {"sentence_width": sentence_width, "scorers": {}}
    sizes = {"sentence_finder.space": sentence_width}
    return Model(
        "parsekit_parser",
        run_inner,
        layers=[] if tok2vec is None else [tok2vec],
        refs={"tok2vec": tok2vec},
        shims=[Weights(Architecture("parser:ParserNetwork", settings, Senter, sizes))],
    )


def bilstm(
    embed_width: int = 128,
    hidden_width: int = 128,
    depth: int = 2,
    max_words: int = 30_000,
    hashed_rows: int = 12_000,
    word_dropout: float = 0.2,
    extra_embedding: object = None,
    affix_dropout: float = 0.0,
    static_vectors: bool = True,
) -> Model:
    """spacy_parsekit.BiLSTM.v1: word and affix embeddings under stacked BiLSTM layers.

    The encoder of Kiperwasser and Goldberg (2016), https://aclanthology.org/Q16-1023.

    embed_width: the width of a word's embedding.
    hidden_width: the width of each direction. The output is twice as wide.
    depth: the number of layers.
    max_words: the most words that get a row of their own.
    hashed_rows: the rows that prefixes, suffixes and shapes share.
    word_dropout: the share of words that training reads as unknown.
    extra_embedding: builds, from `embed_width`, a module whose vectors are added to the embedding,
        such as spacy_parsekit.CharacterCNN.v1 or spacy_parsekit.SubwordVectors.v1.
    affix_dropout: the share of prefixes and suffixes that training reads as unknown.
    static_vectors: whether to read the vocabulary's vectors, if it has any at initialisation.
    """
    check_at_least(
        1, embed_width=embed_width, hidden_width=hidden_width, depth=depth, hashed_rows=hashed_rows
    )
    check_at_least(0, max_words=max_words)
    check_rate(word_dropout=word_dropout, affix_dropout=affix_dropout)
    if extra_embedding is not None and (
        not callable(extra_embedding) or isinstance(extra_embedding, Model)
    ):
        raise ParsekitError(
            "extra_embedding must be null, or a block that builds a torch module, such as "
            '@architectures = "spacy_parsekit.CharacterCNN.v1".'
        )
    settings = {
        "embed_width": embed_width,
        "hidden_width": hidden_width,
        "depth": depth,
        "embedding": {
            "max_words": max_words,
            "hashed_rows": hashed_rows,
            "dropout": word_dropout,
            "affix_dropout": affix_dropout,
        },
        "extra_embedding": extra_embedding,
        "static_vectors": static_vectors,
    }
    extra = twin_of(extra_embedding)
    twin = partial(BiLSTMEncoder, extra) if extra or extra_embedding is None else None
    last, beyond = (f"layers.{layer}.leftward.bias_hh_l0" for layer in (depth - 1, depth))
    sizes = {"embedding.norm.bias": embed_width, last: 4 * hidden_width, beyond: None}
    return as_tok2vec(
        Architecture("encoders.bilstm:BiLSTMEncoder", settings, twin, sizes), 2 * hidden_width
    )


def character_cnn(character_width: int = 32, filters: int = 128) -> Callable:
    """spacy_parsekit.CharacterCNN.v1, for the `extra_embedding` of spacy_parsekit.BiLSTM.v1.

    The character encoder of Ma and Hovy (2016), https://aclanthology.org/P16-1101.

    character_width: the width of a character's embedding.
    filters: the number of filters.
    """
    settings = {"character_width": character_width, "filters": filters}
    check_at_least(1, **settings)
    return Architecture("encoders.characters:CharacterCNN", settings, CharacterCNN)


def subword_vectors(
    name: str = "FacebookAI/xlm-roberta-base",
    dimensions: int = 256,
    max_subwords: int = 60_000,
    dropout: float = 0.25,
) -> Callable:
    """spacy_parsekit.SubwordVectors.v1, for the `extra_embedding` of spacy_parsekit.BiLSTM.v1.

    Training needs the transformers library. The saved pipeline does not.

    name: a Hugging Face model, or its folder.
    dimensions: the most principal components of its input table to keep.
    max_subwords: the most subwords to keep. Each takes `dimensions` bytes in the pipeline.
    dropout: the share of a word's pretrained values that training hides.
    """
    check_at_least(1, dimensions=dimensions, max_subwords=max_subwords)
    check_rate(dropout=dropout)
    settings = {
        "name": name,
        "dimensions": dimensions,
        "max_subwords": max_subwords,
        "dropout": dropout,
    }
    twin = partial(FrozenVectors, SubwordIndex)
    return Architecture("encoders.subwords:SubwordVectors", settings, twin)


def window(
    embed_width: int = 48, window: int = 2, word_dropout: float = 0.2, static_vectors: bool = True
) -> Model:
    """spacy_parsekit.Window.v1: a word's embedding beside those of its neighbours.

    embed_width: the width of a word's embedding.
    window: the number of neighbours on each side.
    word_dropout: the share of words that training reads as unknown.
    static_vectors: whether to read the vocabulary's vectors, if it has any at initialisation.
    """
    check_at_least(1, embed_width=embed_width)
    check_at_least(0, window=window)
    check_rate(word_dropout=word_dropout)
    settings = {"embed_width": embed_width, "window": window, "word_dropout": word_dropout}
    encoder = Architecture(
        "encoders.window:WindowEncoder", {**settings, "static_vectors": static_vectors}
    )
    return as_tok2vec(encoder, (2 * window + 1) * embed_width)


def transformer(
    name: str = "FacebookAI/roberta-base",
    depth: int = 0,
    learn_rate: float = 1e-4,
    warmup_steps: int = 100,
    dropout: float = 0.0,
    adapter_rank: int = 0,
) -> Model:
    """spacy_parsekit.Transformer.v1: a pretrained encoder, tuned along with the parser.

    name: a Hugging Face encoder with a fast tokenizer, or its folder.
    depth: how many of its lower layers to keep; 0 keeps all.
    learn_rate: the encoder's own peak rate, which falls in step with the optimizer's schedule.
    warmup_steps: the number of steps over which that rate rises.
    dropout: the rate of dropout inside the encoder.
    adapter_rank: if not 0, the pretrained weights are frozen, and each linear layer learns a change
        of this rank. On a CPU that is much faster. It wants about ten times the `learn_rate`.
    """
    check_at_least(0, adapter_rank=adapter_rank)
    if depth < 0:
        raise ParsekitError(f"depth is {depth}, but must be a number of layers, or 0 for all.")
    settings = {"name": name, "depth": depth, "rate": learn_rate, "warmup_steps": warmup_steps}
    settings |= {"dropout": dropout, "rank": adapter_rank}
    return as_tok2vec(Architecture("encoders.transformer:TransformerEncoder", settings), None)
