"""Losses over whole trees, whose gradients come from the compiled algorithms."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor


def with_gradients(value: float, *gradients: tuple[Tensor, np.ndarray]) -> Tensor:
    """Return a loss that equals `value` and has the given gradient for each tensor."""
    linear = torch.stack(
        [(tensor * torch.from_numpy(gradient).to(tensor)).sum() for tensor, gradient in gradients]
    ).sum()
    return linear - linear.detach() + float(value)
