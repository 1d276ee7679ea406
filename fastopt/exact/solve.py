"""Choosing a route and running it, for every problem and every solver."""

from contextlib import suppress
from dataclasses import replace

from fastopt.core.proof import Proof, Status
from fastopt.core.raw_result import RawResult
from fastopt.core.settings import Settings
from fastopt.exact.attempt import Algorithm, Attempt
from fastopt.exact.grant_space import Grants
from fastopt.exact.infeasibility import Infeasibility
from fastopt.exact.problem import MAX_VARIABLES, Problem
from fastopt.exact.result import CheckedResult, SearchState
from fastopt.exact.stages import extended, stages_of
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline
from fastopt.support.errors import InputError, SolveError, report_refuted

_SHARE_FOR_ESTIMATES = 0.3
_ONLY_ALGORITHMS = {
    "flow": "whole-list, ceiling without a floor, and assign without minimums",
    "pricing": "fair-ilp with the squared or absolute penalty, and most cases of horizon",
}


def model_of(
    problem: Problem, settings: Settings, deadline: Deadline | None, attempt: Attempt | None = None
) -> WholeModel:
    """The model with the user's constraints. It is built only if they asked for that."""
    return extended(WholeModel(problem, settings, deadline, attempt=attempt))


def solve_problem(
    problem: Problem, settings: Settings, attempt: Attempt | None = None
) -> CheckedResult:
    deadline = settings.deadline()
    return solve_model(model_of(problem, settings, deadline, attempt), deadline)


def choose_algorithms(model: WholeModel) -> list[Algorithm]:
    """The algorithms to try before the whole model. This has no side effects."""
    additions = model.additions
    settings = model.settings
    if additions.needs_solver or settings.solver_options:
        return []
    return model.attempt.algorithms(settings.solver, additions.requirements)


def solve_model(
    model: WholeModel, deadline: Deadline, start: Grants | None = None, breaks_ties: bool = True
) -> CheckedResult:
    """Try our own algorithms in turn, and then the whole model, as far as each is needed."""
    stages = stages_of(model)
    model.attempt.gap_limit = model.settings.gap
    model.take_stock()
    infeasibility = Infeasibility(model, deadline)
    claimed, solver = _by_algorithms(model, deadline, infeasibility)
    state = model.search_state(deadline)
    if claimed is None:
        _solve_whole(model, state, deadline, start)
        solver = model.solver
    elif _go_on_from(claimed, solver, model, state, deadline, start):
        solver = model.solver

    reason = ""
    if state.is_infeasible:
        reason = stages.why_infeasible(model, deadline) or infeasibility.explanation()
    result = state.conclude(solver, reason)
    if breaks_ties and result.proof.status == Status.OPTIMAL and not result.has_own_objective:
        result = stages.break_ties(result, model, deadline)
    deadline.say(f"The status is {result.proof.status}, by the route {result.proof.route}.")
    if model.is_built and model.adapter.minimises:
        return replace(result, proof=negated(result.proof))
    return result


def _by_algorithms(
    model: WholeModel, deadline: Deadline, infeasibility: Infeasibility
) -> tuple[RawResult | None, str]:
    """The result of the first algorithm that does not give up, if any, and its solver."""
    for algorithm in choose_algorithms(model):
        deadline.say(f"Solving {model.problem.name} by {algorithm.name}, without the whole model.")
        claimed = algorithm.run(deadline)
        if claimed is not None:
            stages_of(model).update(model)
            return _confirmed(claimed, model, infeasibility), algorithm.solver
    _check_solver(model)
    return None, model.solver


def _check_solver(model: WholeModel) -> None:
    if (solver := model.settings.solver) in _ONLY_ALGORITHMS:
        raise InputError(
            f"`solver='{solver}'` solves only {_ONLY_ALGORITHMS[solver]}, without added "
            "constraints, objective or solver options. Use `solver='highs'`."
        )
    if model.settings.solver_options:
        model.backend.check_options(model.settings.solver_options)


def _solve_whole(
    model: WholeModel, state: SearchState, deadline: Deadline, start: Grants | None
) -> None:
    attempt = model.attempt
    model.prepare(deadline)
    stages_of(model).first_stage(model, deadline, start)
    state.add_warm_start(start)
    if not model.additions.has_own_objective:
        state.add_heuristic_results(attempt.fallbacks())
        # A narrow range, where that will do, comes from the estimates.
        share = _SHARE_FOR_ESTIMATES if model.fits(deadline) and not attempt.gap_limit else 0.9
        with suppress(SolveError):  # a flow that fails advises this very route
            state.add_heuristic_results(attempt.estimates(deadline.part(share)))
    stages_of(model).solve(model, state, deadline, start)


def _go_on_from(
    claimed: RawResult,
    solver: str,
    model: WholeModel,
    state: SearchState,
    deadline: Deadline,
    start: Grants | None,
) -> bool:
    """Check an algorithm's result. Say whether the whole model had to finish the work."""
    attempt = model.attempt
    state.add_warm_start(start)
    state.add_solver_result(claimed)
    if not state.is_settled:
        state.add_heuristic_results(attempt.fallbacks())
    is_last_word = model.settings.solver in _ONLY_ALGORITHMS or solver == "pricing"
    if is_last_word or state.is_settled or not deadline.remaining:
        return False
    if model.problem.size.variables > MAX_VARIABLES:
        return False
    model.prepare(deadline)
    state.add_heuristic_results(attempt.fallbacks())  # which its preparation may have bettered
    model.solve(state, deadline, start)
    return True


def _confirmed(
    claimed: RawResult, model: WholeModel, infeasibility: Infeasibility
) -> RawResult | None:
    """An algorithm's `infeasible` needs a second route. None where that refutes it."""
    rests_on_a_search = model.additions.requirements or claimed.route == "branching"
    if claimed.status != Status.INFEASIBLE or not rests_on_a_search or model.is_plainly_infeasible:
        return claimed
    second = infeasibility.second_answer()
    if second.grants is not None:
        if all(each.holds_on_every_route(second.grants) for each in model.additions.requirements):
            report_refuted(f"The route {claimed.route} found no answer, but there is one.")
        return None
    if second.status == Status.INFEASIBLE:
        return claimed
    note = "There seems to be none, but no second route could confirm that. Raise `time_limit`."
    return replace(claimed, status=Status.UNKNOWN, note=note)


def negated(proof: Proof) -> Proof:
    """An objective that the user minimises is solved as the maximum of its negative."""
    objective, bound = (None if x is None else 0 - x for x in (proof.objective, proof.bound))
    return replace(proof, objective=objective, bound=bound)
