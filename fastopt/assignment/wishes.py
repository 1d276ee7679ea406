"""What users ask of `assign`, and what each place is worth to them."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.assignment.ideal import Clashes, ideal_worth
from fastopt.assignment.terms import Terms
from fastopt.core.instance import Instance
from fastopt.core.pairs import Pairs
from fastopt.core.rules import Rules
from fastopt.support.arrays import (
    Bools,
    Ints,
    entries_of,
    offsets_of,
    pair_keys,
    renumbered,
    split_keys,
)
from fastopt.support.errors import InputError


class Tally(NamedTuple):
    """A number of places for each user, each service, each pool and each clash group."""

    users: Ints
    services: Ints
    pools: Ints
    groups: Ints


class Wishes:
    """The users' wishes with their worth. They are the same in every round, whoever attends.

    Attributes:
        pairs: Each user's candidates, best first, and then the other services that they may get,
            which are worth 0. The values are such that a user's ideal round is worth 1.
        choice: Per pair: 1 for a favourite, the same number for a tie, and 0 for no candidate.
        keys, is_fixed, is_barred, is_kept: Per pair.
        places: Per user: the most that they can get.
    """

    def __init__(self, instance: Instance, terms: Terms) -> None:
        if instance.by_round is not None:
            raise InputError(
                f"The rounds of {instance.name} differ, and real places are handed out on one set "
                "of wishes and capacities. Give one round, as instance.at(1) makes it, or use a "
                "ledger."
            )
        self.rules = instance.rules or Rules.none(instance.n_services)
        if self.rules.fault:
            raise InputError(self.rules.fault)
        self.instance = instance
        self.terms = terms
        self.places: Ints = np.minimum(terms.places, instance.n_services)
        self.choice: Ints = instance.choice.astype(np.int32)
        worth = 1 / np.log2(self.choice + 1) if instance.is_ranking else instance.rating
        self._set_pairs(
            Pairs(
                instance.user_ids, instance.service_ids, instance.offsets, instance.service, worth
            )
        )
        ideal = ideal_worth(self.pairs, ~self.is_barred, self.places, self.clashes)
        value = worth / np.where(ideal > 0, ideal, np.inf)[self.pairs.user]
        self.pairs: Pairs = replace(self.pairs, value=value)
        self._insert(np.union1d(terms.fixed, terms.kept))

    @property
    def pool_of(self) -> Ints:
        """Per service: its pool, or -1."""
        _, _, pool = self.rules.pools
        return pool

    def widened(self, keys: Ints) -> "Wishes":
        """A copy with these pairs too, which are given as `pair_keys`."""
        wider = copy(self)
        wider._insert(keys)
        return wider

    def positions_of(self, keys: Ints) -> Ints:
        """The positions of the pairs with these keys, in rising order."""
        return np.flatnonzero(_among(self.keys, keys))

    def _insert(self, keys: Ints) -> None:
        """Add those of these pairs that are new, each after its user's others and worth 0."""
        if not len(keys):
            return
        new = np.sort(keys[~_among(keys, self.keys)])
        if not len(new):
            return
        pairs = self.pairs
        user, service = split_keys(new)
        at = pairs.offsets[user + 1]
        self.choice = np.insert(self.choice, at, 0)
        offsets = pairs.offsets + offsets_of(np.bincount(user, minlength=pairs.n_users))
        service = np.insert(pairs.service, at, service)
        value = np.insert(pairs.value, at, 0)
        self._set_pairs(replace(pairs, offsets=offsets, service=service, value=value))

    def _set_pairs(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self.keys = pair_keys(pairs.user, pairs.service)
        self.is_fixed = _among(self.keys, self.terms.fixed)
        self.is_barred = _among(self.keys, self.terms.barred)
        self.is_kept = _among(self.keys, self.terms.kept)
        vars(self).pop("clashes", None)  # those cached were of the old pairs

    @cached_property
    def clashes(self) -> Clashes:
        """The clash groups: for each user and label, the user's pairs with it, if two or more."""
        pairs = self.pairs
        labels = self.rules.labels
        flat = np.array([label for own in labels for label in own], dtype=object)
        names, code = np.unique(flat, return_inverse=True)
        counts = np.array([len(own) for own in labels], np.int64)
        # A membership is a pair with one of its service's labels.
        labelled = np.flatnonzero(counts[pairs.service])
        service = pairs.service[labelled]
        pair = np.repeat(labelled, counts[service])
        label = code[entries_of(offsets_of(counts), code, service, None)]
        keys, group, size = np.unique(
            pair_keys(pairs.user[pair], label), return_inverse=True, return_counts=True
        )
        is_clash = size > 1
        user, label = split_keys(keys[is_clash])
        kept = is_clash[group]
        group = renumbered(is_clash)[group[kept]]
        return Clashes(pair[kept], group, user, names[label])

    def booked(self, chosen: Ints) -> Tally:
        """How many of these pairs each user, service, pool and clash group has."""
        pairs = self.pairs
        clashes = self.clashes
        pools, _, pool = self.rules.pools
        service = pairs.service[chosen]
        is_chosen = np.zeros(len(pairs), np.bool_)
        is_chosen[chosen] = True
        members = is_chosen[clashes.pair]
        return Tally(
            users=np.bincount(pairs.user[chosen], minlength=pairs.n_users),
            services=np.bincount(service, minlength=pairs.n_services),
            # The first count is that of the services without a pool, which is -1.
            pools=np.bincount(pool[service] + 1, minlength=len(pools) + 1)[1:],
            groups=np.bincount(clashes.group[members], minlength=len(clashes.user)),
        )

    def room(self, chosen: Ints) -> Tally:
        """How many more pairs than these each user, service, pool and clash group may have."""
        booked = self.booked(chosen)
        _, pool_capacity, _ = self.rules.pools
        return Tally(
            users=self.places - booked.users,
            services=self.instance.capacity - booked.services,
            pools=pool_capacity - booked.pools,
            groups=1 - booked.groups,
        )

    def allows(self, chosen: Ints, active: Bools) -> bool:
        """Whether these pairs, each named once, keep every rule in a round of these users."""
        room = self.room(chosen)
        taken = self.instance.capacity - room.services
        return bool(
            all((each >= 0).all() for each in room)
            and ((taken == 0) | (taken >= self.rules.minimum)).all()
            and active[self.pairs.user[chosen]].all()
            and not self.is_barred[chosen].any()
            and self.is_fixed[chosen].sum() == len(self.fixed_among(active))
        )

    def fixed_among(self, active: Bools) -> Ints:
        """The positions of these users' fixed pairs."""
        fixed = np.flatnonzero(self.is_fixed)
        return fixed[active[self.pairs.user[fixed]]]


def _among(keys: Ints, others: Ints) -> Bools:
    """Which keys are among the others. Pandas hashes them, where NumPy would sort."""
    return pd.Index(keys).isin(others) if len(others) else np.zeros(len(keys), np.bool_)
