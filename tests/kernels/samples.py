import numpy as np


def exact_noise(seed, *shape):
    """Values between -1 and 1 that are the same bits on every machine and with every NumPy."""
    count = int(np.prod(shape))
    mixed = (np.arange(count, dtype=np.uint64) + np.uint64(seed * 1_000_003)) ** np.uint64(3)
    bits = mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(48)
    return (bits.astype(np.float32) / 32768 - 1).reshape(shape)
