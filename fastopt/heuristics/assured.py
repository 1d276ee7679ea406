"""The method `assured`: follow the best fair shares that leave nobody below a lottery."""

import numpy as np

from fastopt.algorithms.ceilings.floored import floored_shares
from fastopt.algorithms.local_search import sweep
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Allocation, Round
from fastopt.heuristics.plans import Planner, behind_plan, is_repeat
from fastopt.support.arrays import Floats, Ints
from fastopt.support.deadline import Deadline
from fastopt.support.progress import long_step
from fastopt.support.wording import worded

# In grants behind plan. It was tuned on generated instances.
_PER_SQUARED_DEBT = 0.1
_OUT_OF_TIME = (
    "Time ran out for the plan, so it follows a lottery's shares. Those are as fair, but "
    "have less quality. Raise `time_limit`."
)


class Assured:
    """Each service goes to the pairs that are furthest behind their planned count."""

    def __init__(self, seconds: float) -> None:
        """`seconds` is the time limit of each plan."""
        self._planner = Planner(self._plan)
        self._seconds = seconds

    def __call__(self, round: Round) -> Allocation:
        (plan, notes), place = self._planner.plan_for(round)
        pairs = round.pairs
        shares = plan[place]
        behind = behind_plan(round, shares)
        if is_repeat(round):
            return Allocation(pairs.best_per_service(behind, round.quota), notes=notes)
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
        return Allocation(chosen, notes=notes)

    def _plan(self, pairs: Pairs, seats: Ints) -> tuple[Floats, tuple[str, ...]]:
        with long_step("its plan") as bar:
            plan = floored_shares(pairs, seats, Deadline(self._seconds, bar))
        if plan is None:
            return pairs.even_share(seats), (worded(_OUT_OF_TIME),)
        return plan.shares, ()
