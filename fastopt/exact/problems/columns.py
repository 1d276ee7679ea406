"""Every column of each user: all the counts that their contested services can have.

In one round these are subsets. With a variable for each, any penalty is exactly linear.
"""

from collections.abc import Callable

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.exact.problem import ModelSize
from fastopt.support.arrays import Floats, Ints, offsets_of, positions_within, sum_by
from fastopt_models.data import CountColumns, Fairness, Subsets


def choices_of(pairs: Pairs, quota: Ints) -> Ints:
    """Per user: how many of their pairs are contested."""
    return np.bincount(pairs.user[pairs.contested_under(quota)], minlength=pairs.n_users)


def size_of_columns(pairs: Pairs, quota: Ints, most: int) -> ModelSize:
    choices = choices_of(pairs, quota)[np.diff(pairs.offsets) > 0]
    columns = np.exp2(np.minimum(choices * np.log2(most + 1), 64))
    terms = 3 * len(pairs) + columns @ (2 + choices * most / (most + 1))
    return ModelSize(len(pairs) + float(columns.sum()), float(terms), "Use `form='compact'`.")


def all_columns(
    pairs: Pairs,
    quota: Ints,
    fairness: Fairness,
    users: Ints,
    most: int,
    cost: Callable[[Ints, Floats], Floats],
) -> CountColumns:
    """`quota` is one round's. `cost` is handed each column's user and fairness."""
    decided = np.flatnonzero(pairs.contested_under(quota))
    choices = choices_of(pairs, quota)
    per_user = (most + 1) ** choices[users]
    user = np.repeat(users, per_user)
    # Digit k of a column's position among its user's columns counts their k-th contested pair.
    places = (most + 1) ** np.arange(choices.max(initial=0))
    digits = positions_within(offsets_of(per_user))[:, None] // places % (most + 1)
    member_column, k = np.nonzero(digits)
    member_pair = decided[offsets_of(choices)[user[member_column]] + k]
    count = digits[member_column, k]
    # A closed service is uncontested too, but grants nothing.
    assured = most * (quota == pairs.demand)[pairs.service]
    start = fairness.base + sum_by(pairs.user, fairness.step * assured, pairs.n_users)
    reached = start[user] + sum_by(member_column, fairness.step[member_pair] * count, len(user))
    return CountColumns(
        Subsets(user, cost(user, reached), member_column, member_pair, decided), count
    )
