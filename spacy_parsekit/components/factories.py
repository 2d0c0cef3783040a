"""Every factory, with its default settings.

spaCy imports this module for each pipeline on the machine, so a factory imports its parser only
when it is called.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

if TYPE_CHECKING:
    from ..parsers.base import Task

ENCODER = {"@architectures": "spacy_parsekit.BiLSTM.v1"}
LIMITS = {"max_length": 1000, "on_long": "error", "precision": "auto"}
SHARED = {
    "model": {"@architectures": "spacy_parsekit.Parser.v1", "tok2vec": ENCODER},
    "tags": ["pos", "tag", "morph"],
    **LIMITS,
}
DECODING = {"decoder": "mst", "candidate_heads": None}
STRUCTURED = {"loss": "local", "margin": 1.0, "confidence": False, "entity_subtrees": False}
ARC_SCORER = {"@architectures": "spacy_parsekit.Biaffine.v1"}
SPAN_SCORER = {"@architectures": "spacy_parsekit.Spans.v1"}

# What the default settings write. `declarations` gives each component's own list.
SENTENCES = ["token.is_sent_start", "doc.sents"]
TAGS = ["token.pos", "token.tag", "token.morph"]
DEPENDENCIES = ["token.head", "token.dep", *TAGS, *SENTENCES]
CONSTITUENTS = ["doc.spans", *TAGS, *SENTENCES]
DEPENDENCY_SCORES: dict[str, float | None] = {
    "parsekit_tokens": 0.0,
    "parsekit_words": 0.0,
    "parsekit_sentences": 0.0,
    "parsekit_upos": 0.0,
    "parsekit_root_accuracy": 0.0,
    "parsekit_clas": 0.0,
    "parsekit_uas": 0.0,
    "parsekit_las": 1.0,
}
CONSTITUENCY_SCORES: dict[str, float | None] = {
    "parsekit_bracket_p": 0.0,
    "parsekit_bracket_r": 0.0,
    "parsekit_bracket_f": 1.0,
}


def _parser(
    nlp: Language,
    name: str,
    model: Model,
    tasks: Sequence["Task"],
    tags: Sequence[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..compat.config import is_built_from_config
    from ..parsers.tagging.task import TagTask
    from .declarations import declare
    from .parser import Parser

    tasks = [*tasks, TagTask(tags)] if tags else tasks
    parser = Parser(
        nlp.vocab, model, name, tasks, max_length=max_length, on_long=on_long, precision=precision
    )
    return declare(parser, nlp.meta if is_built_from_config(nlp) else None)


@Language.factory(
    "parsekit_biaffine",
    assigns=DEPENDENCIES,
    default_config={**SHARED, "arc_scorer": ARC_SCORER, **DECODING, **STRUCTURED},
    default_score_weights=DEPENDENCY_SCORES,
)
def make_biaffine(
    nlp: Language,
    name: str,
    model: Model,
    arc_scorer: Callable,
    decoder: str,
    candidate_heads: int | None,
    loss: str,
    margin: float,
    confidence: bool,
    entity_subtrees: bool,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.dependency.graph import GraphTask

    task = GraphTask(
        arc_scorer,
        decoder=decoder,
        candidate_heads=candidate_heads,
        loss=loss,
        margin=margin,
        confidence=confidence,
        entity_subtrees=entity_subtrees,
    )
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_constituency",
    assigns=CONSTITUENTS,
    default_config={
        **SHARED,
        "span_scorer": SPAN_SCORER,
        "spans_key": "constituents",
        **STRUCTURED,
    },
    default_score_weights=CONSTITUENCY_SCORES,
)
def make_constituency(
    nlp: Language,
    name: str,
    model: Model,
    span_scorer: Callable,
    spans_key: str,
    loss: str,
    margin: float,
    confidence: bool,
    entity_subtrees: bool,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.constituency.span import SpanTask

    task = SpanTask(
        span_scorer,
        spans_key=spans_key,
        loss=loss,
        margin=margin,
        confidence=confidence,
        entity_subtrees=entity_subtrees,
    )
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_joint",
    assigns=[*DEPENDENCIES, "doc.spans"],
    default_config={
        **SHARED,
        "arc_scorer": ARC_SCORER,
        "span_scorer": SPAN_SCORER,
        "spans_key": "constituents",
        **DECODING,
        **STRUCTURED,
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
    decoder: str,
    candidate_heads: int | None,
    loss: str,
    margin: float,
    confidence: bool,
    entity_subtrees: bool,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.constituency.span import SpanTask
    from ..parsers.dependency.graph import GraphTask

    settings: dict[str, Any] = dict(
        zip(STRUCTURED, (loss, margin, confidence, entity_subtrees), strict=True)
    )
    tasks: list[Task] = [
        GraphTask(arc_scorer, decoder=decoder, candidate_heads=candidate_heads, **settings),
        SpanTask(span_scorer, spans_key=spans_key, **settings),
    ]
    return _parser(nlp, name, model, tasks, tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_english",
    assigns=[*DEPENDENCIES, "doc.spans", "token.lemma"],
    default_config={
        "scheme": "ud",
        "annotate": ["tags", "dependencies", "constituents"],
        "spans_key": "constituents",
        "confidence": False,
        "entity_subtrees": False,
        **LIMITS,
    },
)
def make_english(
    nlp: Language,
    name: str,
    annotate: list[str],
    spans_key: str,
    confidence: bool,
    entity_subtrees: bool,
    max_length: int,
    on_long: str,
    precision: str,
    scheme: str,
) -> TrainablePipe:
    from .declarations import declare
    from .english import English, bundled_meta

    parser = English(
        nlp.vocab,
        name,
        scheme=scheme,
        annotate=annotate,
        spans_key=spans_key,
        confidence=confidence,
        entity_subtrees=entity_subtrees,
        max_length=max_length,
        on_long=on_long,
        precision=precision,
    )
    return declare(parser, bundled_meta())


@Language.factory(
    "parsekit_ccg",
    assigns=[*CONSTITUENTS, "token._.supertag"],
    default_config={
        **SHARED,
        "supertagger": {"@architectures": "spacy_parsekit.Supertagger.v1"},
        "beta": 0.0001,
        "max_steps": 1_000_000,
    },
    default_score_weights={
        "parsekit_supertag_acc": 0.5,
        "parsekit_ccg_coverage": 0.0,
        "parsekit_ccg_p": 0.0,
        "parsekit_ccg_r": 0.0,
        "parsekit_ccg_f": 0.5,
    },
)
def make_ccg(
    nlp: Language,
    name: str,
    model: Model,
    supertagger: Callable,
    beta: float,
    max_steps: int,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.ccg import CCGTask

    task = CCGTask(supertagger, beta=beta, max_steps=max_steps)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_arc_standard",
    assigns=DEPENDENCIES,
    default_config={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.ArcStandard.v1"},
        "beam_width": 1,
        "loss": "local",
    },
    default_score_weights=DEPENDENCY_SCORES,
)
def make_arc_standard(
    nlp: Language,
    name: str,
    model: Model,
    move_scorer: Callable,
    beam_width: int,
    loss: str,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.dependency.transitions import ArcStandardTask

    task = ArcStandardTask(move_scorer, beam_width=beam_width, loss=loss)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_stack_pointer",
    assigns=DEPENDENCIES,
    default_config={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.StackPointer.v1"},
        "beam_width": 1,
    },
    default_score_weights=DEPENDENCY_SCORES,
)
def make_stack_pointer(
    nlp: Language,
    name: str,
    model: Model,
    move_scorer: Callable,
    beam_width: int,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.dependency.transitions import StackPointerTask

    task = StackPointerTask(move_scorer, beam_width=beam_width)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_shift_reduce",
    assigns=CONSTITUENTS,
    default_config={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.ShiftReduce.v1"},
        "spans_key": "constituents",
    },
    default_score_weights=CONSTITUENCY_SCORES,
)
def make_shift_reduce(
    nlp: Language,
    name: str,
    model: Model,
    move_scorer: Callable,
    spans_key: str,
    tags: list[str],
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..parsers.constituency.shift_reduce import ShiftReduceTask

    task = ShiftReduceTask(move_scorer, spans_key=spans_key)
    return _parser(nlp, name, model, [task], tags, max_length, on_long, precision)


@Language.factory(
    "parsekit_pcfg",
    assigns=["doc.spans", "token.tag", *SENTENCES],
    default_config={
        "model": {"@architectures": "spacy_parsekit.Parser.v1"},
        "grammar": None,
        "annotation": "none",
        "head_rules": None,
        "encoding": None,
        "piece_length": 200,
        "spans_key": "constituents",
        **LIMITS,
    },
    default_score_weights=CONSTITUENCY_SCORES,
)
def make_pcfg(
    nlp: Language,
    name: str,
    model: Model,
    grammar: str | None,
    annotation: str,
    head_rules: str | None,
    encoding: str | None,
    piece_length: int,
    spans_key: str,
    max_length: int,
    on_long: str,
    precision: str,
) -> TrainablePipe:
    from ..compat.config import is_built_from_config
    from ..parsers.constituency.pcfg import PCFGTask

    task = PCFGTask(
        grammar=grammar,
        annotation=annotation,
        head_rules=head_rules,
        encoding=encoding,
        piece_length=piece_length,
        spans_key=spans_key,
        may_be_saved=is_built_from_config(nlp),
    )
    return _parser(nlp, name, model, [task], [], max_length, on_long, precision)
