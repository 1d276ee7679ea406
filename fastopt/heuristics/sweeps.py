"""Local search that trades value against squared fairness debt, one service at a time."""

import numpy as np

from fastopt.arrays import Bools, Floats, Ints, offsets_of, sum_by
from fastopt.jit import kernel
from fastopt.pairs import Pairs
from fastopt.rounds import Round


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


def balance(round: Round, rate: Floats, passes: int) -> Bools:
    """A round that weighs quality against each user's squared surplus `T_i * F_i`."""
    pairs = round.pairs
    return sweep(
        pairs,
        value=pairs.value,
        held=(round.quota / np.maximum(pairs.demand, 1))[pairs.service],
        quota=round.quota,
        step=round.inverse_share,
        surplus=round.base * round.attended,
        rate=rate,
        passes=passes,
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
    for service in services:
        rivals, size = by_service[starts[service] : starts[service + 1]], step[service]
        gain = np.empty(len(rivals))
        for k, pair in enumerate(rivals):
            owner = user[pair]
            surplus[owner] -= size * held[pair]
            gain[k] = value[pair] - rate[owner] * size * (2 * surplus[owner] + size)
        cut = _largest(gain, quota[service])
        places_for_ties = quota[service] - np.sum(gain > cut)
        for k, pair in enumerate(rivals):
            wins = gain[k] > cut or (gain[k] == cut and places_for_ties > 0)
            places_for_ties -= gain[k] == cut
            held[pair] = wins
            surplus[user[pair]] += size * wins


@kernel
def _largest(values: Floats, k: int) -> float:
    """The k-th largest value. `numpy.partition` takes Numba many seconds to compile."""
    if k == 0:
        return np.inf
    rest, low, high = values.copy(), 0, len(values)
    while True:
        pivot = rest[(low + high) // 2]
        above = _move_forward(rest, low, high, np.nextafter(pivot, np.inf))
        if k <= above:
            high = above
            continue
        low = _move_forward(rest, above, high, pivot)
        if k <= low:
            return float(pivot)


@kernel
def _move_forward(values: Floats, low: int, high: int, least: float) -> int:
    """Move the entries of `values[low:high]` that reach `least` to its front; return their end."""
    for position in range(low, high):
        entry = values[position]
        values[position] = values[low]
        values[low] = entry
        low += entry >= least
    return low
