"""From a solved model to its `Solution`: its tables, its prices and its variables' values."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

import pandas as pd

from fastopt.analysis.evaluating import rival_table
from fastopt.analysis.solution import Solution
from fastopt.analysis.specification import Specification
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.exact import own_variables
from fastopt.exact.additions import Additions
from fastopt.exact.grant_space import Grants
from fastopt.exact.priced_problem import PricedProblem
from fastopt.exact.problem import Answer, Rival, Tables
from fastopt.exact.result import CheckedResult
from fastopt.exact.second_opinion import second_opinion
from fastopt.exact.solve import solve_model
from fastopt.exact.whole_model import WholeModel
from fastopt.simulation.warm_start import start_for
from fastopt.support.deadline import Deadline
from fastopt.support.errors import SolveError

_HAS_WHOLE_VARIABLES = (
    "{} has whole variables, and so no dual prices. For those of its linear relaxation, call "
    "relaxed_duals() on the model that fastopt.build returns."
)


def solution_of(
    spec: Specification, built: WholeModel, deadline: Deadline, check: bool
) -> Solution:
    problem = built.problem
    additions = built.additions
    built.wants_duals = not problem.space.is_integral
    result = solve_model(built, deadline, start_for(problem, built.settings.start))
    of_solver = built.hold(result.grants)
    tables = Tables()
    values = {}
    if result.grants is not None:
        answer = Answer(result.grants, result.fill_limits, built.attempt.levels)
        tables = problem.tables(answer, spec)
        values = _own_values(built, result.grants, of_solver)
    is_plain = not (additions.requirements or additions.needs_solver)
    has_prices = is_plain and isinstance(problem, PricedProblem)
    notes = [result.proof.note, *tables.notes, *spec.notes(problem)]
    has_stand_ins = any(own.stand_in_bounds for own in additions.variables.values())
    if has_stand_ins and result.grants is None:
        notes.append(own_variables.STAND_IN_BOUNDS)
    duals = _duals(spec, built, result, of_solver)
    proof = replace(result.proof, seconds=deadline.elapsed, note=" ".join(filter(None, notes)))
    return Solution(
        **asdict(proof),
        model=spec.model,
        quality=tables.quality,
        variance=tables.variance,
        shares=tables.shares,
        debt=tables.debt,
        measure=tables.measure,
        level=tables.level,
        check=second_opinion(built, proof) if check else None,
        _prices=partial(_price_table, spec) if has_prices else None,
        _tables=tables._replace(heuristics=None),
        _heuristics=_heuristics(spec, built, tables.heuristics, proof.bound),
        _duals=duals,
        _values=values,
    )


def _own_values(
    built: WholeModel, grants: Grants, of_solver: RawResult | None
) -> dict[str, "float | pd.Series[float]"]:
    if not built.additions.variables:
        return {}
    if of_solver is not None:
        own_variables.check_stand_in_bounds(built)
        return own_variables.values_in(built)
    # The solver has moved on from its best answer, and must find that one's values again.
    with built.adapter.fixing(grants, without=()):
        built.solve_around(grants, built.settings.deadline())
        built.hold(grants)
        return own_variables.values_in(built)


def _duals(
    spec: Specification, built: WholeModel, result: CheckedResult, of_solver: RawResult | None
) -> pd.DataFrame | Callable[[], pd.DataFrame] | str:
    """The table, or what makes it, or why there is none."""
    if built.problem.space.is_integral:
        return _HAS_WHOLE_VARIABLES.format(spec.model)
    from fastopt.exact.duals import dual_table, duals_by_highs, fill_suffix
    from fastopt.exact.solvers.pyomo.checks import is_convex

    is_optimal = result.proof.status == Status.OPTIMAL
    duals = of_solver.duals if is_optimal and of_solver is not None else None
    additions = built.additions
    if additions.is_opaque:
        fill_suffix(built, duals)
    if duals is not None and result.grants is not None:
        return dual_table(built, result.grants, duals)
    if additions.is_opaque and not is_convex(built.adapter.native):
        return _HAS_WHOLE_VARIABLES.format("With what you added, the model")
    if not is_optimal:
        return f"Only an optimum has dual prices, and this solution is {result.proof.status}."
    if spec.model == "ceiling" and not additions.needs_solver:
        return partial(_duals_by_highs, spec, _snapshot_of(additions))
    if built.solver != "highs":
        return "Dual prices come from HiGHS. Solve with `solver='highs'`."
    try:  # HiGHS has moved on to another optimum, as when it confirms the first.
        return duals_by_highs(built, spec.settings.deadline())
    except SolveError as error:
        return str(error)


def _heuristics(
    spec: Specification,
    built: WholeModel,
    rivals: Callable[[], list[Rival]] | None,
    bound: float | None,
) -> pd.DataFrame | Callable[[], pd.DataFrame] | None:
    """A native model can change after this solve, so it must judge the heuristics now."""
    if rivals is None:
        return None
    if built.additions.needs_solver:
        return rival_table(rivals(), built, bound, built.settings.deadline())
    return partial(_rival_table, spec, _snapshot_of(built.additions), rivals, bound)


def _snapshot_of(additions: Additions) -> Additions:
    return Additions(list(additions.requirements), list(additions.at_most))


def _restated(spec: Specification, additions: Additions) -> WholeModel:
    model = WholeModel(spec.problem(), replace(spec.settings, solver="highs", solver_options=None))
    model.additions = additions
    return model


def _duals_by_highs(spec: Specification, additions: Additions) -> pd.DataFrame:
    from fastopt.exact.duals import duals_by_highs

    return duals_by_highs(_restated(spec, additions), spec.settings.deadline())


def _rival_table(
    spec: Specification,
    additions: Additions,
    rivals: Callable[[], list[Rival]],
    bound: float | None,
) -> pd.DataFrame:
    return rival_table(rivals(), _restated(spec, additions), bound, spec.settings.deadline())


def _price_table(spec: Specification) -> pd.DataFrame | None:
    problem = spec.problem()
    assert isinstance(problem, PricedProblem)
    if (prices := problem.seat_prices()) is None:
        return None
    return pd.DataFrame({"service": problem.space.pairs.service_ids, "price": prices})
