"""Real places, for one round or many."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeVar, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.reading import PlacingOptions, place_choices, read_wishes
from fastopt.assignment.record import PlaceRecord, lazy_places
from fastopt.assignment.result import Assignment
from fastopt.assignment.round import Placed, notes_on_evenness, place, problem_of
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import PlaceChoices, Timing
from fastopt.core.options import checked
from fastopt.core.settings import Settings
from fastopt.core.tolerances import SLACK
from fastopt.exact.solve import model_of, solve_model
from fastopt.inputs import InstanceSource, as_instance
from fastopt.support.arrays import Bools
from fastopt.support.errors import InputError, report_refuted
from fastopt.support.progress import track


@checked
def assign(
    instance: InstanceSource,
    places: int = 1,
    *,
    rounds: int | None = None,
    attendance: float | None = None,
    late_share: float = 0,
    progress: bool = False,
    **options: Unpack[PlacingOptions],
) -> Assignment:
    """Give users real places: as many as the rules allow, and those that they want most.

    Over several rounds, whoever has been less satisfied so far counts for more. Lots break ties.

    Args:
        instance: The data from `load`, or a built-in name. Its capacities may hold rules.
        places: The most places that a user can get.
        users: Who takes part: ids, a file or a DataFrame. A column `places` gives each their own.
        fixed: Pairs that are settled in advance: a file or DataFrame of user and service, a
            mapping, or the pairs themselves.
        barred: Pairs that must not be, given likewise. Earlier places will do as they are.
        keep: Published places, given likewise or as their `Assignment`. As few as can be are taken
            away, and `changes` says which.
        anywhere: Also give places at services that were not listed, as few as will do. `users` may
            then name users who have no ratings.
        even: Share the places as evenly as can be, before the wishes are weighed.
        columns: The roles of those tables' columns, as in `load`. `users.weight` names a column
            that multiplies each user's satisfaction.
        encoding, delimiter, sheet: For those tables' files, as in `load`. `sheet` can also give
            each table its own, as in `{"barred": "Conflicts"}`.
        rounds: By default 1, or as many as the instance's arrivals have.
        fairness_weight: How much more the less satisfied count. At 0, history plays no part.
        attendance, late_share, seed, progress: As in `run`.
        options: The solver, its controls and `constraints`, as in `solve`.

    Raises:
        SolveError: Where the rules cannot be met. It names what clashes.

    >>> wishes = fastopt.load(ratings={"ann": ["P1", "P2"], "bob": ["P1"]}, capacity=1)
    >>> fastopt.assign(wishes).places[["user", "service"]].values.tolist()
    [['ann', 'P2'], ['bob', 'P1']]
    """
    seed = options.get("seed", 0)
    timing = Timing(rounds=rounds, attendance=attendance, late_share=late_share, seed=seed)
    instance = as_instance(instance, columns=options.get("columns"))
    term = Term(instance, place_choices(places, options), timing)
    return term.assign(Settings.among(options), progress)


class _LeavesSatisfaction(Protocol):
    @property
    def history(self) -> Satisfaction: ...


Played = TypeVar("Played", bound=_LeavesSatisfaction)


class Term:
    """The wishes, and who attends each round. It is read once, for any number of simulations."""

    def __init__(self, instance: Instance, choices: PlaceChoices, timing: Timing) -> None:
        if timing.rounds is None and instance.arrivals is None:
            timing = replace(timing, rounds=1)
        self.wishes, self._listed = read_wishes(instance, choices)
        self.attendance = Attendance.of(self.wishes.instance, timing)
        if choices.keep is not None and self.attendance.rounds > 1:
            raise InputError("`keep` redoes one round. Give `rounds=1`, or leave it out.")

    def __iter__(self) -> Iterator[Bools]:
        """Who takes part in each round."""
        for active in self.attendance:
            yield active if self._listed is None else active & self._listed

    def round(self, active: Bools, history: Satisfaction, weight: float) -> PlacingRound:
        return PlacingRound(self.wishes, active, history, self.attendance.seed, weight)

    def replay(self, play: Callable[[PlacingRound], Played], weight: float) -> Iterator[Played]:
        """Play each round from the satisfaction that the one before it left."""
        history = Satisfaction.empty()
        for active in self:
            played = play(self.round(active, history, weight))
            yield played
            history = played.history

    def assign(self, settings: Settings, progress: bool) -> Assignment:
        weight = settings.fairness_weight
        rounds: Iterator[Placed] = self.replay(partial(place, settings=settings), weight)
        show = progress and not settings.log
        rows = []
        tables = []
        notes: dict[str, None] = {}
        has_own_objective = False
        for placed in track(rounds, f"assign, weight {weight:g}", self.attendance.rounds, show):
            has_own_objective |= placed.has_own_objective
            rows.append(placed.row())
            tables.append(lazy_places(placed.round, placed.chosen))
            notes |= dict.fromkeys(placed.notes)

        notes |= dict.fromkeys(notes_on_evenness(placed, settings))
        is_proven = all(row["status"] == "optimal" for row in rows)
        gap = None if has_own_objective else _WelfareGap(self, placed.history, settings, is_proven)
        return Assignment(
            self.wishes.instance.name,
            pd.DataFrame(rows),
            placed.history,
            tuple(notes),
            weight,
            PlaceRecord.of(placed.round, placed.chosen),
            self.wishes,
            partial(_joined, tables),
            gap,
        )


def _joined(tables: list[Callable[[], pd.DataFrame]]) -> pd.DataFrame:
    return pd.concat([table() for table in tables], ignore_index=True)


class _WelfareGap:
    """How far the best schedule's welfare can lie above that of `end`. Solved on first use."""

    def __init__(self, term: Term, end: Satisfaction, settings: Settings, is_proven: bool) -> None:
        self._term = term
        self._end = end
        self._settings = replace(settings, start=None)
        self._is_proven = is_proven
        self._gap: float | None = None

    def __call__(self) -> float:
        if self._gap is None:
            self._gap = self._solve()
        return self._gap

    def __getstate__(self) -> dict[str, object]:
        """A user's function may not pickle, so under constraints the figure goes in its place."""
        is_lazy = self._gap is None and self._settings.constraints is None
        return vars(self) if is_lazy else {"_gap": self()}

    def _solve(self) -> float:
        """Welfare is concave, so it lies below its tangent, whose best schedule separates by round.

        Rounds with the same users share a solve. On a fixed user set that leaves one.
        """
        term = self._term
        end = self._end
        settings = self._settings
        ids = term.wishes.pairs.user_ids
        weight = settings.fairness_weight
        urgency = end.urgency(ids, weight) * term.wishes.terms.weight
        attended = np.zeros(len(ids))
        alike: Counter[bytes] = Counter()
        for active in term:
            attended += active
            alike[active.tobytes()] += 1
        best = 0.0
        for packed, count in alike.items():
            round = term.round(np.frombuffer(packed, np.bool_).copy(), end, weight)
            deadline = settings.deadline()
            round.urgency = urgency * count / np.maximum(attended, 1)
            problem = problem_of(round, settings, deadline)
            model = model_of(problem, settings, deadline)
            bound = solve_model(model, deadline, breaks_ties=False).proof.bound
            best += problem.loose_bound if bound is None else bound
        gap = best - float(urgency @ np.nan_to_num(end.of(ids)))
        # Only rounds that fill fewer places, or keep other constraints, may lie above the bound.
        if gap < -SLACK * max(best, 1) and self._is_proven and settings.constraints is None:
            report_refuted(f"The bound on welfare lies {-gap:.6g} below what was reached.")
            ideal_welfare = float(term.wishes.terms.weight.sum())
            return ideal_welfare - end.welfare(weight, term.wishes)
        return max(gap, 0)
