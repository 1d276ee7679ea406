"""What orders a user's equal ratings, and the note that says so."""

from dataclasses import replace

import numpy as np

from fastopt.algorithms.tie_spread import TieSpread
from fastopt.core.by_round import RoundLists
from fastopt.core.days import days_of, has_ratings_by_round
from fastopt.core.instance import Instance
from fastopt.core.options import Ties
from fastopt.inputs.list_order import list_order, lots, owners
from fastopt.support.wording import worded

_MOST_PAIRS_FOR_A_HINT = 100_000


def with_ties(instance: Instance, ties: Ties, seed: int) -> Instance:
    """The instance with equal ratings in the order that `ties` asks for. `id` changes nothing."""
    if ties == "id":
        return instance
    by_round = instance.by_round
    if by_round is not None and by_round.lists is not None:
        days = (with_ties(day, ties, seed) for day in days_of(instance))
        lists = tuple(RoundLists(day.offsets, day.service, day.rating, day.by_rank) for day in days)
        return replace(instance, by_round=replace(by_round, lists=lists))
    if ties == "spread":
        return TieSpread(instance).instance
    offsets = instance.offsets
    service = instance.service
    drawn = lots(instance.user_ids, instance.service_ids, owners(offsets), service, seed)
    order = list_order(offsets, [np.cumsum(~instance.tied), drawn])
    return replace(instance, service=service[order])


def notes_on_ties(instance: Instance, ties: Ties) -> list[str]:
    top_n = instance.list_length
    own = RoundLists(instance.offsets, instance.service, instance.rating, instance.by_rank)
    rounds = (instance.by_round and instance.by_round.lists) or (own,)
    lists = sum(len(each.offsets) - 1 for each in rounds)
    tied = sum(_tied_at_the_cut(each, top_n) for each in rounds)
    if not tied:
        return []
    if ties == "random":
        rule = "Lots decide."
    elif ties == "spread":
        rule = "They are spread to where there is room."
    else:
        rule = _advice(instance)
    whose = "lists" if has_ratings_by_round(instance) else "users"
    share = f"{tied:,} of {lists:,} {whose} ({tied / lists:.0%})"
    return [worded(f"{share} tie at the top-{top_n} cut. {rule}")]


def _tied_at_the_cut(lists: RoundLists, top_n: int) -> int:
    """How many of the lists have a tie between their last entry in the top-N and the next."""
    first_out = lists.offsets[:-1][np.diff(lists.offsets) > top_n] + top_n
    is_tied = lists.rating[first_out] == lists.rating[first_out - 1]
    if lists.by_rank is not None:
        is_tied &= ~lists.by_rank[first_out]
    return int(np.count_nonzero(is_tied))


def _advice(instance: Instance) -> str:
    advice = "Service id decides; `ties='random'` draws lots"
    if has_ratings_by_round(instance) or len(instance.service) > _MOST_PAIRS_FOR_A_HINT:
        return f"{advice}, and `ties='spread'` looks for room."
    now = _seated(instance)
    spread = _seated(TieSpread(instance).instance)
    if spread == now:
        return f"{advice}."
    return f"{advice}, and `ties='spread'` would seat {spread:,} places a round instead of {now:,}."


def _seated(instance: Instance) -> int:
    return int(np.minimum(instance.capacity, instance.top_pairs().demand).sum())
