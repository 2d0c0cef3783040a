"""Tiny pipelines of every kind, trained on the sample treebanks."""

from functools import cache
from pathlib import Path

import spacy
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Adam, fix_random_seed

from spacy_parsekit.training.corpus import read_treebank

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "samples"
SMALL_ENCODER = {
    "@architectures": "spacy_parsekit.BiLSTM.v1",
    "embed_width": 32,
    "hidden_width": 32,
    "depth": 1,
    "hashed_rows": 500,
    "word_dropout": 0.0,
}
SMALL = {"model": {"tok2vec": SMALL_ENCODER, "sentence_width": 16}}

# Each learned parser: the sample that it trains on, and settings that keep it small.
PARSERS = {
    "parsekit_biaffine": ("tiny.conllu", SMALL),
    "parsekit_constituency": ("tiny.ptb", SMALL),
    "parsekit_arc_standard": ("tiny.conllu", SMALL),
    "parsekit_stack_pointer": ("tiny.conllu", SMALL),
    "parsekit_shift_reduce": ("tiny.ptb", SMALL),
    "parsekit_pcfg": ("tiny.ptb", {"annotation": "lexical", "model": {"sentence_width": 16}}),
    "parsekit_ccg": ("tiny.auto", SMALL),
}
# With the settings that bring a task of their own, each named after its factory.
VARIANTS = PARSERS | {
    f"parsekit_biaffine:{decoder}": ("tiny.conllu", {**SMALL, "decoder": decoder})
    for decoder in ("eisner3", "eisner4")
}


def examples_of(nlp, *files):
    return [
        Example(
            Doc(nlp.vocab, [t.text for t in gold], [bool(t.whitespace_) for t in gold]),
            gold,
        )
        for file in files
        for gold in read_treebank(SAMPLES / file, nlp.vocab)
    ]


def fit(nlp, examples, steps=60, *, initialize=True):
    fix_random_seed(0)
    if initialize:
        nlp.initialize(lambda: examples)
    optimizer = Adam(0.01, use_averages=False)
    for _ in range(steps):
        losses = nlp.update(examples, sgd=optimizer)
    return losses if steps else None


def untrained(factory, **settings):
    fix_random_seed(0)
    nlp = spacy.blank("en")
    config = {**VARIANTS.get(factory, (0, SMALL))[1], **settings}
    nlp.add_pipe(factory.partition(":")[0], name="parser", config=config)
    return nlp


@cache
def _trained_bytes(factory):
    nlp = untrained(factory)
    # The stack-pointer's decoder needs more steps for the crossing arc.
    fit(nlp, examples_of(nlp, VARIANTS[factory][0]), 100 if "stack_pointer" in factory else 60)
    return nlp.get_pipe("parser").to_bytes()


def trained(factory, **settings):
    """A fresh pipeline that has learned its sample by heart. Each kind is trained only once."""
    nlp = untrained(factory, **settings)
    nlp.get_pipe("parser").from_bytes(_trained_bytes(factory))
    return nlp


def torch_scorer(nlp):
    """The module of the first task. Ask for it anew to change it after the pipeline has parsed."""
    parser = nlp.get_pipe("parser")
    return parser.networks.weights.module.scorers[parser.tasks[0].name]


def encoder_weights(nlp):
    return nlp.get_pipe("parser").networks.tok2vec.shims[0]


def analysis(doc):
    """All that a parser writes, in a form that compares."""
    return (
        [(t.text, t.tag_, t.pos_, t.head.i, t.dep_, t.is_sent_start) for t in doc],
        {
            key: [(s.start, s.end, s.label_, s.text) for s in spans]
            for key, spans in doc.spans.items()
            if key in ("constituents", "ccg")
        },
    )


def tiny_pretrained(folder, kind="bert"):
    """Save a Hugging Face model with random weights, letters as pieces, and 40 positions."""
    from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors
    from transformers import AutoConfig, AutoModel, PreTrainedTokenizerFast

    letters = "abcdefghijklmnopqrstuvwxyz.,!?'"
    pieces = ["[UNK]", "[PAD]", "[CLS]", "[SEP]", *letters, *(f"##{c}" for c in letters)]
    tokenizer = Tokenizer(models.WordPiece({piece: i for i, piece in enumerate(pieces)}))
    tokenizer.normalizer = normalizers.BertNormalizer()
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    names = {"unk_token": "[UNK]", "pad_token": "[PAD]", "cls_token": "[CLS]", "sep_token": "[SEP]"}
    PreTrainedTokenizerFast(tokenizer_object=tokenizer, **names).save_pretrained(folder)
    sizes = {
        "hidden_size": 32,
        "num_hidden_layers": 1,
        "num_attention_heads": 2,
        "intermediate_size": 64,
    }
    config = AutoConfig.for_model(
        kind, vocab_size=len(pieces), max_position_embeddings=40, pad_token_id=1, **sizes
    )
    fix_random_seed(0)
    AutoModel.from_config(config).save_pretrained(folder)
    return folder
