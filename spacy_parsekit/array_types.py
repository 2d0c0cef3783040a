"""Names for the kinds of NumPy array that pass between layers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
# float32 from the networks, float64 in the sums over trees.
Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
# spaCy's keys for strings, and the other values of `Doc.to_array`.
Hashes = NDArray[np.uint64]
