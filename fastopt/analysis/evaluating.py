"""Any answer, measured against a user's own model."""

import os
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.analysis.solution import Solution
from fastopt.analysis.specification import Specification
from fastopt.core.proof import Proof, relative_gap
from fastopt.core.settings import Settings
from fastopt.exact.given_answer import Verdict, judge
from fastopt.exact.grant_space import Grants
from fastopt.exact.problem import Problem, Rival
from fastopt.exact.problems.many_rounds import TimelineProblem
from fastopt.exact.violations import Violation
from fastopt.exact.whole_model import WholeModel
from fastopt.inputs.given_lists import read_lists
from fastopt.inputs.tables.ids import BLANK
from fastopt.inputs.tables.reading import Reading
from fastopt.simulation.contenders import Contender
from fastopt.simulation.play import play
from fastopt.simulation.run_result import Run
from fastopt.support.column import Column
from fastopt.support.deadline import Deadline
from fastopt.support.display import Displayed, ShownTable, View, counted
from fastopt.support.errors import InputError
from fastopt.support.wording import worded

_MOST_SHOWN = 12
_FIELDS = (
    Column("objective", "objective", "z.6f"),
    Column("bound", "bound", "z.6f"),
    Column("gap", "gap", "z.2%"),
)
_TITLES = {True: "feasible", False: "infeasible", None: "not fully checked"}


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
    """How an answer fares in a model. `Model.evaluate` returns one.

    Attributes:
        feasible: Whether it meets every constraint. None where time ran out before that was known.
        objective: Its worth by the model's own objective. None where that has no meaning.
        bound: That of the model's solve, which no feasible answer passes.
        gap: How far the objective falls short of the bound, as a share. None unless it is feasible.
        violations: For each broken constraint: its name, the amount that it is missed by, and its
            limit. Constraints that share a variable of yours are missed by the least in total.
    """

    feasible: bool | None
    objective: float | None
    bound: float | None
    gap: float | None
    violations: pd.DataFrame
    notes: tuple[str, ...] = ()

    def _view(self) -> View:
        figures = {"objective": self.objective, "bound": self.bound, "gap": self.gap}
        hidden = len(self.violations) - _MOST_SHOWN
        below = [f"And {counted(hidden, 'more constraint')}."] if hidden > 0 else []
        broken = ShownTable(self.violations.head(_MOST_SHOWN), "It breaks:", below=below)
        return View(
            _TITLES[self.feasible], [ShownTable.of_fields(figures, _FIELDS), broken], self.notes
        )


class _Given(NamedTuple):
    grants: Grants
    shown: pd.DataFrame | None = None
    """User and service of every place in its lists, fills included."""
    strays: tuple[Violation, ...] = ()
    notes: tuple[str, ...] = ()


class Candidate:
    """An answer as the grants of one problem. It is read before anything is solved."""

    def __init__(self, answer: object, spec: Specification, problem: Problem) -> None:
        self._spec = spec
        self._problem = problem
        self._given = self._read(answer)

    def evaluation(self, model: WholeModel, optimum: Proof, deadline: Deadline) -> Evaluation:
        grants, shown, strays, notes = self._given
        verdict = judge(model, grants, deadline, shown)
        verdict = verdict._replace(violations=[*strays, *verdict.violations])
        objective, gap = objective_and_gap(verdict, model, optimum.bound)
        if not verdict.is_complete and not verdict.violations:
            notes += (worded("Time ran out before all was checked. Raise `time_limit`."),)
        if optimum.status != "optimal":
            notes += (f"The model's own solve is {optimum.status}. {optimum.note}".strip(),)
        violations = pd.DataFrame(verdict.violations, columns=list(Violation._fields))
        return Evaluation(verdict.is_feasible, objective, optimum.bound, gap, violations, notes)

    def _read(self, answer: object) -> _Given:
        match answer:
            case Run():
                return self._of_run(answer)
            case Solution():
                table = answer.shares if answer.shares is not None else answer.lists
                if table is None:
                    raise InputError(f"That solution is {answer.status}, and has no answer.")
                return self._of_table(table)
            case pd.DataFrame() | os.PathLike():
                return self._of_file(answer)
            case str() if os.path.isfile(answer):  # noqa: PTH113
                return self._of_file(answer)
        places = getattr(answer, "places", None)
        if isinstance(places, pd.DataFrame):
            return self._of_table(places)
        return self._of_method(Contender.of(answer))

    def _of_method(self, contender: Contender) -> _Given:
        problem = self._problem
        method = contender.make(contender.settings_alone(Settings()))
        if problem.single_round is None:
            return _Given(problem.warm_start(method))
        instance, round = self._spec.day
        return self._of_table(play(instance, method, round, self._spec.fill).lists.frame())

    def _of_run(self, run: Run) -> _Given:
        problem = self._problem
        if (
            isinstance(problem, TimelineProblem)
            and problem.timeline.is_fixed
            and problem.is_in_shares
        ):
            pairs = run.pairs
            return self._of_table(pairs.assign(share=pairs["granted"] / len(run.rounds)))
        if isinstance(problem, TimelineProblem) and len(run.rounds) != problem.timeline.rounds:
            raise InputError(
                f"The run has {counted(len(run.rounds), 'round')}, and the model "
                f"{problem.timeline.rounds:,}. Give both the same `rounds`."
            )
        return self._of_table(run.lists)

    def _of_file(self, source: object) -> _Given:
        spec = self._spec
        is_one_round = self._problem.single_round is not None
        instance = spec.day[0] if is_one_round else spec.attendance.instance
        reading = Reading(columns=spec.choices.columns)
        given = read_lists(source, instance, reading, "solution")
        table = pd.DataFrame(
            {
                "round": given.round,
                "user": instance.user_ids[given.user],
                "service": instance.service_ids[given.service],
                "share": given.grant,
            }
        )
        read = self._of_table(table[given.service != BLANK])
        return read._replace(notes=(*reading.notes, *read.notes))

    def _of_table(self, table: pd.DataFrame) -> _Given:
        space = self._problem.space
        notes: tuple[str, ...] = ()
        is_of_many = isinstance(self._problem, TimelineProblem)
        if not is_of_many and "round" in table and table["round"].nunique() > 1:
            number = self._spec.round_number
            notes = (f"The model is about round {number}, so only that round was judged.",)
            table = table[table["round"] == number]
        if "share" in table:
            table = table[table["share"] != 0]
        grants = space.grants_in(table, "answer")
        if not space.quotas_are_limits:
            return _Given(grants, table if space.is_integral else None, notes=notes)
        # Such a model has all the pairs that may be shown, so any other is no fill.
        rows = table[["user", "service"]].merge(space.pair_table(), how="left", indicator=True)
        outside = rows.loc[rows["_merge"] == "left_only", ["user", "service"]].to_numpy()
        strays = (Violation(f"grant[{user},{service}]", 1.0, "== 0") for user, service in outside)
        return _Given(grants, None, tuple(strays), notes)


def objective_and_gap(
    verdict: Verdict, model: WholeModel, bound: float | None
) -> tuple[float | None, float | None]:
    """The objective in the user's own sense, as `bound` is, and the gap of a feasible answer."""
    if verdict.objective is None:
        return None, None
    sense = -1 if model.is_built and model.adapter.minimises else 1
    objective = sense * verdict.objective + 0.0
    if not verdict.is_feasible or bound is None:
        return objective, None
    return objective, max(relative_gap(verdict.objective, sense * bound), 0.0)


def rival_table(
    rivals: list[Rival], model: WholeModel, bound: float | None, deadline: Deadline
) -> pd.DataFrame:
    """Each heuristic's objective and gap and, under constraints, whether it meets them."""
    additions = model.additions
    rows = []
    for method, grants, figures in rivals:
        row = {"method": method, "objective": None, "gap": None, **figures}
        if additions.has_constraints or additions.has_own_objective:
            verdict = judge(model, grants, deadline)
            objective, row["gap"] = objective_and_gap(verdict, model, bound)
            if additions.has_own_objective:
                row["objective"] = objective
            row["meets_constraints"] = verdict.is_feasible
            row["rounds_met"] = int(bool(verdict.is_feasible))
        elif bound is not None:
            row["gap"] = relative_gap(float(model.problem.space.quality_per_grant @ grants), bound)
        rows.append(row)
    return pd.DataFrame(rows).astype({"objective": np.float64, "gap": np.float64})
