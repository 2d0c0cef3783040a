"""Every factory, with its default settings.

spaCy imports this module for each pipeline on the machine, so a factory imports its parser only
when it is called.
"""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from thinc.api import Model

ENCODER = {"@architectures": "spacy_parsekit.BiLSTM.v1"}
LIMITS = {"max_length": 1000, "on_long": "error", "precision": "auto"}
SHARED = {
    "model": {"@architectures": "spacy_parsekit.Parser.v1", "tok2vec": ENCODER},
    "tags": ["pos", "tag", "morph"],
    **LIMITS,
}
ARC_SCORER = {"@architectures": "spacy_parsekit.Biaffine.v1"}
SPAN_SCORER = {"@architectures": "spacy_parsekit.Spans.v1"}

SENTENCES = ["token.is_sent_start", "doc.sents"]
DEPENDENCIES = ["token.head", "token.dep", *SENTENCES]
CONSTITUENTS = ["doc.spans", *SENTENCES]
DEPENDENCY_SCORES = {
    "parsekit_tokens": 0.0,
    "parsekit_words": 0.0,
    "parsekit_sentences": 0.0,
    "parsekit_upos": 0.0,
    "parsekit_root_accuracy": 0.0,
    "parsekit_clas": 0.0,
    "parsekit_uas": 0.0,
    "parsekit_las": 1.0,
}
CONSTITUENCY_SCORES = {
    "parsekit_bracket_p": 0.0,
    "parsekit_bracket_r": 0.0,
    "parsekit_bracket_f": 1.0,
}


def _parser(nlp: Language, name: str, model: Model, tasks: list, *shared: Any) -> Any:
    from .noun_chunks import use_ud_noun_chunks
    from .parser import Parser

    if any(task.name == "dependencies" for task in tasks):
        use_ud_noun_chunks(nlp.vocab)
    return Parser(
        nlp.vocab, model, name, tasks, **dict(zip(["tags", *LIMITS], shared, strict=True))
    )


@Language.factory(
    "parsekit_biaffine",
    assigns=DEPENDENCIES,
    default_config={**SHARED, "arc_scorer": ARC_SCORER},
    default_score_weights=DEPENDENCY_SCORES,
)
def make_biaffine(
    nlp: Language,
    name: str,
    model: Model,
    arc_scorer: Callable,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> Any:
    from .biaffine import BiaffineTask

    task = BiaffineTask(arc_scorer)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_constituency",
    assigns=CONSTITUENTS,
    default_config={**SHARED, "span_scorer": SPAN_SCORER, "spans_key": "constituents"},
    default_score_weights=CONSTITUENCY_SCORES,
)
def make_constituency(
    nlp: Language,
    name: str,
    model: Model,
    span_scorer: Callable,
    spans_key: str,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> Any:
    from .span import SpanTask

    task = SpanTask(span_scorer, spans_key=spans_key)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_joint",
    assigns=[*DEPENDENCIES, "doc.spans"],
    default_config={
        **SHARED,
        "arc_scorer": ARC_SCORER,
        "span_scorer": SPAN_SCORER,
        "spans_key": "constituents",
    },
    default_score_weights={**DEPENDENCY_SCORES, **CONSTITUENCY_SCORES},
)
def make_joint(
    nlp: Language,
    name: str,
    model: Model,
    arc_scorer: Callable,
    span_scorer: Callable,
    spans_key: str,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> Any:
    from .biaffine import BiaffineTask
    from .span import SpanTask

    tasks = [BiaffineTask(arc_scorer), SpanTask(span_scorer, spans_key=spans_key)]
    return _parser(nlp, name, model, tasks, tags, max_length, on_long, precision)
