"""Arrays in any order to an Instance."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastopt.core.by_round import ByRound, RoundLists
from fastopt.core.instance import DEFAULT_TOP_N, Instance
from fastopt.core.options import Ties
from fastopt.core.rules import Rules
from fastopt.inputs.list_order import ByUser, list_order, taken
from fastopt.inputs.tables.moments import moments_by_round
from fastopt.inputs.ties import notes_on_ties, with_ties
from fastopt.support.arrays import Bools, Floats, Ids, Ints, offsets_of
from fastopt.support.errors import InputError
from fastopt.support.lookup import as_text


class VisitRows(NamedTuple):
    """Per visit: its user, as a position in the ids as given, and its round from 0."""

    user: Ints
    round: Ints
    labels: Sequence[str]
    moments: Floats | None = None


def build_instance(
    user_ids: Sequence[str] | Ids,
    service_ids: Sequence[str] | Ids,
    user: Ints,
    service: Ints,
    rating: Floats,
    capacity: Ints,
    *,
    rank: Floats | Ints | None = None,
    tied: Bools | None = None,
    empty_categories: Ints | None = None,
    rules: Rules | None = None,
    arrivals: Iterable[Ints] | None = None,
    visits: VisitRows | None = None,
    arrival_rows: VisitRows | None = None,
    top_n: int = DEFAULT_TOP_N,
    ties: Ties = "id",
    seed: int = 0,
    name: str = "instance",
    description: str = "",
    notes: Iterable[str] = (),
    with_capacities: Callable[[Instance], Instance] | None = None,
) -> Instance:
    """Sort the ids and each user's list.

    `user`, `service`, `rating`, `rank`, `tied` and `empty_categories` have an entry per pair.
    `user`, `service` and `arrivals` hold positions in the ids as given, and `capacity` and `rules`
    follow `service_ids`. The caller sees to it that ids are distinct and not empty,
    and that no pair comes twice.

    With `visits` the result is a timeline, and `user` holds positions among the visits.
    The moments are theirs, or else those of the `arrival_rows`.
    `with_capacities` adds those that differ by round, before any ties are spread by them.
    """
    rating = np.asarray(rating, dtype=np.float64)
    if not np.all((rating > 0) & np.isfinite(rating)):
        raise InputError("Every rating must be finite and above 0. Leave the other pairs out.")
    users, new_user = _sorted_ids(user_ids)
    services, new_service = _sorted_ids(service_ids)
    visit_user = visit_round = np.zeros(0, np.int64)
    owners = len(users)
    new_owner = new_user
    if visits is not None:
        visit_order = np.lexsort((new_user[visits.user], visits.round))
        visit_user = new_user[visits.user][visit_order].astype(np.int64)
        visit_round = visits.round[visit_order]
        owners = len(visit_order)
        new_owner = np.argsort(visit_order).astype(np.int32)
    user = taken(new_owner, user)
    service = taken(new_service, service)
    offsets = offsets_of(np.bincount(user, minlength=owners))
    by_user = ByUser(user, offsets)
    service = by_user.arrange(service)
    rating = by_user.arrange(rating)
    if rank is None:
        order = list_order(offsets, [-rating, service])
        by_rank = None
    else:
        ranks = by_user.arrange(np.asarray(rank))
        order = list_order(offsets, [-rating, ranks, service])
        by_rank = _differs_from_previous(ranks[order])
        if tied is not None:
            by_rank &= ~by_user.arrange(np.asarray(tied))[order]
    if empty_categories is not None:
        empty_categories = by_user.arrange(empty_categories)[order]
    del by_user  # It holds an array over all the pairs.
    instance = Instance(
        user_ids=users,
        service_ids=services,
        offsets=offsets,
        service=taken(service, order),
        rating=taken(rating, order),
        capacity=np.asarray(capacity, dtype=np.int64)[np.argsort(new_service)],
        arrivals=None if arrivals is None else tuple(_round(new_user, ids) for ids in arrivals),
        top_n=int(top_n),
        name=name,
        description=description,
        by_rank=by_rank,
        empty_categories=empty_categories,
        rules=None if rules is None else rules.of_services(np.argsort(new_service)),
    )
    if visits is not None:
        instance = _cut_into_rounds(instance, visit_user, visit_round, visits.labels)
    if (rows := visits or arrival_rows) is not None:
        moments = moments_by_round(rows.moments, rows.round, new_user[rows.user], len(rows.labels))
        instance = replace(instance, moments=moments)
    if with_capacities is not None:
        instance = with_capacities(instance)
    is_as_saved = tied is not None and ties == "id"  # then the ranks hold an earlier tie-break
    on_ties = [] if is_as_saved else notes_on_ties(instance, ties)
    return replace(with_ties(instance, ties, seed), notes=(*notes, *on_ties))


def _cut_into_rounds(
    of_visits: Instance, user: Ints, round: Ints, labels: Sequence[str]
) -> Instance:
    """A timeline, from an instance that has a list for each visit, by round and then by user."""
    offsets = of_visits.offsets
    by_rank = of_visits.by_rank
    arrivals = []
    lists = []
    for first, last in pairwise(np.searchsorted(round, np.arange(len(labels) + 1))):
        pairs = slice(offsets[first], offsets[last])
        own_offsets = offsets[first : last + 1] - offsets[first]
        own_ranks = None if by_rank is None else by_rank[pairs]
        arrivals.append(user[first:last])
        lists.append(
            RoundLists(own_offsets, of_visits.service[pairs], of_visits.rating[pairs], own_ranks)
        )
    return replace(
        of_visits,
        offsets=np.zeros(of_visits.n_users + 1, np.int64),
        service=of_visits.service[:0],
        rating=of_visits.rating[:0],
        by_rank=None,
        empty_categories=None,
        arrivals=tuple(arrivals),
        by_round=ByRound(tuple(labels), tuple(lists)),
    )


def _sorted_ids(ids: Sequence[str] | Ids) -> tuple[Ids, Ints]:
    """The ids in code-point order (which is UTF-8's byte order), and where each has gone."""
    given = np.asarray(ids, dtype=object)
    order = np.asarray(pc.sort_indices(as_text(given)))
    position = np.empty(len(given), dtype=np.int32)
    position[order] = np.arange(len(given))
    return given[order], position


def _differs_from_previous(values: NDArray[np.number]) -> Bools:
    differs: Bools = np.not_equal(values, np.roll(values, 1))
    return differs


def _round(new_user: Ints, users: Ints) -> Ints:
    return np.unique(new_user[np.asarray(users, dtype=np.int64)]).astype(np.int64)
