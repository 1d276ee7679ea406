"""The Wilcoxon signed-rank test, for values that carry rounding errors."""

import math

import numpy as np

from fastopt.support.arrays import Floats

MOST_EXACT_PAIRS = 50
_RELATIVE_NOISE = 1e-9


def signed_ranks(own: Floats, rival: Floats, noise: float) -> Floats:
    """The rank of each difference by its size, with its sign. A tie has no rank, and gets 0.

    Differences that are equal but for rounding share the mean of their ranks.
    """
    sizes = np.abs(own - rival)
    slack = noise + _RELATIVE_NOISE * np.maximum(np.abs(own), np.abs(rival))
    rising = [pair for pair in np.argsort(sizes, kind="stable") if sizes[pair] > slack[pair]]
    ranks = np.zeros(len(sizes))
    # Each pass ranks rising[start:end], the differences that equal the first of them.
    start = 0
    while start < len(rising):
        first = rising[start]
        end = start + 1
        while end < len(rising):
            pair = rising[end]
            if sizes[pair] - sizes[first] > max(slack[first], slack[pair]):
                break
            end += 1
        ranks[rising[start:end]] = (start + 1 + end) / 2
        start = end
    return ranks * np.sign(own - rival)


def two_sided_p(ranks: Floats) -> float:
    """The share of sign patterns under which the signed ranks sum to as far from 0, or farther.

    Ties are dropped. Above `MOST_EXACT_PAIRS` other pairs, the sum is taken to be normal.
    """
    ranks = ranks[ranks != 0]
    if len(ranks) > MOST_EXACT_PAIRS:
        return math.erfc(abs(ranks.sum()) / math.sqrt(2 * (ranks**2).sum()))
    doubled = np.rint(2 * ranks).astype(np.int64)  # A shared rank can end in a half.
    smaller_side = min(doubled[doubled > 0].sum(), -doubled[doubled < 0].sum())
    # patterns[s] counts the ways to choose ranks, among those so far, that sum to s.
    patterns = np.zeros(np.abs(doubled).sum() + 1, dtype=np.int64)
    patterns[0] = 1
    for rank in np.abs(doubled):
        patterns[rank:] = patterns[rank:] + patterns[:-rank]
    return min(1.0, 2 * int(patterns[: smaller_side + 1].sum()) / (1 << len(ranks)))
