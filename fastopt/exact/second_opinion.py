"""Solving a model again by the other solver, which is shown no answer and no bound."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

from fastopt.core.proof import Proof, Status
from fastopt.core.tolerances import tolerance
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.exact.result import SearchState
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
    # A copy, since a problem remembers the cuts of the model that it built last.
    problem, additions = copy(model.problem), model.additions
    problem.gap_limit = 0
    solver = "highs" if first.solver == "cpsat" or not problem.is_integral else "cpsat"
    settings = replace(model.settings, solver=solver, gap=0, solver_options=None)
    deadline, flow = settings.deadline(), None
    state = SearchState(problem, additions, deadline)
    if additions.needs_solver:
        return _unchecked("what was added to the native model cannot go to another solver")
    if first.route == "pyomo" and first.solver == solver:
        if not (flows := problem.algorithms("flow", additions.requirements)):
            return _unchecked("CP-SAT has no fractions, and HiGHS has solved the whole model")
        flow = flows[0].run(deadline)
        assert flow is not None
        state.add_solver_result(flow)
    elif problem.size.variables > MAX_VARIABLES:
        return _unchecked("the whole model is too large to build")
    else:
        other = WholeModel(problem, settings, deadline)
        other.additions = additions
        other.prepare(deadline)
        problem.first_stage(other, deadline, is_unaided=True)
        other.solve(state, deadline)
    second = state.conclude(solver if flow is None else "flow").proof
    verdict = verdict_on(first, second)
    if problem.reason_not_proven or model.problem.reason_not_proven:
        # Their objectives need not be of the same thing.
        verdict = "agree" if verdict == "agree" else "inconclusive"
    found = "" if second.objective is None else f" {second.objective:.6f}"
    cure = {
        "disagree": " Trust neither, and please report this.",
        "inconclusive": " For two proofs, raise --time-limit and leave out --gap.",
    }.get(verdict, "")
    note = f"Check: {verdict}. {second.solver} gives {second.status}{found}.{cure}"
    return SecondOpinion(verdict, second, worded(note))


def verdict_on(first: Proof, second: Proof) -> Verdict:
    if _refutes(first, second) or _refutes(second, first):
        return "disagree"
    is_proven = first.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return "agree" if is_proven and second.status == first.status else "inconclusive"


def _refutes(one: Proof, other: Proof) -> bool:
    """Whether one has an answer that the other has ruled out."""
    if one.objective is None:
        return False
    if other.status == Status.INFEASIBLE:
        return True
    return other.bound is not None and one.objective > other.bound + tolerance(one.objective)


def _unchecked(reason: str) -> SecondOpinion:
    return SecondOpinion("not checked", None, f"Not checked: {reason}.")
