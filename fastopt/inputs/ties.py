"""What orders a user's equal ratings, and the note that says so."""

from dataclasses import replace

import numpy as np

from fastopt.algorithms.tie_spread import TieSpread
from fastopt.core.instance import Instance
from fastopt.core.options import Ties
from fastopt.inputs.list_order import list_order, lots, owners
from fastopt.support.wording import worded

_MOST_PAIRS_FOR_A_HINT = 100_000


def with_ties(instance: Instance, ties: Ties, seed: int) -> Instance:
    """The instance with equal ratings in the order that `ties` asks for. `id` changes nothing."""
    if ties == "id":
        return instance
    if ties == "spread":
        return TieSpread(instance).instance
    offsets = instance.offsets
    service = instance.service
    drawn = lots(instance.user_ids, instance.service_ids, owners(offsets), service, seed)
    order = list_order(offsets, [np.cumsum(~instance.tied), drawn])
    return replace(instance, service=service[order])


def notes_on_ties(instance: Instance, ties: Ties) -> list[str]:
    offsets = instance.offsets
    top_n = instance.list_length
    users = instance.n_users
    first_out = offsets[:-1][np.diff(offsets) > top_n] + top_n
    is_tied = instance.rating[first_out] == instance.rating[first_out - 1]
    if instance.by_rank is not None:
        is_tied &= ~instance.by_rank[first_out]
    tied = np.count_nonzero(is_tied)
    if not tied:
        return []
    if ties == "random":
        rule = "Lots decide."
    elif ties == "spread":
        rule = "They are spread to where there is room."
    else:
        rule = _advice(instance)
    share = f"{tied:,} of {users:,} users ({tied / users:.0%})"
    return [worded(f"{share} tie at the top-{top_n} cut. {rule}")]


def _advice(instance: Instance) -> str:
    advice = "Service id decides; `ties='random'` draws lots"
    if len(instance.service) > _MOST_PAIRS_FOR_A_HINT:
        return f"{advice}, and `ties='spread'` looks for room."
    now = _seated(instance)
    spread = _seated(TieSpread(instance).instance)
    if spread == now:
        return f"{advice}."
    return f"{advice}, and `ties='spread'` would seat {spread:,} places a round instead of {now:,}."


def _seated(instance: Instance) -> int:
    return int(np.minimum(instance.capacity, instance.top_pairs().demand).sum())
