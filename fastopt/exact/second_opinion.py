"""Solving a model again by the other solver, which is shown no answer and no bound."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

from fastopt.core.proof import Proof, Status
from fastopt.core.tolerances import SLACK, tolerance
from fastopt.exact.attempt import Algorithm, Attempt
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.exact.result import SearchState
from fastopt.exact.solve import negated
from fastopt.exact.stages import stages_of
from fastopt.exact.whole_model import WholeModel
from fastopt.support.wording import worded

Verdict = Literal["agree", "disagree", "inconclusive", "not checked"]


@dataclass(frozen=True)
class SecondOpinion:
    """What a second, independent solve says of a solution. `solve(check=True)` asks for one.

    Attributes:
        verdict: `agree` where both prove the same, and `disagree` where one refutes the other.
            `inconclusive` where either stopped short of a proof, and they do not conflict.
            `not checked` where no other solver can take the model.
        proof: That of the second solve, if there was one.
        note: The verdict as a sentence.
    """

    verdict: Verdict
    proof: Proof | None
    note: str


def second_opinion(model: WholeModel, first: Proof) -> SecondOpinion:
    # A copy, since an attempt remembers the cuts of the model that it built last.
    attempt = copy(model.attempt)
    attempt.gap_limit = 0
    problem = model.problem
    if model.additions.needs_solver:
        if not _is_linear_program(model):
            return _unchecked("what was added to the native model cannot go to another solver")
        second = _by_glop_in_place(model, attempt)
    elif flows := _flows_that_check(first, model, attempt):
        second = _by_flow(flows[0], model, attempt)
    elif problem.size.variables > MAX_VARIABLES:
        return _unchecked("the whole model is too large to build")
    else:
        second = _by_whole_model(_other_model(first, model, attempt))
    slack = 0 if problem.space.is_integral else SLACK
    if model.is_built and model.adapter.minimises:
        verdict = verdict_on(negated(first), second, slack)
        second = negated(second)
    else:
        verdict = verdict_on(first, second, slack)
    if attempt.doubt or model.attempt.doubt:
        # Their objectives need not be of the same thing.
        verdict = "agree" if verdict == "agree" else "inconclusive"
    found = "" if second.objective is None else f" {second.objective:.6f}"
    cure = {
        "disagree": " Trust neither, and please report this.",
        "inconclusive": " For two proofs, raise `time_limit` and leave out `gap`.",
    }.get(verdict, "")
    note = f"Check: {verdict}. {second.solver} gives {second.status}{found}.{cure}"
    return SecondOpinion(verdict, second, worded(note))


def _is_linear_program(model: WholeModel) -> bool:
    if model.problem.space.is_integral:
        return False
    from fastopt.exact.solvers.pyomo.glop import is_linear_program

    return is_linear_program(model.adapter.native)


def _flows_that_check(first: Proof, model: WholeModel, attempt: Attempt) -> list[Algorithm]:
    if model.problem.space.is_integral or (first.route, first.solver) != ("pyomo", "highs"):
        return []
    return attempt.algorithms("flow", model.additions.requirements)


def _by_flow(flow: Algorithm, model: WholeModel, attempt: Attempt) -> Proof:
    deadline = model.settings.deadline()
    state = SearchState(model.problem, attempt, model.additions, deadline)
    answer = flow.run(deadline)
    assert answer is not None
    state.add_solver_result(answer)
    return state.conclude("flow").proof


def _other_model(first: Proof, model: WholeModel, attempt: Attempt) -> WholeModel:
    solver = "highs" if first.solver == "cpsat" or not model.problem.space.is_integral else "cpsat"
    settings = replace(model.settings, solver=solver, gap=0, solver_options=None)
    other = WholeModel(model.problem, settings, attempt=attempt)
    other.additions = model.additions
    return other.for_glop() if solver == first.solver else other


def _by_glop_in_place(model: WholeModel, attempt: Attempt) -> Proof:
    """What the user added is only in their native model, whose variables keep the first answer."""
    from fastopt.exact.solvers.pyomo.backend import values_kept

    other = model.for_glop()
    other.attempt = attempt
    other.settings = replace(model.settings, gap=0, solver_options=None)
    with values_kept(model.adapter.native):
        return _by_whole_model(other)


def _by_whole_model(model: WholeModel) -> Proof:
    deadline = model.settings.deadline()
    state = model.search_state(deadline)
    model.prepare(deadline)
    stages_of(model).first_stage(model, deadline, is_unaided=True)
    stages_of(model).solve(model, state, deadline)
    return state.conclude(model.solver).proof


def verdict_on(first: Proof, second: Proof, slack: float = 0) -> Verdict:
    """`slack` is the share by which fractions may beat a bound, on a solver's tolerance."""
    if _refutes(first, second, slack) or _refutes(second, first, slack):
        return "disagree"
    is_proven = first.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return "agree" if is_proven and second.status == first.status else "inconclusive"


def _refutes(one: Proof, other: Proof, slack: float) -> bool:
    """Whether one has an answer that the other has ruled out."""
    if one.objective is None:
        return False
    if other.status == Status.INFEASIBLE:
        return True
    margin = max(tolerance(one.objective), slack * (1 + abs(one.objective)))
    return other.bound is not None and one.objective > other.bound + margin


def _unchecked(reason: str) -> SecondOpinion:
    return SecondOpinion("not checked", None, f"Not checked: {reason}.")
