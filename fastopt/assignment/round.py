"""One round of `assign` from start to finish, the same in a simulation and in live use."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from fastopt.assignment.anywhere import with_every_pair, with_needed_pairs
from fastopt.assignment.drawn import DrawnRound
from fastopt.assignment.flow import PlacingFlow
from fastopt.assignment.problem import AssignProblem
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.core.proof import Proof
from fastopt.core.settings import Settings
from fastopt.exact.solve import model_of, solve_model
from fastopt.simulation.warm_start import start_for
from fastopt.support.arrays import Ints
from fastopt.support.deadline import Deadline
from fastopt.support.display import counted
from fastopt.support.errors import OutOfTimeError, SolveError
from fastopt.support.jit import clock
from fastopt.support.wording import worded


@dataclass(frozen=True, eq=False)
class Placed:
    """A solved round. `chosen` are the granted pairs, as positions among the round's wishes."""

    round: PlacingRound
    chosen: Ints
    proof: Proof
    history: Satisfaction
    seconds: float
    has_own_objective: bool

    def row(self) -> dict[str, object]:
        proof = self.proof
        return figures_of(self.round, self.chosen, self.history) | {
            "status": proof.status.value,
            "objective": proof.objective,
            "bound": proof.bound,
            "route": proof.route,
            "seconds": self.seconds,
        }

    @property
    def notes(self) -> tuple[str, ...]:
        return (self.proof.note,) if self.proof.note else ()


def place(round: PlacingRound, settings: Settings) -> Placed:
    """Solve one round, or raise a `SolveError` that says why it has no answer."""
    start = clock()
    deadline = settings.deadline()
    problem = problem_of(round, settings, deadline)
    grants = start_for(problem, settings.start)
    result = solve_model(model_of(problem, settings, deadline), deadline, grants)
    if result.grants is None:
        proof = result.proof
        raise SolveError(f"Round {round.number} of assign is {proof.status}. {proof.note}")
    round = problem.placing
    chosen = problem.drawn.chosen(result.grants)
    history = round.history_after(chosen)
    return Placed(round, chosen, result.proof, history, clock() - start, result.has_own_objective)


def problem_of(round: PlacingRound, settings: Settings, deadline: Deadline) -> AssignProblem:
    """The round's problem. Only our own algorithms can do without every pair of `anywhere`."""
    is_ours = settings.solver in ("auto", "flow") and not settings.solver_options
    if is_ours and settings.constraints is None:
        return AssignProblem(with_needed_pairs(round, deadline.part(0.6)))
    return AssignProblem(with_every_pair(round))


def notes_on_evenness(placed: Placed, settings: Settings) -> tuple[str, ...]:
    """A note if `even` would give somebody a first place. Only a flow is solved to find out."""
    round = placed.round
    terms = round.wishes.terms
    got = np.bincount(round.wishes.pairs.user[placed.chosen], minlength=len(round.active))
    if terms.even or got[round.active].all() or terms.places[got > 0].max(initial=0) < 2:
        return ()
    flow = PlacingFlow(
        DrawnRound(_with_even(round), roams=round.active if terms.anywhere else None)
    )
    try:
        flow.solve(settings.deadline())
    except (OutOfTimeError, SolveError):
        return ()
    more = int(np.count_nonzero(flow.places) - np.count_nonzero(got))
    if more <= 0:
        return ()
    if settings.constraints is None and flow.drawn.allows(flow.grants) and not flow.roaming.any():
        claim = "would give a first place to"
    else:
        claim = "may give a first place to up to"
    note = f"`even=True` {claim} {counted(more, 'more user')}, at a cost in satisfaction."
    return (worded(note),)


def _with_even(round: PlacingRound) -> PlacingRound:
    """A copy of the round as it would be under `even`."""
    evenly = copy(round)
    evenly.wishes = copy(round.wishes)
    evenly.wishes.terms = replace(round.wishes.terms, even=True)
    return evenly


def figures_of(round: PlacingRound, chosen: Ints, history: Satisfaction) -> dict[str, object]:
    """The figures of one round. The satisfaction is that of the `history` which it leaves."""
    got = np.bincount(round.wishes.pairs.user[chosen], minlength=len(round.active))
    users = int(round.active.sum())
    placed = int(np.count_nonzero(got))
    mean = history.mean
    return {
        "round": round.number,
        "users": users,
        "placed": placed,
        "unplaced": users - placed,
        "places": len(chosen),
        "satisfaction": float(mean.mean()) if len(mean) else None,
        "worst_satisfaction": float(mean.min()) if len(mean) else None,
    }
