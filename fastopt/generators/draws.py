"""Random whole numbers that are the same on every machine and in every NumPy release.

NumPy promises a stable stream for a seeded bit generator, but not for the methods of `Generator`.
So everything here is made from raw bits by integer arithmetic.
"""

import zlib

import numpy as np

from fastopt.support.arrays import Ints


class Draws:
    """One stream of draws. Streams of different names are independent at the same seed."""

    def __init__(self, name: str, seed: int) -> None:
        sequence = np.random.SeedSequence(seed, spawn_key=[zlib.crc32(name.encode())])
        self._bits = np.random.PCG64(sequence)

    def between(self, low: int, high: int, count: int) -> Ints:
        """Uniform from `low` to `high`, both included. The bias is their distance over 2**64."""
        above_low = self._bits.random_raw(count) % np.uint64(high - low + 1)
        return above_low.astype(np.int64) + low

    def permutation(self, count: int) -> Ints:
        return np.argsort(self._bits.random_raw(count), kind="stable")

    def weighted(self, cumulative_weight: Ints, count: int) -> Ints:
        """Draw `count` positions, each as likely as its weight."""
        lots = self.between(0, int(cumulative_weight[-1]) - 1, count)
        return np.searchsorted(cumulative_weight, lots, side="right")
