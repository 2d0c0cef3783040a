"""The learning rate of the shipped configs."""

from collections.abc import Iterable
from itertools import count

from thinc.api import constant, warmup_linear

from ..errors import ParsekitError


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
