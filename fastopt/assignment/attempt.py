"""Solving one round of real places: by a flow, by branch and cut, or as a whole model."""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from fastopt.algorithms.branch_and_cut import BranchAndCut
from fastopt.assignment.conflicts import conflict_among
from fastopt.assignment.drawn import DrawnRound
from fastopt.assignment.flow import PlacingFlow
from fastopt.assignment.serial_dictatorship import serial_dictatorship
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import tolerance
from fastopt.exact.aims import OrderedAims, RankedAim, Score
from fastopt.exact.attempt import Algorithm, Attempt, Models, Native, heuristic
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import MAX_VARIABLES
from fastopt.exact.result import CheckedResult
from fastopt.exact.stages import Stages
from fastopt.exact.violations import Violation
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline
from fastopt.support.errors import OutOfTimeError, SolveError
from fastopt.support.wording import worded
from fastopt_models.data import Aim

_SHARE_FOR_AN_AIM = 0.6
_MAYBE_UNEVEN = "Another optimum may share the places more evenly. Raise `time_limit`."
_CLAIMS = {
    "filled": "no more places can be filled",
    "kept": "no more of the published places can be kept",
    "listed": "no more places can be ones that were wished for",
    "evenness": "the places cannot be shared more evenly",
}


class AssignAttempt(Attempt, Stages):
    """One solve of a round of `assign`, with the answers and the levels of the aims so far."""

    def __init__(self, drawn: DrawnRound) -> None:
        round = drawn.round
        self._drawn = drawn
        self.conflict = conflict_among(round.wishes, round.active)
        ranked = [_ranked(drawn, aim) for aim in drawn.aims]
        self._aims = OrderedAims(ranked, is_provable=not round.lacks_pairs)
        self.flow = PlacingFlow(drawn)
        self._found: list[RawResult] = []
        """The answers so far, the flow's first. A bound is on those as good by every aim."""
        self._has_tried_flow = False
        self._search: BranchAndCut | None = None
        """The search that proved the optimum, which goes on to break its ties."""

    def __copy__(self) -> Self:
        """A copy settles its aims for itself."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _aims=copy(self._aims))
        return other

    def take_over_from(self, earlier: Self) -> None:
        self._aims.floors = earlier._aims.floors

    @property
    def levels(self) -> tuple[int, ...]:
        return _whole(self._aims.floors)

    def admits(self, grants: Grants) -> bool:
        return self._aims.are_met_by(grants)

    def missed_levels(self, grants: Grants) -> list[Violation]:
        reached = zip(self._drawn.aims, self._aims.score(grants), self._aims.floors, strict=True)
        missed = [
            Violation(f"aim[{aim.name}]", floor - worth, f">= {floor:.12g}")
            for aim, worth, floor in reached
            if worth < floor
        ]
        return missed[:1]

    @property
    def doubt(self) -> str:
        return self._aims.doubt

    def _keeps(self, grants: Grants, requirements: list[Requirement]) -> bool:
        """Whether grants keep the rules and these requirements, however they do by the aims."""
        return self._drawn.allows(grants) and all(each.holds_for(grants) for each in requirements)

    @property
    def _fits_a_whole_model(self) -> bool:
        return len(self._drawn.pairs) <= MAX_VARIABLES

    # Routes that do without the whole model.

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", partial(self._by_flow, requirements))
        branching = Algorithm("branch and cut", "highs", partial(self._by_branching, requirements))
        if solver == "flow" and not requirements:
            return [flow]
        if solver == "auto":
            return [flow, branching] if len(self._drawn.pairs) else [flow]
        return []

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self._aims.best)
        if not self.conflict:
            yield heuristic(self._serial)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        for answer in self._found:
            assert answer.grants is not None
            yield answer if self._aims.ask_as_much_as(answer.grants) else heuristic(answer.grants)

    @cached_property
    def _serial(self) -> Grants:
        """The answer of serial dictatorship."""
        chosen = serial_dictatorship(self._drawn.round)
        return np.isin(self._drawn.source, chosen).astype(np.float64)

    def _by_flow(self, requirements: list[Requirement], deadline: Deadline) -> RawResult | None:
        """The flow bounds the aims and, where it keeps every rule, is the optimum."""
        self._solve_flow(deadline)
        if not self._found:
            status = Status.INFEASIBLE if self.conflict else Status.UNKNOWN
            return RawResult("flow", status, "not run")
        flow = self._found[0]
        assert flow.grants is not None
        is_plain = self._drawn.round.wishes.instance.rules is None and not requirements
        if not (is_plain or self._keeps(flow.grants, requirements)):
            return None
        self._aims.settle_for(flow.grants)
        return flow

    def _solve_flow(self, deadline: Deadline) -> None:
        if self._found or self.conflict:
            return
        with suppress(OutOfTimeError):
            bound = self.flow.solve(deadline)
            grants = self.flow.grants
            self._found.append(RawResult("flow", Status.OPTIMAL, "OPTIMAL", grants, bound))
            self._aims.limits = self._aims.score(grants)

    def _by_branching(
        self, requirements: list[Requirement], deadline: Deadline
    ) -> RawResult | None:
        """The result of branch and cut, or None where the whole model should take over."""
        result = self._branch(requirements, deadline)
        can_go_on = deadline.remaining > 0 and self._fits_a_whole_model
        return None if can_go_on and not result.is_finished else result

    def _branch(self, requirements: list[Requirement], deadline: Deadline) -> RawResult:
        """Settle the aims by branch and cut, and then find the most satisfaction.

        Mostly the flow's score can be reached, and then the aims need no search.
        """
        drawn = self._drawn
        aims = self._aims
        search = BranchAndCut(drawn.market, drawn.rules, requirements)

        def maximise(rank: int, limit: float, known: Grants | None) -> RawResult:
            search.hold(drawn.aims, self.levels)
            aim = drawn.aims[rank]
            worth = partial(drawn.worth, aim)
            return search.best_by(aim, worth, int(limit), known, deadline.part(_SHARE_FOR_AN_AIM))

        hoped = aims.limits
        first = RawResult("branching", Status.UNKNOWN, "not run")
        if len(hoped) == len(drawn.aims):
            search.hold(drawn.aims, _whole(hoped))
            first = search.first_answer(deadline.part(0.4))
        if first.status == Status.INFEASIBLE:
            aims.limits = (*hoped[:-1], hoped[-1] - 1)

        counts = partial(self._keeps, requirements=requirements)
        start = self._serial if first.grants is None else first.grants
        known = [start] if counts(start) else []
        failure = aims.settle(known, maximise, counts, keeps_limits=True)
        if failure is not None:
            return RawResult("branching", failure.status, "no answer")

        assert aims.best is not None
        search.hold(drawn.aims, self.levels)
        best = search.most_satisfaction(aims.best, self.gap_limit, deadline.part(1))
        bound = min(best.claim, first.claim) if aims.floors == hoped else best.claim
        status = Status.FEASIBLE if self.doubt else best.status
        self._found.append(RawResult("branching", status, status.value, best.grants, bound))
        self._search = search if status == Status.OPTIMAL else None
        return self._found[-1]

    # The whole model.

    def prepare(self, deadline: Deadline) -> None:
        """Try the flow briefly: it only helps a whole model's solver, whose time it takes."""
        if self._has_tried_flow:
            return
        usual = len(self._drawn.aims) * self.flow.network.usual_seconds
        with suppress(SolveError):
            self._solve_flow(Deadline(min(usual + 1, deadline.remaining)))
        self._has_tried_flow = bool(self._found or deadline.remaining)

    def build(self, models: Models, deadline: Deadline) -> Native:
        drawn = self._drawn
        (_, filled), *others = zip(drawn.aims, self.levels, strict=True)
        return models("assignment").build(drawn.market, drawn.rules, filled, others)

    def update(self, model: WholeModel) -> None:
        if not model.is_built:
            return
        module = model.models("assignment")
        native = model.adapter.native
        (_, filled), *others = zip(self._drawn.aims, self.levels, strict=True)
        module.set_filled(native, filled)
        for aim, floor in others:
            module.set_reached(native, aim, floor)

    def first_stage(
        self,
        model: WholeModel,
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        """Settle the aims, of which the first is to fill the most places."""

        def maximise(rank: int, *_: object) -> RawResult:
            aim = self._drawn.aims[rank]
            deadline.say(f"Finding the most that the rules allow of the aim {aim.name}.")
            seconds = deadline.remaining if math.isfinite(deadline.remaining) else 0
            return self._maximise(aim, model, deadline.sooner((1 - _SHARE_FOR_AN_AIM) * seconds))

        self.prepare(deadline)
        self._aims.settle_for(None)
        self._search = None  # Its floors may no longer be ours.
        counts = partial(self._keeps, requirements=model.additions.requirements)
        at_hand: list[Grants | None] = []
        if not (is_unaided or model.additions.is_opaque):
            at_hand = [start, *(answer.grants for answer in (*self._found, *self.fallbacks()))]
        known = [grants for grants in at_hand if grants is not None and counts(grants)]
        self._aims.settle(known, maximise, counts, is_unaided)
        self.update(model)

    def complete(self, model: WholeModel, deadline: Deadline) -> None:
        if not model.additions.is_opaque:
            for algorithm in self.algorithms("auto", model.additions.requirements):
                if algorithm.run(deadline) is not None:
                    break
        self.first_stage(model, deadline)

    def _maximise(
        self, aim: Aim, model: WholeModel, deadline: Deadline, least: float | None = None
    ) -> RawResult:
        """Maximise an aim in the whole model, perhaps where the objective reaches `least`."""
        market = self._drawn.market

        def total(native: Native) -> object:
            module = model.models("assignment")
            if least is not None:
                module.hold_value(native, market, least)
            return module.total_of(native, market, aim)

        self.update(model)
        return model.maximise(total, partial(self._drawn.worth, aim), deadline)

    # Ties.

    def break_ties(
        self, result: CheckedResult, model: WholeModel, deadline: Deadline
    ) -> CheckedResult:
        """Choose the most even of the optima."""
        drawn = self._drawn
        grants = result.grants
        proof = result.proof
        assert grants is not None
        assert proof.bound is not None
        if drawn.round.wishes.terms.even or not drawn.could_be_more_even(drawn.places_of(grants)):
            return result

        deadline.say("Looking for the most even of the optima.")
        objective = model.problem.objective
        evenness = partial(drawn.worth, drawn.evenness)
        least = objective(grants) - tolerance(proof.bound) / 4
        most_even = 0.0
        note = proof.note
        for found in self._more_even(grants, least, model, deadline):
            if found.status != Status.INFEASIBLE:
                most_even = min(most_even, found.claim)
            other = grants if found.grants is None else found.grants.round()
            is_as_good = objective(other) >= proof.bound - tolerance(objective(other))
            counts = self.admits(other) and self._keeps(other, model.additions.requirements)
            if is_as_good and counts and evenness(other) > evenness(grants):
                grants = other
            if most_even < evenness(grants) + 0.5:
                break
        else:
            note = f"{note} {worded(_MAYBE_UNEVEN)}".lstrip()
        reached = objective(grants)
        proof = replace(proof, objective=reached, bound=max(proof.bound, reached), note=note)
        return replace(result, grants=grants, proof=proof)

    def _more_even(
        self, known: Grants, least: float, model: WholeModel, deadline: Deadline
    ) -> Iterator[RawResult]:
        """Answers from the quickest route to the surest. Their bounds are on the evenness."""
        aim = self._drawn.evenness
        worth = partial(self._drawn.worth, aim)
        if self._is_flow_as_good(least) and not model.additions.is_opaque:
            with suppress(OutOfTimeError, SolveError):
                self.flow.even_out(deadline)
                yield heuristic(self.flow.grants, worth(self.flow.grants))
        search = self._search
        if search is not None and not model.additions.is_opaque:
            self._search = None
            search.hold_value(least)
            yield search.best_by(aim, worth, 0, known, deadline)
        if model.settings.solver != "flow" and self._fits_a_whole_model:
            yield self._maximise(aim, model, deadline, least)

    def _is_flow_as_good(self, objective: float) -> bool:
        """Whether the relaxation gained nothing, so that its optima include the true ones."""
        flow = next((each for each in self._found if each.route == "flow"), None)
        if flow is None or flow.grants is None or not self._aims.ask_as_much_as(flow.grants):
            return False
        return flow.claim <= objective + tolerance(objective)


def _ranked(drawn: DrawnRound, aim: Aim) -> RankedAim:
    lowest = -int(aim.step_cost.sum())
    return RankedAim(partial(drawn.worth, aim), lowest, int(aim.gain.sum()), _CLAIMS[aim.name])


def _whole(score: Score) -> tuple[int, ...]:
    return tuple(map(int, score))
