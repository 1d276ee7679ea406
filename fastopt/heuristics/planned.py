"""The method `planned`: solve the ceiling once, then deal out rounds that follow it."""

import numpy as np

from fastopt.algorithms.ceilings.fixed import FairShares
from fastopt.algorithms.local_search import sweep
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Allocation, Round
from fastopt.heuristics.plans import Planner, is_repeat
from fastopt.support.arrays import Ints

# In units of quality. docs/methods.md says what they were tuned on.
_PER_GRANT_BEHIND = 0.05
_PER_SQUARED_DEBT = 0.12


class Planned:
    """Serves whoever is behind their planned share, unless another user's debt weighs more."""

    def __init__(self) -> None:
        self._planner = Planner(_Dealer)

    def __call__(self, round: Round) -> Allocation:
        dealer, place = self._planner.plan_for(round)
        return dealer.deal(round, place)


class _Dealer:
    def __init__(self, pairs: Pairs, seats: Ints) -> None:
        plan = FairShares(pairs, seats)
        step = (pairs.demand / np.maximum(seats, 1))[pairs.service]
        shares = plan.shares
        self._shares = shares
        # Net of its user's price, a service is worth the same to all who share it in the plan.
        self._net_value = pairs.value - plan.prices[pairs.user] * step
        # Whole grants scatter debts by about this much, which sets the scale of the penalty.
        contenders = len(np.unique(pairs.user[plan.contested]))
        scatter = float(step**2 @ (shares * (1 - shares))) / max(contenders, 1)
        self._rate = _PER_SQUARED_DEBT / max(scatter, 0.2) ** 1.5

    def deal(self, round: Round, place: Ints | slice) -> Allocation:
        shares = self._shares[place]
        net_value = self._net_value[place]
        listed, granted = round.pair_counts()
        behind = listed * shares - granted
        fits = is_repeat(round)
        if not fits:
            # The plan is only a guess here, so it must not outweigh the debts for ever.
            behind = behind.clip(-1, 1)
        chosen = sweep(
            round.pairs,
            value=net_value + _PER_GRANT_BEHIND * behind,
            held=shares,
            quota=round.quota,
            step=round.inverse_share,
            surplus=round.base * round.attended,
            rate=np.full(round.pairs.n_users, self._rate),
            passes=1 if fits else 2,
        )
        return Allocation(chosen)
