"""Real places, for one round or many."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from fastopt.assignment.reading import PlacingOptions, read_wishes
from fastopt.assignment.record import PlaceRecord, lazy_places
from fastopt.assignment.result import Assignment
from fastopt.assignment.round import notes_on_evenness, place, problem_of
from fastopt.assignment.satisfaction import PlacingRound, Satisfaction
from fastopt.core.attendance import Attendance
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
    timing = {"rounds": rounds, "attendance": attendance, "late_share": late_share}
    return Term(instance, places, {**options, **timing}).assign(Settings.among(options), progress)


class Term:
    """The wishes, and who attends each round. It is read once, for any number of simulations."""

    def __init__(self, source: InstanceSource, places: int, options: Mapping[str, Any]) -> None:
        instance, get = as_instance(source, columns=options.get("columns")), options.get
        rounds = get("rounds") or (1 if instance.arrivals is None else None)
        self.wishes, self._listed = read_wishes(instance, places, options)
        self.attendance = Attendance.among(self.wishes.instance, {**options, "rounds": rounds})
        if get("keep") is not None and self.attendance.rounds > 1:
            raise InputError("`keep` redoes one round. Give `rounds=1`, or leave it out.")

    def __iter__(self) -> Iterator[Bools]:
        return (a if self._listed is None else a & self._listed for a in self.attendance)

    def round(self, active: Bools, history: Satisfaction, weight: float) -> PlacingRound:
        return PlacingRound(self.wishes, active, history, self.attendance.seed, weight)

    def assign(self, settings: Settings, progress: bool) -> Assignment:
        history, weight = Satisfaction.empty(), settings.fairness_weight
        rows, tables, notes, is_bounded = [], [], dict[str, None](), True
        show = progress and not settings.log
        for active in track(self, f"assign, weight {weight:g}", self.attendance.rounds, show):
            placed = place(self.round(active, history, weight), settings)
            history, is_bounded = placed.history, is_bounded and not placed.has_own_objective
            rows.append(placed.row())
            tables.append(lazy_places(placed.round, placed.chosen))
            notes |= dict.fromkeys(placed.notes)

        notes |= dict.fromkeys(notes_on_evenness(placed, settings))
        is_proven = all(row["status"] == "optimal" for row in rows)
        gap = _WelfareGap(self, history, settings, is_proven) if is_bounded else None
        record, places = PlaceRecord.of(placed.round, placed.chosen), partial(_joined, tables)
        return Assignment(
            self.wishes.instance.name,
            pd.DataFrame(rows),
            history,
            tuple(notes),
            weight,
            record,
            self.wishes,
            places,
            gap,
        )


def _joined(tables: list[Callable[[], pd.DataFrame]]) -> pd.DataFrame:
    return pd.concat([table() for table in tables], ignore_index=True)


class _WelfareGap:
    """How far the best schedule's welfare can lie above that of `end`. Solved on first use."""

    def __init__(self, term: Term, end: Satisfaction, settings: Settings, is_proven: bool) -> None:
        self._term, self._end, self._settings = term, end, replace(settings, start=None)
        self._is_proven = is_proven
        self._gap: float | None = None

    def __call__(self) -> float:
        if self._gap is None:
            self._gap = self._solve()
        return self._gap

    def __getstate__(self) -> dict[str, Any]:
        """A user's function may not pickle, so under constraints the figure goes in its place."""
        is_lazy = self._gap is None and self._settings.constraints is None
        return vars(self) if is_lazy else {"_gap": self()}

    def _solve(self) -> float:
        """Welfare is concave, so it lies below its tangent, whose best schedule separates by round.

        Rounds with the same users share a solve. On a fixed user set that leaves one.
        """
        term, end, settings = self._term, self._end, self._settings
        ids, weight = term.wishes.pairs.user_ids, settings.fairness_weight
        urgency, attended = end.urgency(ids, weight) * term.wishes.terms.weight, np.zeros(len(ids))
        alike: dict[bytes, tuple[Bools, int]] = {}
        for active in term:
            attended += active
            alike[active.tobytes()] = active, alike.get(active.tobytes(), (active, 0))[1] + 1
        best = 0.0
        for active, count in alike.values():
            round, deadline = term.round(active, end, weight), settings.deadline()
            round.urgency = urgency * count / np.maximum(attended, 1)
            problem = problem_of(round, settings, deadline)
            problem.breaks_ties = False
            bound = solve_model(model_of(problem, settings, deadline), deadline).proof.bound
            best += problem.loose_bound if bound is None else bound
        gap = best - float(urgency @ np.nan_to_num(end.of(ids)))
        # Only rounds that fill fewer places, or keep other constraints, may lie above the bound.
        if gap < -SLACK * max(best, 1) and self._is_proven and settings.constraints is None:
            report_refuted(f"The bound on welfare lies {-gap:.6g} below what was reached.")
            ideal_welfare = float(term.wishes.terms.weight.sum())
            return ideal_welfare - end.welfare(weight, term.wishes)
        return max(gap, 0)
