"""One round of real places: first as many as the rules allow, and then the most satisfaction."""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from fastopt.algorithms.branch_and_cut import BranchAndCut
from fastopt.assignment.aims import Aims
from fastopt.assignment.anywhere import with_every_pair
from fastopt.assignment.conflicts import conflict_among, conflict_of_minimums
from fastopt.assignment.drawn import DrawnRound
from fastopt.assignment.flow import PlacingFlow
from fastopt.assignment.maths import indexes_of, maths_of
from fastopt.assignment.reading import read_wishes
from fastopt.assignment.record import lazy_places
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.assignment.serial_dictatorship import serial_dictatorship
from fastopt.core.attendance import Attendance
from fastopt.core.fill_limits import FillLimits
from fastopt.core.option_records import Timing
from fastopt.core.proof import Status
from fastopt.core.raw_result import RawResult
from fastopt.core.requirements import Requirement
from fastopt.core.rounds import Method
from fastopt.core.tolerances import tolerance
from fastopt.exact.problem import (
    MAX_VARIABLES,
    Algorithm,
    Context,
    Grants,
    Models,
    ModelSize,
    Problem,
    Tables,
    heuristic,
)
from fastopt.exact.result import CheckedResult
from fastopt.exact.whole_model import WholeModel
from fastopt.simulation.play import play
from fastopt.support.deadline import Deadline
from fastopt.support.display import Formula
from fastopt.support.errors import OutOfTimeError, SolveError
from fastopt.support.wording import worded
from fastopt_models.data import Aim, Market

_SHARE_FOR_AN_AIM = 0.6
_MAYBE_UNEVEN = "Another optimum may share the places more evenly. Raise `time_limit`."


class AssignProblem(Problem):
    """Its pairs are those of a `DrawnRound`. An answer must reach the floors of its `aims`."""

    name = "assign"
    quotas_are_limits = True
    breaks_ties = True

    def __init__(self, round: PlacingRound) -> None:
        self.placing, self.drawn = round, DrawnRound(round)
        super().__init__(self.drawn.pairs, self.drawn.market.quota)
        self.own_conflict = conflict_among(round.wishes, round.active)
        self.aims, self.flow = Aims(self.drawn), PlacingFlow(self.drawn)
        self._found: list[RawResult] = []
        """The flow first. Each bound is on the answers that do as well by every aim."""
        self._has_tried_flow = False
        self._search: BranchAndCut | None = None
        """The one that proved the optimum, which goes on to break its ties."""

    @classmethod
    def stated(cls, context: Context) -> Self:
        attendance = context.attendance
        past = context.past(Satisfaction) or Satisfaction.empty()
        wishes, listed = read_wishes(attendance.instance, context.placing)
        active = attendance.in_round(past.rounds + 1) if listed is None else listed
        weight = context.settings.fairness_weight
        return cls(with_every_pair(PlacingRound(wishes, active, past, attendance.seed, weight)))

    def restated(self, context: Context) -> "AssignProblem":
        problem = AssignProblem(self.placing)
        problem.aims.floors = self.aims.floors
        return problem

    def __copy__(self) -> "AssignProblem":
        """It settles its aims for itself."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), aims=copy(self.aims))
        return other

    @property
    def reason_not_proven(self) -> str:  # type: ignore[override]
        return self.aims.doubt

    def tables(
        self, grants: Grants, fill_limits: FillLimits | None, bound: float | None, context: Context
    ) -> Tables:
        places = lazy_places(self.placing, self.drawn.chosen(grants))
        return Tables(float(self.quality_per_grant @ grants), lists=places)

    def warm_start(self, method: Method) -> Grants:
        round = self.placing
        instance = round.wishes.instance.with_top_n(int(round.wishes.places.max(initial=1)))
        first = Attendance.of(instance, Timing(seed=round.seed)).first_round(round.active)
        lists = play(instance, method, first, "spare").lists.frame()
        return self.grants_in(lists.merge(self.pair_table()))  # a method knows no barred pairs

    @property
    def infeasibility_advice(self) -> str:
        return conflict_of_minimums(self.placing.wishes, self.placing.active)

    @property
    def maths(self) -> list[Formula]:
        return maths_of(self.drawn)

    @property
    def own_indexes(self) -> dict[str, pd.DataFrame]:
        return indexes_of(self.drawn) | {"fixed": self.pair_table()}

    @property
    def size(self) -> ModelSize:
        terms = 4 * len(self.pairs) + len(self.placing.wishes.clashes.pair)
        cure = "Without minimums, and with one clash label a service, a flow solves it."
        return ModelSize(len(self.pairs), terms, cure)

    @property
    def market(self) -> Market:
        return self.drawn.market

    def build(self, models: Models, deadline: Deadline) -> Any:
        (_, filled), *others = zip(self.aims.all, self.aims.floors, strict=True)
        return models("assignment").build(self.market, self.drawn.rules, filled, others)

    def algorithms(self, solver: str, requirements: list[Requirement]) -> list[Algorithm]:
        flow = Algorithm("min-cost flow", "flow", partial(self._by_flow, requirements))
        if solver == "flow":
            return [] if requirements else [flow]
        branching = Algorithm("branch and cut", "highs", partial(self._by_branching, requirements))
        return [flow, *[branching] * (len(self.pairs) > 0)] if solver == "auto" else []

    def prepare(self, deadline: Deadline) -> None:
        """The flow only helps the solver of a whole model, and so must not take its time."""
        if not self._has_tried_flow:
            usual = len(self.aims.all) * self.flow.network.usual_seconds
            with suppress(SolveError):
                self._solve_flow(Deadline(min(usual + 1, deadline.remaining)))
            self._has_tried_flow = bool(self._found or deadline.remaining)

    def first_stage(
        self,
        model: WholeModel,
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        """The aims, of which the first is maximum cardinality."""

        def maximise(aim: Aim, *_: object) -> RawResult:
            deadline.say(f"Finding the most that the rules allow of the aim {aim.name}.")
            seconds = deadline.remaining if math.isfinite(deadline.remaining) else 0
            return self._maximise(aim, model, deadline.sooner((1 - _SHARE_FOR_AN_AIM) * seconds))

        self.prepare(deadline)
        self.aims.settle_for(None)
        self._search = None  # its floors may no longer be ours
        counts = partial(self._keeps, requirements=model.additions.requirements)
        at_hand: list[Grants | None] = []
        if not (is_unaided or model.additions.is_opaque):
            at_hand = [start, *(a.grants for a in (*self._found, *self.fallbacks()))]
        known = [grants for grants in at_hand if grants is not None and counts(grants)]
        self.aims.settle(known, maximise, counts, is_unaided)
        self.update(model)

    def complete(self, model: WholeModel, deadline: Deadline) -> None:
        if not model.additions.is_opaque:
            any(
                each.run(deadline) for each in self.algorithms("auto", model.additions.requirements)
            )
        self.first_stage(model, deadline)

    def update(self, model: WholeModel) -> None:
        if model.is_built:
            module, native = model.models("assignment"), model.adapter.native
            (_, filled), *others = zip(self.aims.all, self.aims.floors, strict=True)
            module.set_filled(native, filled)
            for aim, floor in others:
                module.set_reached(native, aim, floor)

    def break_ties(
        self, result: CheckedResult, model: WholeModel, deadline: Deadline
    ) -> CheckedResult:
        """The most even of the optima."""
        drawn, grants, proof = self.drawn, result.grants, result.proof
        assert grants is not None and proof.bound is not None  # noqa: PT018
        is_settled = not self.breaks_ties or self.placing.wishes.terms.even
        if is_settled or not drawn.could_be_more_even(drawn.places_of(grants)):
            return result
        deadline.say("Looking for the most even of the optima.")
        least = self.objective(grants) - tolerance(proof.bound) / 4
        evenness, most = partial(drawn.worth, drawn.evenness), 0.0
        for found in self._more_even(grants, least, model, deadline):
            most = min(most, found.claim if found.status != Status.INFEASIBLE else 0)
            other = grants if found.grants is None else found.grants.round()
            is_as_good = self.objective(other) >= proof.bound - tolerance(self.objective(other))
            counts = self.is_valid(other) and self._keeps(other, model.additions.requirements)
            if is_as_good and counts and evenness(other) > evenness(grants):
                grants = other
            if is_settled := most < evenness(grants) + 0.5:
                break
        note = " ".join(filter(None, [proof.note, worded(_MAYBE_UNEVEN) * (not is_settled)]))
        objective = self.objective(grants)
        proof = replace(proof, objective=objective, bound=max(proof.bound, objective), note=note)
        return replace(result, grants=grants, proof=proof)

    def _more_even(
        self, known: Grants, least: float, model: WholeModel, deadline: Deadline
    ) -> Iterator[RawResult]:
        """From the quickest route to the surest. Their bounds are on the evenness."""
        aim, worth = self.drawn.evenness, partial(self.drawn.worth, self.drawn.evenness)
        if self._is_flow_as_good(least) and not model.additions.is_opaque:
            with suppress(OutOfTimeError, SolveError):
                self.flow.even_out(deadline)
                yield heuristic(self.flow.grants, worth(self.flow.grants))
        if (search := self._search) is not None and not model.additions.is_opaque:
            self._search = None
            search.hold_value(least)
            yield search.best_by(aim, worth, 0, known, deadline)
        if model.settings.solver != "flow" and self.size.variables <= MAX_VARIABLES:
            yield self._maximise(aim, model, deadline, least)

    def _is_flow_as_good(self, objective: float) -> bool:
        """Whether the relaxation gained nothing, so that its optima include the true ones."""
        flow = next((each for each in self._found if each.route == "flow"), None)
        if flow is None or flow.grants is None or not self.aims.ask_as_much_as(flow.grants):
            return False
        return flow.claim <= objective + tolerance(objective)

    def _maximise(
        self, aim: Aim, model: WholeModel, deadline: Deadline, least: float | None = None
    ) -> RawResult:
        """In the whole model, and perhaps among the answers whose objective reaches `least`."""

        def total(native: Any) -> Any:
            module = model.models("assignment")
            if least is not None:
                module.hold_value(native, self.market, least)
            return module.total_of(native, self.market, aim)

        self.update(model)
        return model.maximise(total, partial(self.drawn.worth, aim), deadline)

    def _by_flow(self, requirements: list[Requirement], deadline: Deadline) -> RawResult | None:
        """The flow bounds the aims and, where it keeps every rule, is the optimum."""
        self._solve_flow(deadline)
        if not self._found:
            status = Status.INFEASIBLE if self.own_conflict else Status.UNKNOWN
            return RawResult("flow", status, "not run")
        flow = self._found[0]
        assert flow.grants is not None
        is_plain = self.placing.wishes.instance.rules is None and not requirements
        if not (is_plain or self._keeps(flow.grants, requirements)):
            return None
        self.aims.settle_for(flow.grants)
        return flow

    def _solve_flow(self, deadline: Deadline) -> None:
        if self._found or self.own_conflict:
            return
        with suppress(OutOfTimeError):
            bound, grants = self.flow.solve(deadline), self.flow.grants
            self._found.append(RawResult("flow", Status.OPTIMAL, "OPTIMAL", grants, bound))
            self.aims.limits = self.drawn.score(grants)

    def _by_branching(
        self, requirements: list[Requirement], deadline: Deadline
    ) -> RawResult | None:
        result = self._branch(requirements, deadline)
        can_go_on = deadline.remaining and self.size.variables <= MAX_VARIABLES
        return None if can_go_on and not result.is_finished else result

    def _branch(self, requirements: list[Requirement], deadline: Deadline) -> RawResult:
        """Mostly the flow's score can be reached, and then the aims need no search."""

        def maximise(aim: Aim, limit: int, known: Grants | None) -> RawResult:
            search.hold(aims.all, aims.floors)
            worth = partial(self.drawn.worth, aim)
            return search.best_by(aim, worth, limit, known, deadline.part(_SHARE_FOR_AN_AIM))

        search, aims = BranchAndCut(self.market, self.drawn.rules, requirements), self.aims
        hoped, counts = aims.limits, partial(self._keeps, requirements=requirements)
        first = RawResult("branching", Status.UNKNOWN, "not run")
        if len(hoped) == len(aims.all):
            search.hold(aims.all, hoped)
            first = search.first_answer(deadline.part(0.4))
        if first.status == Status.INFEASIBLE:
            aims.limits = (*hoped[:-1], hoped[-1] - 1)
        known = [g for g in [self._serial if first.grants is None else first.grants] if counts(g)]
        if (failure := aims.settle(known, maximise, counts, keeps_limits=True)) is not None:
            return RawResult("branching", failure.status, "no answer")
        assert aims.best is not None
        search.hold(aims.all, aims.floors)
        best = search.most_satisfaction(aims.best, self.gap_limit, deadline.part(1))
        bound = min(best.claim, first.claim) if aims.floors == hoped else best.claim
        status = Status.FEASIBLE if self.reason_not_proven else best.status
        self._found.append(RawResult("branching", status, status.value, best.grants, bound))
        self._search = search if status == Status.OPTIMAL else None
        return self._found[-1]

    def fallbacks(self) -> Iterator[RawResult]:
        yield heuristic(self.aims.best)
        if not self.own_conflict:
            yield heuristic(self._serial)

    def estimates(self, deadline: Deadline) -> Iterator[RawResult]:
        for answer in self._found:
            assert answer.grants is not None
            yield answer if self.aims.ask_as_much_as(answer.grants) else heuristic(answer.grants)

    def objective(self, grants: Grants) -> float:
        return float(self.drawn.gain[grants > 0.5].sum())

    @cached_property
    def loose_bound(self) -> float:
        """Everybody's ideal round."""
        urgency = self.placing.urgency[self.placing.lots[0]]
        return float(urgency[np.diff(self.pairs.offsets) > 0].sum())

    def is_valid(self, grants: Grants) -> bool:
        return self.drawn.allows(grants) and self.aims.are_met_by(grants)

    def _keeps(self, grants: Grants, requirements: list[Requirement]) -> bool:
        """Whether they keep the rules and these requirements, however they do by the aims."""
        return self.drawn.allows(grants) and all(each.holds_for(grants) for each in requirements)

    @cached_property
    def _serial(self) -> Grants:
        return np.isin(self.drawn.source, serial_dictatorship(self.placing)).astype(np.float64)
