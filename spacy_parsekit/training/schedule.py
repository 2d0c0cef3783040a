"""The learning rate of the shipped configs."""

from typing import Any

from thinc.api import constant, warmup_linear


def schedule(initial_rate: float, warmup_steps: int, total_steps: int | str) -> Any:
    """spacy_parsekit.WarmupLinear.v1: rises to `initial_rate`, then falls to 0 at `total_steps`.

    Outside `spacy train`, as in `nlp.resume_training()`, spaCy leaves "${training.max_steps}" as
    text. Then, and with 0 steps, training has no known end, and the rate is a steady tenth.
    """
    if str(total_steps).startswith("${") or int(total_steps) == 0:
        return constant(initial_rate / 10)
    return warmup_linear(initial_rate, warmup_steps, int(total_steps))
