"""Holding an answer that was found elsewhere to a model: its rules, constraints and objective."""

import math
from typing import NamedTuple

import pandas as pd

from fastopt.core.proof import Status
from fastopt.core.tolerances import SLACK
from fastopt.exact.grant_space import Grants
from fastopt.exact.solvers.interface import Added
from fastopt.exact.violations import Violation, name_and_limit
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline

_HAIR = 1e-10
_UNNAMED = Violation("the constraints of the native model", math.nan)


class Verdict(NamedTuple):
    violations: list[Violation]
    objective: float | None
    """As it is maximised. None where the answer has none, or it was not asked for."""
    is_complete: bool = True
    """False where time ran out before all the constraints were checked."""

    @property
    def is_feasible(self) -> bool | None:
        if self.violations:
            return False
        return True if self.is_complete else None


def judge(
    model: WholeModel,
    grants: Grants,
    deadline: Deadline,
    shown: pd.DataFrame | None = None,
    wants_objective: bool = True,
) -> Verdict:
    """`shown` has the user and service of every place in the lists, fills included."""
    problem = model.problem
    additions = model.additions
    broken = problem.violations(grants) or model.attempt.missed_levels(grants)
    keeps_rules = not broken
    broken += _of_requirements(model, grants, shown)
    has_objective = keeps_rules and wants_objective
    needs_objective = has_objective and additions.has_own_objective
    objective = problem.objective(grants) if has_objective and not needs_objective else None
    if not (additions.is_opaque or needs_objective):
        return Verdict(broken, objective)
    if not model.fits(deadline):
        return Verdict(broken, objective, is_complete=False)

    native = _by_solver(model, grants, keeps_rules, needs_objective, deadline)
    if needs_objective:
        objective = native.objective
    return Verdict(broken + native.violations, objective, native.is_complete)


def _of_requirements(
    model: WholeModel, grants: Grants, shown: pd.DataFrame | None
) -> list[Violation]:
    additions = model.additions
    broken = [
        Violation.of(each.label, each.shortfall(grants))
        for each in additions.requirements
        if not each.holds_for(grants)
    ]
    if shown is None:
        return broken
    pairs = model.problem.space.pairs
    for users, services, own_pairs, limit, label in additions.at_most:
        own = shown if users is None else shown[shown["user"].isin(pairs.user_ids[users])]
        own = own if services is None else own[own["service"].isin(pairs.service_ids[services])]
        if grants[own_pairs].sum() <= limit + SLACK < len(own):
            name, at_most = name_and_limit(label)
            broken.append(
                Violation(f"{name}, which fills count against", len(own) - limit, at_most)
            )
    return broken


def _by_solver(
    model: WholeModel, grants: Grants, keeps_rules: bool, needs_objective: bool, deadline: Deadline
) -> Verdict:
    """The verdict of the native model alone, with the grants fixed and the rest solved for."""
    adapter = model.adapter
    rows = model.native_constraints
    requirements = [each for each in model.stated if each is not None]
    with adapter.fixing(grants, without=requirements) as broken:
        if not (rows or needs_objective):
            return Verdict(broken, None)
        is_refuted = False
        if keeps_rules:
            best = model.solve_around(grants, deadline)
            if best.grants is not None and not best.is_flattered:
                is_best = best.status == Status.OPTIMAL
                return Verdict(broken, best.objective if is_best else None)
            is_refuted = best.status == Status.INFEASIBLE or best.is_flattered
        missed = _missed(model, grants, rows, keeps_rules, is_refuted, deadline)
    if not missed:
        return Verdict(broken, None, is_complete=False)
    objective = None
    # Without the constraints that tie them down, a user's own variables would mean nothing.
    if needs_objective and not adapter.has_own_variables:
        with adapter.fixing(grants, without=[*requirements, *rows]):
            objective = model.solve_around(grants, deadline).objective
    return Verdict(broken + missed, objective)


def _missed(
    model: WholeModel,
    grants: Grants,
    rows: list[Added],
    keeps_rules: bool,
    is_refuted: bool,
    deadline: Deadline,
) -> list[Violation]:
    """The native constraints that fixed grants break. `is_refuted` says that there are some."""
    measurable = [each for each in rows if not each.is_rigid]
    missed = []
    if measurable:
        amounts = model.least_misses(grants, measurable, keeps_rules, deadline) or []
        least = _HAIR if is_refuted and max(amounts, default=0) < SLACK else SLACK
        for row, amount in zip(measurable, amounts, strict=False):
            if amount >= least:
                missed.append(Violation.of(row.label, amount))
    for row in rows:
        if row.is_rigid and is_refuted:
            alone = model.any_answer(deadline, without=[each for each in rows if each is not row])
            if alone.status == Status.INFEASIBLE:
                missed.append(Violation(row.label, math.nan))
    is_unexplained = is_refuted and not (missed or model.is_plainly_infeasible)
    return [_UNNAMED] if is_unexplained else missed
