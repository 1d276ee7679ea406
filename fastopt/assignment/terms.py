"""What a coordinator lays down for `assign`, beside the instance."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fastopt.support.arrays import Floats, Ints


def _no_pairs() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Terms:
    """The options of `assign` as arrays. Pairs are given as `pair_keys`, each once.

    Attributes:
        places: Per user: the most that they can get.
        weight: Per user: what their satisfaction is multiplied by.
        published: With `keep`, the user and service of each published place as text, even where
            either has gone.
        kept: Those of the published pairs whose user and service are still there.
    """

    places: Ints
    weight: Floats
    fixed: Ints = field(default_factory=_no_pairs)
    barred: Ints = field(default_factory=_no_pairs)
    kept: Ints = field(default_factory=_no_pairs)
    published: pd.DataFrame | None = None
    anywhere: bool = False
    even: bool = False
