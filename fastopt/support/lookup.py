"""Finding ids among ids, and pairs among pairs."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.support.arrays import Ids, Ints, pair_keys


def positions_in(known: Ids, ids: Ids) -> Ints:
    """Where each id stands among the known ones, or -1."""
    return np.asarray(pc.index_in(as_text(ids), as_text(known)).fill_null(-1), dtype=np.int32)


class PairFinder:
    """An index of known pairs of user and service."""

    def __init__(self, user: Ints, service: Ints) -> None:
        self._keys = pd.Index(pair_keys(user, service))

    def positions_of(self, user: Ints, service: Ints) -> Ints:
        """Where each of these pairs stands among the known ones, or -1."""
        return self._keys.get_indexer(pd.Index(pair_keys(user, service)))


def as_text(ids: Ids) -> pa.Array:
    return pa.array(ids, pa.large_string())
