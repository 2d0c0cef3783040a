"""The optimizer and the learning rate of the shipped configs."""

from collections.abc import Iterable
from itertools import count
from typing import Any

from thinc.api import Optimizer, constant, warmup_linear

from ..errors import ParsekitError


class Muon(Optimizer):
    """Our networks see that it is Muon. To any other component it is Adam."""

    # How much faster than the rest the embeddings learn, since each row is seldom met.
    table_gain = 3.0


def muon(
    learn_rate: Any,
    L2: float = 0.05,
    grad_clip: float = 5.0,
    beta1: float = 0.9,
    beta2: float = 0.95,
    use_averages: bool = False,
) -> Optimizer:
    """spacy_parsekit.Muon.v1: orthogonalised momentum for hidden matrices, and Adam for the rest.

    Muon is by Jordan and others (2024), https://kellerjordan.github.io/posts/muon.

    learn_rate: a number or a schedule, of the size that suits Adam.
    L2: the weight decay.
    grad_clip: the largest norm of a network's gradients.
    beta1: as for Adam.
    beta2: as for Adam.
    use_averages: whether to score and save a moving average of the weights.
    """
    return Muon(
        learn_rate, L2=L2, beta1=beta1, beta2=beta2, grad_clip=grad_clip, use_averages=use_averages
    )


def schedule(initial_rate: float, warmup_steps: int, total_steps: int | str) -> Iterable[float]:
    """spacy_parsekit.WarmupLinear.v1: a rate that rises, then falls linearly to 0.

    initial_rate: the highest rate.
    warmup_steps: the steps over which the rate rises from 0.
    total_steps: the step at which it is back at 0. With 0, training has no known end, and the rate
        rises to `initial_rate / 10` and stays there. Outside `spacy train`, as in
        `nlp.resume_training()`, spaCy leaves "${training.max_steps}" as text, and the rate is
        `initial_rate / 10` from the first step.
    """
    for name, value in ("initial_rate", initial_rate), ("warmup_steps", warmup_steps):
        if not value >= 0:
            raise ParsekitError(f"{name} is {value}, but must be 0 or more.")
    steady = initial_rate / 10
    if str(total_steps).startswith("${"):
        return constant(steady)
    if not str(total_steps).isdecimal():
        raise ParsekitError(f"total_steps is {total_steps!r}, but must be a whole number from 0.")
    if int(total_steps) == 0:
        # spaCy's configs take a schedule only if it is a generator.
        return (steady * step / warmup_steps if step < warmup_steps else steady for step in count())
    return warmup_linear(initial_rate, warmup_steps, int(total_steps))
