"""Ratings by round. A *visit* is one user in one period, and has a list of its own."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.inputs.tables.ids import BLANK, IdColumn
from fastopt.inputs.tables.moments import first_moments
from fastopt.inputs.tables.periods import Periods
from fastopt.support.arrays import Floats, Ints, pair_keys, split_keys


class Visits(NamedTuple):
    users: IdColumn
    """With an entry for each visit."""
    period: Ints
    """Per visit: its position among the labels."""
    labels: list[str]
    moments: Floats | None
    """Per visit: that of its first row, in a log with times."""


def visits_in(users: IdColumn, periods: Periods) -> tuple[Visits, IdColumn]:
    """The visits, and each row's own, which goes by the id of its user."""
    has_visit = ~users.blank & (periods.of_row != BLANK)
    codes, keys = pd.factorize(pair_keys(periods.of_row[has_visit], users.codes[has_visit]))
    period, user = split_keys(np.asarray(keys))
    of_row = np.full(len(has_visit), BLANK, np.int32)
    of_row[has_visit] = codes
    moments = first_moments(periods.moments, of_row, len(keys))
    visits = Visits(IdColumn(users.ids, user), period, periods.labels, moments)
    return visits, IdColumn(users.ids[user], of_row)
