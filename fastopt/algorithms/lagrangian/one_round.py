"""`fair-ilp` by Lagrangian relaxation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastopt.algorithms.lagrangian.column_generation import (
    SHARE_OF_TIME_FOR_PRICES,
    enumerate_by_reduced_cost,
    generate_columns,
    market_clearing_result,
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
    """The relaxation of one round.

    A `threshold` is a floor under everybody's fairness, and replaces the penalty. Every user must
    be able to reach it.
    """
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
    repaired = _repaired(round, settings, relaxation, dual)
    candidates = [each.grants for each in (settled, repaired) if each.grants is not None]
    best = max(candidates, key=lambda grants: weighted_objective(round, grants > 0, settings))
    return replace(settled, status=Status.FEASIBLE, grants=best)


def prove_under(
    round: Round, settings: Settings, requirements: Sequence[Requirement], deadline: Deadline
) -> RawResult:
    """Solve under requirements. Those on one user prune their subsets, and others get a price."""
    relaxation = relaxation_of(round, settings, requirements=requirements)
    if not _is_hopeless(relaxation):
        lowest = relaxation.below_any_objective
        answer = solve_relaxation(relaxation, deadline, lowest, settings.gap)
        if answer.bound is not None and answer.bound > lowest:
            return answer
    return RawResult("pricing", Status.INFEASIBLE, "no subsets meet the requirements")


def _is_hopeless(relaxation: LagrangianRelaxation) -> bool:
    """Whether one requirement always fails, or some user's own limits leave them no column."""
    if relaxation.coupling.is_hopeless:
        return True
    no_prices = np.zeros(len(relaxation.quota) + relaxation.coupling.n_rows)
    return relaxation.dual_function(no_prices).bound == -np.inf


def _repaired(
    round: Round, settings: Settings, relaxation: LagrangianRelaxation, dual: DualPoint
) -> RawResult:
    """The users' best columns, brought within the quotas by local search."""
    if not dual.excess_demand.any():
        return market_clearing_result(relaxation, dual)
    grants = balance(round, settings.fairness_weight, held=relaxation.grants_at(dual))
    return RawResult("pricing", Status.FEASIBLE, "priced", grants.astype(np.float64), dual.bound)
