"""From any instance to a timeline, whose ratings drift by as much as is asked."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fastopt.core.by_round import ByRound, RoundLists
from fastopt.core.days import has_ratings_by_round, in_round, with_rounds
from fastopt.core.instance import Instance
from fastopt.support import limits
from fastopt.support.arrays import Bools, Floats, Ints, offsets_of, pair_keys


def with_noise(
    instance: Instance, attendance: Iterable[Bools], noise: float, persistence: float, seed: int
) -> Instance:
    """The timeline of these rounds, with each rating of round t multiplied by `exp(e_t)`."""
    known_pairs = _all_pairs(instance)
    errors = _errors(len(known_pairs), noise, persistence, seed)
    arrivals = []
    lists = []
    rows = 0
    for number, active in enumerate(attendance, start=1):
        today = in_round(instance, number)
        user = _users_of(today)
        present = np.flatnonzero(active[user])
        rows += len(present)
        limits.check_varied_ratings(rows)
        pair = np.searchsorted(known_pairs, pair_keys(user[present], today.service[present]))
        rating = today.rating[present] * np.exp(next(errors)[pair])
        order = np.lexsort((-rating, user[present]))
        # Only without noise does the order still come from the input's ranks.
        by_rank = None if noise or today.by_rank is None else today.by_rank[present]
        offsets = offsets_of(np.diff(today.offsets)[active])
        arrivals.append(np.flatnonzero(active))
        lists.append(RoundLists(offsets, today.service[present][order], rating[order], by_rank))
    numbered = ByRound(tuple(str(number) for number in range(1, len(lists) + 1)))
    by_round = (instance.by_round or numbered).first(len(lists))
    timeline = with_rounds(instance, replace(by_round, lists=tuple(lists)), tuple(arrivals))
    return replace(timeline, moments=instance.moments and instance.moments[: len(lists)])


def _users_of(instance: Instance) -> Ints:
    """Per candidate: its user."""
    return np.repeat(np.arange(instance.n_users), np.diff(instance.offsets))


def _all_pairs(instance: Instance) -> Ints:
    """The keys of the pairs that are rated in any round, in rising order."""
    days = [instance]
    if has_ratings_by_round(instance):
        days = [in_round(instance, k) for k in range(1, len(instance.arrivals or ()) + 1)]
    return np.unique(np.concatenate([pair_keys(_users_of(day), day.service) for day in days]))


def _errors(pairs: int, noise: float, persistence: float, seed: int) -> Iterator[Floats]:
    """Each round's `e_t`, per pair: an autoregression whose deviation is always `noise`."""
    # A stream of its own, so that the noise is independent of attendance and of what methods draw.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[2]))
    error = noise * rng.standard_normal(pairs)
    while True:
        yield error
        fresh = noise * rng.standard_normal(pairs)
        error = persistence * error + np.sqrt(1 - persistence**2) * fresh
