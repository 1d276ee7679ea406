"""The proven bounds of the methods, each as the share of it that a run has used up.

docs/guarantees.md has the proofs. A ratio above 1 would refute one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastopt.core.attendance import Attendance
from fastopt.core.settings import Settings
from fastopt.simulation.contenders import Contender
from fastopt.simulation.run_result import Run
from fastopt.support.arrays import sum_by
from fastopt.support.errors import InputError
from fastopt.support.measure_table import Measure

BOUND_RATIO = Measure("bound_ratio", ".3f", ".3f")


class Guarantee(NamedTuple):
    ratio: Callable[[Run, Attendance, Settings], float]
    needs_repeats: bool
    """Whether it holds only where one round repeats."""


def _largest_debt_step(run: Run) -> float:
    """`C`: the most that one round's grants can add to a user's debt."""
    counts = run.history.counts
    pairs = counts.pairs
    return float(sum_by(pairs.user, counts.inverse_share[pairs.service], pairs.n_users).max())


def _of_f_fast(run: Run, _attendance: Attendance, _settings: Settings) -> float:
    """The debts of any k of the n users add up to at least `-B * k * (n - k)`."""
    users = run.instance.n_users
    per_couple = _largest_debt_step(run) / 2 + users * run.instance.top_n
    debts = np.sort(run.history.counts.fairness) * run.history.rounds
    size = np.arange(1, users)
    ratios = -np.cumsum(debts)[:-1] / (per_couple * size * (users - size))
    return float(ratios.max(initial=0))


def _of_carpool(run: Run, _attendance: Attendance, _settings: Settings) -> float:
    """No pair is a whole grant from its even share."""
    counts = run.history.counts
    share = counts.service_granted / np.maximum(counts.service_listed, 1)
    return float(abs(counts.granted - counts.listed * share[counts.pairs.service]).max(initial=0))


def _of_virtual_queue(run: Run, attendance: Attendance, settings: Settings) -> float:
    """The squared shortfalls add up to at most the sum of `m^2 + 2 * m / queue_weight`."""
    bound = 0.0
    for offer in attendance.offers():
        top = offer.top
        most = sum_by(top.user, top.value, top.n_users)[offer.active]
        bound += most @ most + 2 * most.sum() / settings.queue_weight
    shortfall = np.maximum(run.history.lottery - run.history.received, 0)
    return float(shortfall @ shortfall / bound) if bound else 0.0


_GUARANTEES = {
    "f-fast": Guarantee(_of_f_fast, needs_repeats=True),
    "d-fast": Guarantee(_of_f_fast, needs_repeats=True),
    "carpool": Guarantee(_of_carpool, needs_repeats=True),
    "virtual-queue": Guarantee(_of_virtual_queue, needs_repeats=False),
}


def guarantee_of(contender: Contender, settings: Settings, repeats: bool) -> Guarantee:
    """The method's guarantee, which must hold on rounds of this kind."""
    built_in = contender.built_in
    if built_in is None or built_in.name not in _GUARANTEES:
        raise InputError(
            f"No bound is proven for {contender.label}. Choose another `measure`, or one of: "
            f"{', '.join(_GUARANTEES)}."
        )
    guarantee = _GUARANTEES[built_in.name]
    if guarantee.needs_repeats and not repeats:
        raise InputError(
            f"The bound of {contender.label} holds only where one round repeats. Leave out `vary` "
            "and `attendance`."
        )
    if contender.uses("queue_weight") and not settings.queue_weight:
        raise InputError(f"At `queue_weight=0`, {contender.label} has no bound. Give one above 0.")
    return guarantee
