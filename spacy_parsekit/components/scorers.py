"""The registered scorers. Each names a torch module, and the twin that parses in its place."""

from collections.abc import Callable

from ..errors import ParsekitError
from ..parsers.dependency.graph import GENERATIVE, LINEAR
from ..runtime.scorers import charts, transitions
from ..runtime.weights import Architecture, PerLabel, Sizes

_LABELS: Sizes = {"labels.bias": PerLabel()}


def biaffine(arc_width: int = 128, label_width: int = 64, full_labels: bool = False) -> Callable:
    """spacy_parsekit.Biaffine.v1: the arc scorer of Dozat and Manning (2017).

    arc_width: the width of a word's two views, as dependent and as head, that score arcs.
    label_width: the width of the two views that score the labels of the chosen arcs.
    full_labels: give each label a whole bilinear form, as the paper does, not a diagonal one.
    """
    settings = {"arc_width": arc_width, "label_width": label_width, "full_labels": full_labels}
    sizes = {"arc_root": arc_width, "label_root": label_width, **_LABELS}
    return Architecture("scorers.biaffine:BiaffineScorer", settings, charts.Biaffine, sizes)


def feed_forward(arc_width: int = 128, label_width: int = 128) -> Callable:
    """spacy_parsekit.FeedForwardArcs.v1: the arc scorer of Kiperwasser and Goldberg (2016).

    arc_width: the hidden layer that scores an arc. It runs for every pair of words.
    label_width: the hidden layer that labels a chosen arc.
    """
    settings = {"arc_width": arc_width, "label_width": label_width}
    return Architecture("scorers.feed_forward:FeedForwardScorer", settings)


def linear(bits: int = 21) -> Callable:
    """spacy_parsekit.LinearArcs.v1: the linear scorer of McDonald, Crammer and Pereira (2005).

    bits: the arcs' features are hashed to 2 ** `bits` weights, and the labels' to half as many.
    """
    if not 1 <= bits <= 30:
        raise ParsekitError(f"bits is {bits}, but must be from 1 to 30.")
    return Architecture(LINEAR, {"bits": bits})


def generative() -> Callable:
    """spacy_parsekit.GenerativeArcs.v1: smoothed counts, after Eisner (1996) and Collins (1997).

    It has no settings, and needs "pos" or "tag" among the component's `tags`.
    """
    return Architecture(GENERATIVE, {})


def spans(span_width: int = 128, label_width: int = 64, halves: bool = False) -> Callable:
    """spacy_parsekit.Spans.v1: a biaffine span scorer, after Zhang, Zhou and Li (2020).

    span_width: the width of a fencepost's two views, as start and as end, that score spans.
    label_width: the width of the two views that score the labels of the chosen spans.
    halves: read only a BiLSTM's two states that face a fencepost, not both whole words beside it.
        That takes half the arithmetic.
    """
    settings = {"span_width": span_width, "label_width": label_width, "halves": halves}
    sizes = {"span_form.bias": span_width, **_LABELS}
    return Architecture("scorers.span:BiaffineSpanScorer", settings, charts.Spans, sizes)


def supertagger(span_width: int = 64) -> Callable:
    """spacy_parsekit.Supertagger.v1: the scorer of the CCG parser (Lewis and Steedman, 2014).

    span_width: the vectors of a span's first and last word, from which the span is scored.
    """
    settings = {"span_width": span_width}
    sizes: Sizes = {"span_form.bias": span_width, "supertags.bias": PerLabel()}
    return Architecture("scorers.supertagger:Supertagger", settings, charts.Supertagger, sizes)


def arc_standard(hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ArcStandard.v1: the scorer of the arc-standard parser (Nivre, 2004).

    hidden_width: the hidden layer that chooses a move from the stack and the buffer.
    label_width: the vectors of a head and its dependent, from which their arc is labelled.
    """
    settings = {"hidden_width": hidden_width, "label_width": label_width}
    network = "scorers.transitions:ArcStandardScorer"
    return Architecture(network, settings, transitions.ArcStandard, _LABELS)


def shift_reduce(post_width: int = 128, hidden_width: int = 64, label_width: int = 64) -> Callable:
    """spacy_parsekit.ShiftReduce.v1: the scorer of the shift-reduce parser (Sagae and Lavie, 2005).

    post_width: the vector of a fencepost, the boundary between two words.
    hidden_width: the hidden layer that chooses a move from the fenceposts on the stack.
    label_width: the vectors of a span's two fenceposts, from which it is labelled.
    """
    settings = {"post_width": post_width, "hidden_width": hidden_width, "label_width": label_width}
    network = "scorers.transitions:ShiftReduceScorer"
    return Architecture(network, settings, transitions.ShiftReduce, {"labels.bias": PerLabel(1)})


def stack_pointer(
    decoder_width: int = 128, arc_width: int = 128, label_width: int = 64
) -> Callable:
    """spacy_parsekit.StackPointer.v1: the stack-pointer network of Ma and others (2018).

    decoder_width: the state of the LSTM that reads the top of the stack at each step.
    arc_width: the vectors of a word as head and as child, from which a pointer is scored.
    label_width: the vectors of a head and its dependent, from which their arc is labelled.
    """
    settings = {"decoder_width": decoder_width, "arc_width": arc_width, "label_width": label_width}
    network = "scorers.stack_pointer:StackPointerScorer"
    return Architecture(network, settings, transitions.StackPointer, _LABELS)
