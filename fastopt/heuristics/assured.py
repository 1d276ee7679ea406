"""The method `assured`: follow the best fair shares that leave nobody below a lottery."""

import math

import numpy as np

from fastopt.algorithms.ceilings.floored import floored_shares
from fastopt.algorithms.local_search import sweep
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Allocation, Round
from fastopt.heuristics.plans import Planner, behind_plan, is_repeat
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline

# In grants behind plan. docs/methods.md says how it was chosen.
_PER_SQUARED_DEBT = 0.1


class Assured:
    """Each service goes to the pairs that are furthest behind their planned count."""

    def __init__(self) -> None:
        self._planner = Planner(_shares)

    def __call__(self, round: Round) -> Allocation:
        plan, place = self._planner.plan_for(round)
        pairs, shares = round.pairs, plan[place]
        behind = behind_plan(round, shares)
        if is_repeat(round):
            return Allocation(pairs.best_per_service(behind, round.quota))
        # The plan is only a guess here, so fairness debts get a say too.
        chosen = sweep(
            pairs,
            value=behind,
            held=shares,
            quota=round.quota,
            step=round.inverse_share,
            surplus=round.base * round.attended,
            rate=np.full(pairs.n_users, _PER_SQUARED_DEBT),
        )
        return Allocation(chosen)


def _shares(pairs: Pairs, seats: Ints) -> Floats:
    plan = floored_shares(pairs, seats, Deadline(math.inf))
    assert plan is not None
    return plan.shares
