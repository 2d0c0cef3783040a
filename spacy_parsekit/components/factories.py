"""Every factory, with its default settings.

spaCy imports this module for each pipeline on the machine, so a factory imports its parser only
when it is called.
"""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from thinc.api import Model

if TYPE_CHECKING:
    from ..parsers.base import Task

Settings = dict[str, Any]

# A setting has the type of its default, unless it is listed here.
TYPES = {
    "model": Model,
    **dict.fromkeys(("arc_scorer", "span_scorer", "move_scorer", "supertagger"), Callable),
    **dict.fromkeys(("tags", "annotate"), list[str]),
    **dict.fromkeys(("grammar", "head_rules", "encoding"), str | None),
    "candidate_heads": int | None,
}

ENCODER = {"@architectures": "spacy_parsekit.BiLSTM.v1"}
LIMITS = {"max_length": 1000, "on_long": "error", "precision": "auto"}
SHARED = {
    "model": {"@architectures": "spacy_parsekit.Parser.v1", "tok2vec": ENCODER},
    "tags": ["pos", "tag", "morph"],
    **LIMITS,
}
DECODING = {"decoder": "mst", "candidate_heads": None}
STRUCTURED = {"loss": "local", "margin": 1.0, "confidence": False, "entity_subtrees": False}
ARCS = {"arc_scorer": {"@architectures": "spacy_parsekit.Biaffine.v1"}}
SPANS = {"span_scorer": {"@architectures": "spacy_parsekit.Spans.v1"}, "spans_key": "constituents"}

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


def _factory(
    name: str, assigns: list[str], scores: dict[str, float | None], defaults: Settings
) -> Callable[[Callable[..., TrainablePipe]], Callable]:
    """Register a function of `nlp`, `name` and the settings in `defaults`, as keywords."""

    def register(make: Callable[..., TrainablePipe]) -> Callable:
        own = {key: TYPES.get(key, type(value)) for key, value in defaults.items()}
        # spaCy checks the names and the types in a config against the signature.
        make.__signature__ = Signature(  # type: ignore[attr-defined]
            [
                Parameter(key, Parameter.POSITIONAL_OR_KEYWORD, annotation=kind)
                for key, kind in {"nlp": Language, "name": str, **own}.items()
            ]
        )
        return Language.factory(
            name, assigns=assigns, default_config=defaults, default_score_weights=scores, func=make
        )

    return register


def _only(settings: Settings, *keys: str) -> Settings:
    return {key: settings[key] for key in keys}


def _parser(nlp: Language, name: str, settings: Settings, *tasks: "Task") -> TrainablePipe:
    from ..compat.pipe_meta import is_built_from_config
    from ..parsers.tagging.task import TagTask
    from .declarations import declare
    from .parser import Parser

    tags = [TagTask(settings["tags"])] if settings.get("tags") else []
    parser = Parser(nlp.vocab, settings["model"], name, [*tasks, *tags], **_only(settings, *LIMITS))
    return declare(parser, nlp.meta if is_built_from_config(nlp) else None)


def _graph_task(settings: Settings) -> "Task":
    from ..parsers.dependency.graph import GraphTask

    return GraphTask(settings["arc_scorer"], **_only(settings, *DECODING, *STRUCTURED))


def _span_task(settings: Settings) -> "Task":
    from ..parsers.constituency.span import SpanTask

    return SpanTask(settings["span_scorer"], **_only(settings, "spans_key", *STRUCTURED))


@_factory(
    "parsekit_biaffine",
    assigns=DEPENDENCIES,
    scores=DEPENDENCY_SCORES,
    defaults={**SHARED, **ARCS, **DECODING, **STRUCTURED},
)
def make_biaffine(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    return _parser(nlp, name, settings, _graph_task(settings))


@_factory(
    "parsekit_constituency",
    assigns=CONSTITUENTS,
    scores=CONSTITUENCY_SCORES,
    defaults={**SHARED, **SPANS, **STRUCTURED},
)
def make_constituency(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    return _parser(nlp, name, settings, _span_task(settings))


@_factory(
    "parsekit_joint",
    assigns=[*DEPENDENCIES, "doc.spans"],
    scores={**DEPENDENCY_SCORES, **CONSTITUENCY_SCORES},
    defaults={**SHARED, **ARCS, **SPANS, **DECODING, **STRUCTURED},
)
def make_joint(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    return _parser(nlp, name, settings, _graph_task(settings), _span_task(settings))


@_factory(
    "parsekit_english",
    assigns=[*DEPENDENCIES, "doc.spans", "token.lemma"],
    scores={},
    defaults={
        "scheme": "ud",
        "annotate": ["tags", "dependencies", "constituents"],
        "spans_key": "constituents",
        "confidence": False,
        "entity_subtrees": False,
        **LIMITS,
    },
)
def make_english(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from .declarations import declare
    from .english import English, bundled_meta

    return declare(English(nlp.vocab, name, **settings), bundled_meta())


@_factory(
    "parsekit_ccg",
    assigns=[*CONSTITUENTS, "token._.supertag"],
    scores={
        "parsekit_supertag_acc": 0.5,
        "parsekit_ccg_coverage": 0.0,
        "parsekit_ccg_p": 0.0,
        "parsekit_ccg_r": 0.0,
        "parsekit_ccg_f": 0.5,
    },
    defaults={
        **SHARED,
        "supertagger": {"@architectures": "spacy_parsekit.Supertagger.v1"},
        "beta": 0.0001,
        "max_steps": 1_000_000,
    },
)
def make_ccg(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from ..parsers.ccg import CCGTask

    task = CCGTask(settings["supertagger"], **_only(settings, "beta", "max_steps"))
    return _parser(nlp, name, settings, task)


@_factory(
    "parsekit_arc_standard",
    assigns=DEPENDENCIES,
    scores=DEPENDENCY_SCORES,
    defaults={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.ArcStandard.v1"},
        "beam_width": 1,
        "loss": "local",
    },
)
def make_arc_standard(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from ..parsers.dependency.transitions import ArcStandardTask

    task = ArcStandardTask(settings["move_scorer"], **_only(settings, "beam_width", "loss"))
    return _parser(nlp, name, settings, task)


@_factory(
    "parsekit_stack_pointer",
    assigns=DEPENDENCIES,
    scores=DEPENDENCY_SCORES,
    defaults={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.StackPointer.v1"},
        "beam_width": 1,
    },
)
def make_stack_pointer(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from ..parsers.dependency.transitions import StackPointerTask

    task = StackPointerTask(settings["move_scorer"], beam_width=settings["beam_width"])
    return _parser(nlp, name, settings, task)


@_factory(
    "parsekit_shift_reduce",
    assigns=CONSTITUENTS,
    scores=CONSTITUENCY_SCORES,
    defaults={
        **SHARED,
        "move_scorer": {"@architectures": "spacy_parsekit.ShiftReduce.v1"},
        "spans_key": "constituents",
    },
)
def make_shift_reduce(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from ..parsers.constituency.shift_reduce import ShiftReduceTask

    task = ShiftReduceTask(settings["move_scorer"], spans_key=settings["spans_key"])
    return _parser(nlp, name, settings, task)


@_factory(
    "parsekit_pcfg",
    assigns=["doc.spans", "token.tag", *SENTENCES],
    scores=CONSTITUENCY_SCORES,
    defaults={
        "model": {"@architectures": "spacy_parsekit.Parser.v1"},
        "grammar": None,
        "annotation": "none",
        "head_rules": None,
        "encoding": None,
        "piece_length": 200,
        "spans_key": "constituents",
        **LIMITS,
    },
)
def make_pcfg(nlp: Language, name: str, **settings: Any) -> TrainablePipe:
    from ..compat.pipe_meta import is_built_from_config
    from ..parsers.constituency.pcfg import PCFGTask

    own = _only(settings, *settings.keys() - {"model", *LIMITS})
    return _parser(nlp, name, settings, PCFGTask(**own, may_be_saved=is_built_from_config(nlp)))


@Language.factory(
    "parsekit_enhanced",
    assigns=["token._.enhanced_heads"],
    requires=["token.head", "token.dep"],
    default_score_weights={"parsekit_elas": 0.0, "parsekit_eulas": 0.0},
)
def make_enhanced(nlp: Language, name: str) -> Callable[[Doc], Doc]:
    from .enhancer import Enhancer

    return Enhancer()


# spaCy loads every logger's entry point for any pipeline, as it does the factories'.
def resumable(resume: str | None = None, logger: Callable | None = None) -> Callable:
    """spacy_parsekit.Resumable.v1, for `[training.logger]`.

    It shows the time left, and keeps a log and a checkpoint in the output folder.

    resume: the output folder of a run to go on with.
    logger: what shows the scores. By default it is spaCy's console logger.
    """
    from ..training import resuming

    return resuming.resumable(resume, logger)
