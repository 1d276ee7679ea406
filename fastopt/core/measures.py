"""The paper's measures (Eq. 1 to 6) as tidy tables."""

from enum import StrEnum

import numpy as np
import pandas as pd

from fastopt.core.history import Counts, worst_off_first
from fastopt.core.options import check_options
from fastopt.support.arrays import Bools, Floats, ratio, sum_by


class FairStatus(StrEnum):
    """The strongest of the paper's three fair statuses that holds."""

    PERFECT = "perfect"
    """Every user gets their share of every service."""
    INDIVIDUAL = "individual"
    """Every user's gains and losses cancel out."""
    RELATIVE = "relative"
    """All users are equally far from their share."""
    NONE = "none"


def user_table(counts: Counts, received: Floats | None = None) -> pd.DataFrame:
    """Columns: user, rounds attended, mean quality in them (Eq. 6), and fairness (Eq. 5).

    `received` is each user's total value, where the pairs' values do not hold for every round.
    """
    pairs = counts.pairs
    if received is None:
        received = sum_by(pairs.user, pairs.value * counts.granted, pairs.n_users)
    return pd.DataFrame(
        {
            "user": pairs.user_ids,
            "rounds": counts.attended,
            "quality": ratio(received, counts.attended),
            "fairness": np.where(counts.attended > 0, counts.fairness, np.nan),
        }
    )


def service_table(counts: Counts) -> pd.DataFrame:
    """Columns: service, times listed and granted, and their ratio, overall_probability (Eq. 1)."""
    return pd.DataFrame(
        {
            "service": counts.pairs.service_ids,
            "listed": counts.service_listed,
            "granted": counts.service_granted,
            "overall_probability": ratio(counts.service_granted, counts.service_listed),
        }
    )


def pair_table(counts: Counts) -> pd.DataFrame:
    """For each top-N pair: its counts, both probabilities (Eq. 1, 3) and its fairness (Eq. 4)."""
    pairs = counts.pairs
    overall = ratio(counts.service_granted, counts.service_listed)
    return pd.DataFrame(
        {
            "user": pairs.user_ids[pairs.user],
            "service": pairs.service_ids[pairs.service],
            "rank": pairs.rank,
            "value": pairs.value,
            "listed": counts.listed,
            "granted": counts.granted,
            "actual_probability": ratio(counts.granted, counts.listed),
            "overall_probability": overall[pairs.service],
            "fairness": _service_fairness(counts),
        }
    )


def worst_off(
    counts: Counts, limit: int, among: Bools | None = None, received: Floats | None = None
) -> pd.DataFrame:
    """The rows of `user_table` with the lowest fairness. The absent never count."""
    order = worst_off_first(counts.fairness)
    order = order[(counts.attended > 0 if among is None else among)[order]]
    return user_table(counts, received).iloc[order[:limit]].reset_index(drop=True)


def fair_status(counts: Counts, tolerance: float) -> FairStatus:
    check_options(tolerance=tolerance)
    tolerance += 1e-12  # float noise must not spoil a tolerance of 0
    fairness = counts.fairness[counts.attended > 0]
    if np.all(np.abs(fairness) <= tolerance):
        every_service = np.all(np.abs(_service_fairness(counts)[counts.listed > 0]) <= tolerance)
        return FairStatus.PERFECT if every_service else FairStatus.INDIVIDUAL
    return FairStatus.RELATIVE if np.ptp(fairness) <= tolerance else FairStatus.NONE


def _service_fairness(counts: Counts) -> Floats:
    inverse_share = counts.inverse_share[counts.pairs.service]
    return ratio(counts.granted, counts.listed) * inverse_share - (inverse_share > 0)
