"""The method `bid-price`, after Talluri and van Ryzin: a seat costs what it fetched lately."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fastopt.core.history import RESOLUTION
from fastopt.core.rounds import Round
from fastopt.heuristics.online.arrivals import OnlineMethod, Queue, claims_in
from fastopt.support.arrays import Bools, Floats, Ints, entries_of, offsets_of
from fastopt.support.jit import kernel
from fastopt.support.selection import grouped

_ROUNDS_REMEMBERED = 10


class _Claims(NamedTuple):
    """The claims of one round: by service, and within it in the order that they came."""

    starts: Ints
    """Per service: where its claims start."""
    moment: Floats
    rank: Ints
    """Per claim: its place among those of its service, from 1 for the highest."""
    falling: Floats
    """The amounts in billionths: by service, and within it by rank."""


class BidPrice(OnlineMethod):
    """With k seats left, a claim must match the k-th highest that used to come later than it."""

    def __init__(self, queue_weight: float) -> None:
        self._queue_weight = float(queue_weight)
        self._past: deque[_Claims] = deque(maxlen=_ROUNDS_REMEMBERED)

    def grants(self, round: Round, queue: Queue) -> Bools:
        pairs = round.pairs
        starts = offsets_of(pairs.demand)
        arriving = entries_of(pairs.offsets, pairs.service, queue.user, None)
        by_service = grouped(pairs.service[arriving], starts)
        order = arriving[by_service]
        moment = np.repeat(queue.moment, np.diff(pairs.offsets)[queue.user])[by_service]
        claim = np.rint(claims_in(round, self._queue_weight) * RESOLUTION)[order]

        granted = np.empty(len(pairs), np.bool_)
        granted[order] = _serve((starts, moment, claim), round.capacity, self._joined(len(starts)))

        by_amount = np.lexsort((-claim, pairs.service[order]))
        rank = np.empty(len(claim), np.int64)
        rank[by_amount] = np.arange(len(claim)) - np.repeat(starts[:-1], pairs.demand) + 1
        self._past.append(_Claims(starts, moment, rank, claim[by_amount]))
        return granted

    def _joined(self, width: int) -> tuple[Ints, Floats, Ints, Floats]:
        """The past rounds end to end, with a row of starts for each."""
        past = self._past
        shifts = offsets_of(np.array([len(each.rank) for each in past], np.int64))
        starts = np.array([each.starts for each in past], np.int64).reshape(len(past), width)
        return (
            starts + shifts[:-1, None],
            np.concatenate([np.zeros(0), *(each.moment for each in past)]),
            np.concatenate([np.zeros(0, np.int64), *(each.rank for each in past)]),
            np.concatenate([np.zeros(0), *(each.falling for each in past)]),
        )


@kernel
def _serve(
    today: tuple[Ints, Floats, Floats], capacity: Ints, past: tuple[Ints, Floats, Ints, Floats]
) -> Bools:
    """Services do not affect each other, so each goes through its own requests.

    For each past round, a linked list has the ranks of the claims that are yet to come. `cut` is
    its `above`-th entry. A claim that passes, or a seat that goes, moves that by one link.
    """
    starts, moment, claim = today
    old_starts, old_moment, old_rank, old_falling = past
    rounds = len(old_starts)
    granted = np.zeros(len(claim), np.bool_)
    for service in range(len(capacity)):
        first = old_starts[:, service]
        size = old_starts[:, service + 1] - first
        longest = size.max() if rounds else 0
        higher = np.empty((rounds, longest + 2), np.int64)
        lower = np.empty((rounds, longest + 2), np.int64)
        for old in range(rounds):
            higher[old] = np.arange(longest + 2) - 1
            lower[old] = np.arange(longest + 2) + 1
        passed = np.zeros(rounds, np.int64)
        cut = np.zeros(rounds, np.int64)
        above = np.zeros(rounds, np.int64)
        room = capacity[service]
        for request in range(starts[service], starts[service + 1]):
            if room == 0:
                break
            total = 0.0
            for old in range(rounds):
                while passed[old] < size[old]:
                    if old_moment[first[old] + passed[old]] > moment[request]:
                        break
                    rank = old_rank[first[old] + passed[old]]
                    passed[old] += 1
                    if rank <= cut[old]:
                        above[old] -= 1
                    if rank == cut[old]:
                        cut[old] = higher[old, rank]
                    lower[old, higher[old, rank]] = lower[old, rank]
                    higher[old, lower[old, rank]] = higher[old, rank]
                while above[old] < room and lower[old, cut[old]] <= size[old]:
                    cut[old] = lower[old, cut[old]]
                    above[old] += 1
                while above[old] > room:
                    cut[old] = higher[old, cut[old]]
                    above[old] -= 1
                if above[old] == room:
                    total += old_falling[first[old] + cut[old] - 1]
            if claim[request] * rounds >= total:
                granted[request] = True
                room -= 1
    return granted
