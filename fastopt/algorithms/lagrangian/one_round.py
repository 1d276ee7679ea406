"""`fair-ilp` by Lagrangian relaxation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastopt.algorithms.lagrangian.column_generation import (
    SHARE_OF_TIME_FOR_PRICES,
    cleared,
    enumerate_by_reduced_cost,
    generate_columns,
    solve_relaxation,
)
from fastopt.algorithms.lagrangian.relaxation import DualPoint, LagrangianRelaxation
from fastopt.algorithms.lagrangian.subproblem import (
    ABSOLUTE,
    FORBIDDEN_BELOW_0,
    SQUARED,
    Subproblems,
)
from fastopt.algorithms.local_search import balance
from fastopt.core.penalties import exchange_rate, weighted_objective
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Round
from fastopt.core.settings import Settings
from fastopt.support.deadline import Deadline


def relaxation_of(
    round: Round,
    settings: Settings,
    threshold: float | None = None,
    requirements: Sequence[Requirement] = (),
) -> LagrangianRelaxation:
    """With a `threshold`, which every user can reach, that replaces the penalty."""
    start = round.base
    rate = exchange_rate(round, settings)
    shape = SQUARED if settings.penalty == "squared" else ABSOLUTE
    if threshold is not None:
        start = start - threshold
        rate = 0 * rate
        shape = FORBIDDEN_BELOW_0
    subproblems = Subproblems(round.pairs.offsets, round.step, start, rate, shape)
    return LagrangianRelaxation(round.pairs, round.quota, subproblems, requirements=requirements)


def estimate(round: Round, settings: Settings, deadline: Deadline) -> RawResult:
    """A bound, and an answer near it, with no solver and at any size."""
    relaxation = relaxation_of(round, settings)
    return _repaired(round, settings, relaxation, relaxation.subgradient_descent(deadline))


def prove(round: Round, settings: Settings, deadline: Deadline) -> RawResult:
    """The optimum or, where time runs out, the better of what was found and the estimate."""
    relaxation = relaxation_of(round, settings)
    pricing = deadline.part(SHARE_OF_TIME_FOR_PRICES)
    dual = relaxation.subgradient_descent(pricing)
    if settings.gap:
        rough = _repaired(round, settings, relaxation, dual)
        assert rough.grants is not None
        reached = relaxation.objective(rough.grants)
        if dual.bound - reached <= settings.gap * abs(reached):
            return rough
    dual = generate_columns(relaxation, dual, pricing).dual
    settled = enumerate_by_reduced_cost(relaxation, dual, deadline, gap_limit=settings.gap)
    if settled.status == Status.OPTIMAL:
        return settled
    found = (settled.grants, _repaired(round, settings, relaxation, dual).grants)
    best = max(
        (grants for grants in found if grants is not None),
        key=lambda grants: weighted_objective(round, grants > 0, settings),
    )
    return replace(settled, status=Status.FEASIBLE, grants=best)


def prove_under(
    round: Round, settings: Settings, requirements: Sequence[Requirement], deadline: Deadline
) -> RawResult:
    """Requirements on one user prune that user's subsets. The others each get a price."""
    relaxation = relaxation_of(round, settings, requirements=requirements)
    is_hopeless = relaxation.coupling.is_hopeless or (
        relaxation.dual_function(
            np.zeros(len(relaxation.quota) + len(relaxation.coupling.at_most))
        ).bound
        == -np.inf
    )
    if not is_hopeless:
        answer = solve_relaxation(relaxation, deadline, relaxation.lowest, settings.gap)
        if answer.bound is not None and answer.bound > relaxation.lowest:
            return answer
    return RawResult("pricing", Status.INFEASIBLE, "no subsets meet the requirements")


def _repaired(
    round: Round, settings: Settings, relaxation: LagrangianRelaxation, dual: DualPoint
) -> RawResult:
    if not dual.excess_demand.any():
        return cleared(relaxation, dual)
    grants = balance(round, settings.fairness_weight, held=relaxation.grants_at(dual))
    return RawResult("pricing", Status.FEASIBLE, "priced", grants.astype(np.float64), dual.bound)
