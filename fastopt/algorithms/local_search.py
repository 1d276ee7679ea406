"""Local search that trades value against squared fairness debt, one service at a time."""

import numpy as np

from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, sum_by
from fastopt.support.jit import kernel
from fastopt.support.selection import mark_best


def sweep(
    pairs: Pairs,
    *,
    value: Floats,
    held: Floats,
    quota: Ints,
    step: Floats,
    surplus: Floats,
    rate: Floats,
    passes: int = 1,
) -> Bools:
    """Choose `quota` pairs of each service, to raise `sum(value) - sum(rate * surplus**2)`.

    Args:
        value: Per pair. A pair of value minus infinity is not chosen.
        held: Per pair, the guess to start from, which may be a fraction.
        quota: Per service.
        step: Per service, how much a grant raises its user's surplus.
        surplus: Per user, with nothing granted.
        rate: Per user.
    """
    # Coarse steps go first, so that the fine ones can even out what they leave.
    services = np.tile(np.argsort(-step, kind="stable"), passes)
    surplus = surplus + sum_by(pairs.user, held * step[pairs.service], pairs.n_users)
    starts = offsets_of(pairs.demand)
    held = held.astype(np.float64)
    _sweep(services, starts, pairs.by_service, pairs.user, value, quota, step, rate, surplus, held)
    return held > 0.5


def balance(round: Round, weight: float, held: Floats | None = None) -> Bools:
    """A local optimum of `fair-ilp` with the squared penalty, from `held` or from even shares."""
    pairs = round.pairs
    return sweep(
        pairs,
        value=pairs.value,
        held=pairs.even_share(round.quota) if held is None else held,
        quota=round.quota,
        step=round.inverse_share,
        surplus=round.base * round.attended,
        rate=weight / np.maximum(round.attended, 1),
        passes=8,
    )


@kernel
def _sweep(
    services: Ints,
    starts: Ints,
    by_service: Ints,
    user: Ints,
    value: Floats,
    quota: Ints,
    step: Floats,
    rate: Floats,
    surplus: Floats,
    held: Floats,
) -> None:
    """Take back each service's grants in turn, and give them to the pairs that gain most."""
    gain = np.empty(len(held))
    scratch = np.empty(len(held))
    wins = np.empty(len(held), np.bool_)
    for service in services:
        rivals = by_service[starts[service] : starts[service + 1]]
        size = step[service]
        for k, pair in enumerate(rivals):
            owner = user[pair]
            surplus[owner] -= size * held[pair]
            gain[k] = value[pair] - rate[owner] * size * (2 * surplus[owner] + size)
        mark_best(gain[: len(rivals)], quota[service], wins[: len(rivals)], scratch)
        for k, pair in enumerate(rivals):
            held[pair] = wins[k]
            surplus[user[pair]] += size * wins[k]
