"""The quality gap and the avoidable loss of lists that any tool made."""

from fastopt.algorithms.ceilings import shares_for
from fastopt.analysis.tradeoff import is_ceiling_too_large, split_loss
from fastopt.core.account import Account
from fastopt.core.attendance import Attendance
from fastopt.core.proof import relative_gap
from fastopt.core.timeline import Timeline
from fastopt.heuristics.baselines import best_quality


def notes_on_losses(account: Account, attendance: Attendance | None) -> list[str]:
    """Why a figure is left out."""
    if attendance is None:
        return []
    if account.overbooked:
        return [
            "There is no quality gap or avoidable loss: both measure against the best that keeps "
            f"to the capacities, and these lists go {account.overbooked:,} places beyond them."
        ]
    if is_ceiling_too_large(attendance):
        return ["The avoidable loss is left out: its ceiling would take long."]
    return []


def losses_of(account: Account, attendance: Attendance | None) -> dict[str, float | None]:
    losses: dict[str, float | None] = {"quality_gap": None, "avoidable_loss": None}
    if attendance is None or account.overbooked:
        return losses
    quality = account.mean_quality
    best = _ilp_quality(attendance)
    losses["quality_gap"] = relative_gap(quality, best)
    if not is_ceiling_too_large(attendance):
        ceiling = shares_for(Timeline(attendance)).bound
        losses["avoidable_loss"] = split_loss(quality, best, ceiling)["avoidable_loss"]
    return losses


def _ilp_quality(attendance: Attendance) -> float:
    if attendance.is_fixed:
        return best_quality(attendance.first_round())
    first_rounds = (offer.round_after(None, attendance.seed) for offer in attendance.offers())
    return sum(map(best_quality, first_rounds)) / attendance.rounds
