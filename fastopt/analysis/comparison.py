"""Several methods side by side, on the same users in the same rounds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from fastopt.analysis.tradeoff import Horizons, is_ceiling_too_large, split_loss
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.options import DEFAULT_TOLERANCE, KeepingOptions, RunOptions, checked
from fastopt.core.settings import Settings
from fastopt.exact.problems.ceiling import Ceiling
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.inputs import InstanceSource, as_instance
from fastopt.reports import plots
from fastopt.reports.comparison_page import Compared, comparison_page
from fastopt.reports.html_page import check_report_path
from fastopt.simulation.contenders import Choices, contenders_in, name_of
from fastopt.simulation.method_table import LOOKS
from fastopt.simulation.run_result import Run, notes_of_methods
from fastopt.simulation.simulating import run_all
from fastopt.simulation.summaries import heading_of, method_tables
from fastopt.support.atomic import PathLike
from fastopt.support.display import Displayed, View
from fastopt.support.progress import track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fastopt.reports.plots import Panels

_LEFT_OUT = "The ceiling would take long in hindsight, and was left out. Solve it on its own."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The result of `compare`: a row for each method in `table`, and its whole run in `runs`."""

    instance: Instance
    runs: dict[str, Run]
    table: pd.DataFrame
    ceiling: float | None
    """The highest quality at the best possible fairness, if it was worked out."""
    settings: dict[str, object]
    """The options that the runs shared, defaults included."""
    debt: float | None = None
    """The ceiling's sum of `T_i * |F_i|`. Above 0, perfect fairness is out of reach."""
    notes: tuple[str, ...] = ()
    _described: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def rounds(self) -> pd.DataFrame:
        """One row for each method and round."""
        by_method = {name: run.rounds for name, run in self.runs.items()}
        return pd.concat(by_method, names=["method"]).reset_index(0).reset_index(drop=True)

    def plot(self, *, ax: "Panels | None" = None) -> tuple["Axes", "Axes"]:
        """Draw the running mean of quality and the variance by round, and return the two axes."""
        return plots.by_round(self.rounds, self.instance.name, LOOKS, self.ceiling, True, ax)

    def report(self, path: PathLike) -> None:
        """Write the finding, the figures and the tables as one HTML page that works offline."""
        check_report_path(path)
        rows = [(label, *texts) for label, texts in self._described.items()]
        described = pd.DataFrame(rows, columns=["method", "what it does", "source"])
        users = {
            label: run.account.table().dropna(subset="quality") for label, run in self.runs.items()
        }
        figures = self.table, self.rounds, users, self.ceiling, self.debt
        compared = Compared(self.instance, *figures, self.settings, described, LOOKS)
        comparison_page(compared, _cautions([*self.runs.values()])).save(path)

    def _view(self) -> View:
        rounds = max(len(run.rounds) for run in self.runs.values())
        tables = method_tables(self.table, self.ceiling, self.debt)
        return View(heading_of(self.instance, rounds), tables, self.notes)


@checked
def compare(
    instance: InstanceSource,
    methods: Choices | None = None,
    *,
    ceiling: bool = True,
    matched_gap: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    **options: Unpack[KeepingOptions],
) -> Comparison:
    """Run several methods, and measure each one's gap to the optimum.

    Args:
        instance: The data from `load`, or a built-in name.
        methods: Names, as a list or with commas between them, and functions of your own. By
            default the built-in ones but for the four rivals, which `all` adds. In a dict, each
            has a label, and may come in a pair with solver options of its own.
        ceiling: Split each loss into the price of fairness and the rest, in hindsight.
        matched_gap: Also solve `horizon` at each method's variance, for the quality left unused.
        tolerance: How near 0 fairness must be for a fair status to hold.
        options: As in `run`. Only the exact methods are held to `constraints`. The tables in
            `out` hold all methods, and lists are kept only with `keep_lists=True`.

    >>> light = "fair-ilp", {"fairness_weight": 0.01}
    >>> result = fastopt.compare("lunch-hour", {"light": light, "usual": "fair-ilp"}, rounds=5)
    >>> result.table.sort_values("variance")["method"].tolist()
    ['usual', 'light']
    """
    instance = as_instance(instance, options.get("top_n"))
    attendance, contenders = Attendance.among(instance, options), contenders_in(methods)
    notes: tuple[str, ...] = ()
    if ceiling and not matched_gap and is_ceiling_too_large(attendance):
        ceiling = False
        notes = (_LEFT_OUT,)
    problem = Ceiling(timeline_of(attendance)) if ceiling or matched_gap else None
    entrants = [(each, each.settings_among(options)) for each in contenders]
    keeping = {**options, "keep_grants": matched_gap and not attendance.is_fixed}
    runs = run_all(attendance, entrants, keeping, is_labelled=True)
    notes += tuple([f"{run.method}: {note}" for run in runs for note in run.notes_on_ids][:1])
    notes += _cautions(runs)
    rows = [result.summary(tolerance) for result in runs]
    highest, debt = (problem.plan.bound, problem.plan.debt) if problem and ceiling else (None, None)
    if highest is not None:
        for row, result in zip(rows, runs, strict=True):
            row |= split_loss(result.quality, result.ilp_quality, highest)
    if problem and matched_gap:
        horizons = Horizons(problem, Settings.among(options), runs)
        notes += horizons.notes
        matching = track(runs, "matched gaps", len(runs), options.get("progress", False))
        rows = [row | horizons.match(result) for result, row in zip(matching, rows, strict=True)]
    settings = _settings_of(attendance, options) | {"tolerance": tolerance}
    by_label = {result.method: result for result in runs}
    table, described = pd.DataFrame(rows), {each.label: each.described for each in contenders}
    return Comparison(instance, by_label, table, highest, settings, debt, notes, described)


def _cautions(runs: list[Run]) -> tuple[str, ...]:
    """The runs share their attendance, so those that have this note have the same one."""
    few_rounds = max((run.account.notes_on_few_rounds() for run in runs), default=())
    return (*notes_of_methods(runs), *few_rounds)


def _settings_of(attendance: Attendance, options: RunOptions) -> dict[str, object]:
    exact = Settings.among(options)
    return {
        "top_n": attendance.instance.top_n,
        "rounds": attendance.rounds,
        "attendance": attendance.share if attendance.instance.arrivals is None else "arrivals",
        "late_share": attendance.late_share,
        "seed": attendance.seed,
        "fill": options.get("fill", "spare"),
        "user_ties": options.get("user_ties", "id"),
        **{name: value for name, value in vars(exact).items() if name not in ("start", "log")},
        "constraints": "none" if exact.constraints is None else name_of(exact.constraints),
    }
