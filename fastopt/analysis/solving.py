"""Building an exact model, and solving it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Unpack

import pandas as pd

from fastopt.analysis.concluding import solution_of
from fastopt.analysis.evaluating import Candidate, Evaluation
from fastopt.analysis.exporting import write_files
from fastopt.analysis.model_table import ModelName
from fastopt.analysis.solution import Solution
from fastopt.analysis.specification import Specification
from fastopt.core.options import ControlOptions, Fill, ModelOptions, checked
from fastopt.core.settings import Settings
from fastopt.exact.model import Model
from fastopt.exact.solve import model_of, solve_model
from fastopt.exact.stages import extended, stages_of
from fastopt.exact.whole_model import WholeModel
from fastopt.inputs import InstanceSource
from fastopt.support.atomic import PathLike
from fastopt.support.progress import closing_gap


@checked
def solve(
    instance: InstanceSource,
    model: ModelName = "ilp",
    *,
    fill: Fill = "spare",
    check: bool = False,
    progress: bool = False,
    **options: Unpack[ModelOptions],
) -> Solution:
    """Solve one model exactly. Being infeasible is a status, not an error.

    Args:
        instance: The data from `load`, or a built-in name.
        model: `ilp`, `fair-ilp`, `whole-list` or `assign` for one round; `ceiling` or `horizon`
            for many rounds, known in hindsight; `long-run` for any measure; `leximin` or `nash`.
        top_n, rounds, attendance, seed, fill: As in `run`.
        after: A `Run`, `Assignment` or `Ledger`. The model is then about the next round.
        users: Who attends that one round: ids, a file or a DataFrame.
        fairness_weight, penalty: What one unit of unfairness costs in quality, and how it is
            measured: `squared`, `absolute` or `worst`.
        max_variance: For `horizon`, a cap on the variance, in place of the weight.
        value: For `whole-list`, what a place is worth: `discounted` or `score`.
        floor: For `ceiling`. With `lottery`, nobody gets less quality than a lottery would give.
        measure, level: For `long-run`, a floor under `worst_fairness`, `worst_lottery_ratio`,
            `worst_tenth` or your own function, or a cap on `group_gap` or `gini`.
        groups: For `group_gap`: a file or DataFrame of user and group, or a mapping.
        places, fixed, barred, keep, anywhere, even: For `assign`, as in the function of that name.
        columns: The roles of the columns in those tables and in `users`, as in `load`.
        constraints: A function that is handed the `Model` before it is solved.
        solver, form: Which solver, and which form of the whole model. By default the quickest.
        time_limit: In seconds. None lifts it.
        gap: Stop once the answer is proven within this share of the optimum.
        threads: How many threads the solver of a whole model may use.
        start: A warm start: a method's name, a `Solution`, or a table of user and service.
        solver_options: The solver's own options, by its own names. It gets the whole model.
        log: Write each step, and the solver's log, to standard error.
        check: Solve the whole model again on the other solver, and compare.
        progress: Show the bound closing on a bar, in a terminal or in Jupyter.

    >>> solution = fastopt.solve("four-diners", "fair-ilp", fairness_weight=0.1)
    >>> print(solution.status, round(solution.objective, 6))
    optimal 3.273197
    """
    spec = Specification(instance, model, options, fill)
    settings = spec.settings
    with closing_gap(f"Solving {model}", progress and not settings.log) as bar:
        deadline = settings.deadline(bar)
        return solution_of(spec, model_of(spec.problem(), settings, deadline), deadline, check)


@checked
def build(
    instance: InstanceSource,
    model: ModelName = "ilp",
    *,
    fill: Fill = "spare",
    **options: Unpack[ModelOptions],
) -> Model:
    """State one exact model, to read, change and solve. The arguments are those of `solve`.

    With `solver="cpsat"` it is a CP-SAT model, and otherwise a Pyomo one.

    >>> model = fastopt.build("four-diners", "ilp")
    >>> model.require_grants("bob", "grill", at_least=1)
    >>> print(round(model.solve().objective, 6), model.grant("bob", "grill"))
    2.788662 grant[bob,grill]
    """
    spec = Specification(instance, model, options, fill)
    built = extended(WholeModel(spec.problem(), spec.settings, is_named=True))
    stages_of(built).complete(built, spec.settings.deadline())
    return Model(built, _Workbench(spec, built))


class _Workbench:
    """The owner of a model that is solved again and again."""

    def __init__(self, spec: Specification, built: WholeModel) -> None:
        self._spec = spec
        self._built = built

    def solve(self, check: bool, progress: bool, controls: ControlOptions) -> Solution:
        spec = self._spec
        settings = replace(spec.settings, **controls)
        with (
            self._solving(settings) as built,
            closing_gap(f"Solving {spec.model}", progress and not settings.log) as bar,
        ):
            return solution_of(spec, built, settings.deadline(bar), check)

    @contextmanager
    def _solving(self, settings: Settings) -> Iterator[WholeModel]:
        built = self._built
        built.settings = settings
        try:
            yield built
        finally:
            built.settings = self._spec.settings
            if not built.is_built:  # An attempt keeps its plans, even those that were cut short.
                built.start_afresh()

    def evaluate(self, answer: object) -> Evaluation:
        settings = self._spec.settings
        candidate = Candidate(answer, self._spec, self._built.problem)
        with self._solving(settings) as built:
            optimum = solve_model(built, settings.deadline())
            built.hold(optimum.grants)
            return candidate.evaluation(built, optimum.proof, settings.deadline())

    def relaxed_duals(self) -> pd.DataFrame:
        from fastopt.exact.duals import duals_by_highs

        self._built.take_stock()
        return duals_by_highs(self._built, self._spec.settings.deadline())

    def export(self, path: PathLike) -> pd.DataFrame:
        return write_files(self._built, path, self._spec.settings.deadline())
