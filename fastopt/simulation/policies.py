"""A user's own policy, which answers one request at a time, as a method."""

from dataclasses import dataclass, replace

import numpy as np

from fastopt.core.history import History
from fastopt.core.rounds import Allocation, Method, Round
from fastopt.heuristics.online.arrivals import OnlineMethod, Queue
from fastopt.simulation import own_code
from fastopt.simulation.own_code import Code, Wrapper
from fastopt.support.arrays import Bools, Floats, Ints, freeze
from fastopt.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Request:
    """One user's arrival, as a policy sees it. Nothing in it tells who comes later.

    Attributes:
        user: Their position in `instance.user_ids`, and in the arrays of `history`.
        services: Their top-N, best first, as positions in `instance.service_ids`.
        values: What each of those is worth to them.
        room: The seats that each of those has left in this round.
        moment: The share of the round that has passed, from 0 to 1.
        history: What the earlier rounds have left. Its pairs have counts, and no values.
    """

    user: int
    services: Ints
    values: Floats
    room: Ints
    moment: float
    history: History


def online(policy: Code) -> Method:
    """A method that asks `policy` about one request at a time, in the order that they arrive.

    It may leave seats unused. A ledger does not take it.

    Args:
        policy: A function from a `Request` to one boolean for each of `request.services`, or a
            class of such functions. Parameters are given as for any method of your own.

    >>> def threshold(request, price=0.5):
    ...     return (request.values >= price) & (request.room > 0)
    >>> fastopt.run("lunch-hour", (fastopt.online(threshold), {"price": 2})).summary()["unused"]
    1.0
    """
    if not callable(policy):
        raise InputError(f"A policy is a function or a class, and this is {policy!r}.")
    return OwnPolicy(policy)


class OwnPolicy(Wrapper):
    def __init__(self, policy: Code) -> None:
        self.code = policy
        self.__name__ = own_code.name_of(policy)

    def __call__(self, round: Round) -> Allocation:
        allocation: Allocation = own_code.fresh(self, {})(round)
        return allocation

    def around(self, fresh: Code) -> Code:
        return _Asking(fresh, self.__name__)


class _Asking(OnlineMethod):
    def __init__(self, policy: Code, name: str) -> None:
        self._policy = policy
        self._name = name

    def grants(self, round: Round, queue: Queue) -> Bools:
        pairs = round.pairs
        history = _of_the_past_alone(round.history)
        room = round.capacity.copy()
        granted = np.zeros(len(pairs), np.bool_)
        for user, moment in zip(queue.user.tolist(), queue.moment.tolist(), strict=True):
            own = slice(pairs.offsets[user], pairs.offsets[user + 1])
            services = pairs.service[own]
            # Copies, since a view would lead to the arrays of all users.
            shown = services.copy(), pairs.value[own].copy(), room[services]
            answer = self._policy(Request(user, *shown, moment, history))
            granted[own] = self._checked(answer, round, user, services, room)
            room[services] -= granted[own]
        return granted

    def _checked(
        self, answer: object, round: Round, user: int, services: Ints, room: Ints
    ) -> Bools:
        pairs = round.pairs
        wanted = np.asarray(answer)
        is_well_formed = wanted.dtype == bool and wanted.shape == services.shape
        if is_well_formed and room[services[wanted]].all():
            return wanted
        policy = f"Round {round.number}: the policy {self._name}"
        if not is_well_formed:
            raise InputError(
                f"{policy} answered {pairs.user_ids[user]!r} with {answer!r}. Return True or False "
                f"for each of the {len(services)} request.services."
            )
        full = services[wanted & (room[services] == 0)][0]
        raise InputError(
            f"{policy} granted {pairs.service_ids[full]!r} to {pairs.user_ids[user]!r}, but it had "
            "no room left. Grant only where request.room is above 0."
        )


def _of_the_past_alone(history: History) -> History:
    """A round's history tracks today's lists too: by its pairs, their order and their values."""
    counts = history.counts
    known = np.flatnonzero(counts.listed)
    order = known[np.lexsort((counts.pairs.service[known], counts.pairs.user[known]))]
    pairs = replace(
        counts.pairs.where(counts.listed > 0),
        service=counts.pairs.service[order],
        value=np.zeros(len(order)),
    )
    past = replace(counts, pairs=pairs, listed=counts.listed[order], granted=counts.granted[order])
    freeze(past.attended, past.service_listed, past.service_granted)
    return replace(history, counts=past)
