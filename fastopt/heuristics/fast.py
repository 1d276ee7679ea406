"""F-FAST and D-FAST: whoever has been treated worst chooses next."""

from fastopt.evaluation import mean_of_active
from fastopt.heuristics.turns import take_turns
from fastopt.rounds import Allocation, Round


def f_fast(round: Round) -> Allocation:
    """Start each user at the fairness recorded in their last round."""
    return Allocation(take_turns(round, round.history.recorded.copy()))


def d_fast(round: Round) -> Allocation:
    """As F-FAST, after shifting each record by how the mean has moved since it was made."""
    history = round.history
    mean_now = mean_of_active(history.recorded, round.active)
    return Allocation(take_turns(round, history.recorded + (mean_now - history.mean_then)))
