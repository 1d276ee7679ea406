"""The one evaluator. It checks an allocation and measures it, whichever method made it."""

from dataclasses import dataclass, replace

import numpy as np

from fastopt.core.history import History
from fastopt.core.rounds import Allocation, OnlineAllocation, Round
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.errors import InputError
from fastopt.support.jit import kernel


@dataclass(frozen=True, eq=False)
class Outcome:
    """A round that has been checked and recorded."""

    round: Round
    allocation: Allocation
    quality: float
    variance: float
    history: History

    @property
    def handed_out(self) -> Ints:
        """Per service: its grants in this round."""
        return self.history.counts.service_granted - self.round.history.counts.service_granted

    @property
    def unused(self) -> int:
        """The seats of the quotas that were not handed out."""
        return int(self.round.quota.sum() - self.handed_out.sum())


def checked_quality(round: Round, allocation: Allocation) -> float:
    """The quality of a method's answer. One that misses a quota is refused."""
    _, quality = _checked_tally(round, allocation)
    return quality


def _checked_tally(round: Round, allocation: Allocation) -> tuple[Ints, float]:
    granted = granted_by(allocation, len(round.pairs))
    handed_out, quality = _tally(granted, round.pairs.service, round.pairs.value, len(round.quota))
    may_fall_short = isinstance(allocation, OnlineAllocation)
    is_off = handed_out > round.quota if may_fall_short else handed_out != round.quota
    if is_off.any():
        service = is_off.argmax()
        raise InputError(
            f"Round {round.number}: the method granted {round.pairs.service_ids[service]!r} to "
            f"{handed_out[service]} users, but its quota is {round.quota[service]}. "
            "Grant each service to exactly round.quota users."
        )
    return handed_out, quality


def evaluate(round: Round, allocation: Allocation) -> Outcome:
    """Check the quotas, and work out quality and the new history from the grants alone."""
    handed_out, quality = _checked_tally(round, allocation)
    before = round.history
    counts = replace(
        round.counts_after(allocation.granted),
        service_granted=before.counts.service_granted + handed_out,
    )
    mean_now = mean_of_active(counts.fairness, round.active)
    received, lottery = values_after(round, allocation.granted)
    history = History(
        round.number,
        counts,
        recorded=np.where(round.active, counts.fairness, before.recorded),
        mean_then=np.where(round.active, mean_now, before.mean_then),
        received=received,
        lottery=lottery,
    )
    return Outcome(round, allocation, quality, counts.variance, history)


def values_after(round: Round, granted: Bools) -> tuple[Floats, Floats]:
    """Per user: the sums of value granted and of lottery value, with this round counted in."""
    pairs = round.pairs
    share = round.quota / np.maximum(pairs.demand, 1)
    received = round.history.received.copy()
    lottery = round.history.lottery.copy()
    _add_values((pairs.offsets, pairs.service, pairs.value), granted, share, received, lottery)
    return received, lottery


def mean_of_active(values: Floats, active: Bools) -> float:
    present = values if active.all() else values[active]
    return float(present.mean()) if len(present) else 0.0


def granted_by(allocation: object, n_pairs: int) -> Bools:
    """The grants of a method's answer. Only their shape is checked."""
    if isinstance(allocation, Allocation):
        granted = allocation.granted
        if (
            isinstance(granted, np.ndarray)
            and granted.dtype == bool
            and granted.shape == (n_pairs,)
        ):
            return granted
    raise InputError(
        "A method must return fastopt.Allocation(granted), where granted is a boolean NumPy array "
        f"with one entry for each of the {n_pairs} round.pairs."
    )


@kernel
def _tally(granted: Bools, service: Ints, value: Floats, n_services: int) -> tuple[Ints, float]:
    handed_out = np.zeros(n_services, dtype=np.int64)
    quality = 0.0
    for pair in range(len(granted)):
        handed_out[service[pair]] += granted[pair]
        quality += value[pair] * granted[pair]
    return handed_out, quality


@kernel
def _add_values(
    lists: tuple[Ints, Ints, Floats],
    granted: Bools,
    share: Floats,
    received: Floats,
    lottery: Floats,
) -> None:
    offsets, service, value = lists
    for user in range(len(received)):
        for pair in range(offsets[user], offsets[user + 1]):
            received[user] += value[pair] * granted[pair]
            lottery[user] += value[pair] * share[service[pair]]
