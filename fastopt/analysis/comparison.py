"""Several methods side by side, on the same users in the same rounds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from fastopt.algorithms.ceilings import shares_for
from fastopt.analysis.tradeoff import Horizons, is_ceiling_too_large, split_loss
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import Keeping, Playing, Timing
from fastopt.core.options import DEFAULT_TOLERANCE, KeepingOptions, checked
from fastopt.core.settings import Settings
from fastopt.exact.problems.many_rounds import timeline_of
from fastopt.inputs import InstanceSource, as_instance
from fastopt.reports import plots
from fastopt.reports.comparison_page import Compared, comparison_page
from fastopt.reports.html_page import check_report_path
from fastopt.simulation.contenders import Choices, contenders_in
from fastopt.simulation.method_table import LOOKS
from fastopt.simulation.own_code import name_of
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
        methods: Names, as a list or with commas between them, and functions or classes of your own.
            By default the built-in ones but for the rivals and the online ones, which `all` adds,
            and with `virtual-queue` on timelines only. Each may come in a pair with its parameters
            or solver options, and in a dict each has a label.
        ceiling: Split each loss into the price of fairness and the rest, in hindsight.
        matched_gap: Also solve `horizon` at each method's variance, for the quality left unused.
        tolerance: How near 0 fairness must be for a fair status to hold.
        options: As in `run`. Only the exact methods keep to `constraints`. Each row then has
            `meets_constraints`, and in how many rounds, `rounds_met`. The tables in `out` hold all
            methods, and lists are kept only with `keep_lists=True`.

    >>> light = "fair-ilp", {"fairness_weight": 0.01}
    >>> result = fastopt.compare("lunch-hour", {"light": light, "usual": "fair-ilp"}, rounds=5)
    >>> result.table.sort_values("variance")["method"].tolist()
    ['usual', 'light']
    """
    instance = as_instance(instance, options.get("top_n"))
    timing = Timing.among(options)
    attendance = Attendance.of(instance, timing)
    contenders = contenders_in(methods, is_timeline=attendance.instance.by_round is not None)
    settings = Settings.among(options)
    playing = Playing.among(options)
    keeping = replace(Keeping.among(options), keep_grants=matched_gap and not attendance.is_fixed)
    notes: tuple[str, ...] = ()
    if ceiling and not matched_gap and is_ceiling_too_large(attendance):
        ceiling = False
        notes = (_LEFT_OUT,)
    timeline = timeline_of(attendance) if ceiling or matched_gap else None
    plan = None if timeline is None else shares_for(timeline)
    entrants = [(each, each.settings_beside(settings)) for each in contenders]
    runs = run_all(
        attendance, entrants, playing, keeping, is_labelled=True, held_to=settings.constraints
    )
    notes += _first_note_on_ids(runs) + _cautions(runs)

    rows = [result.summary(tolerance) for result in runs]
    highest = None
    debt = None
    if plan and ceiling:
        highest = plan.bound
        debt = plan.debt
        for row, result in zip(rows, runs, strict=True):
            row |= split_loss(result.quality, result.ilp_quality, highest, result.unused)
    if timeline and plan and matched_gap:
        horizons = Horizons(timeline, plan, settings, runs)
        notes += horizons.notes
        matching = track(runs, "matched gaps", len(runs), playing.progress)
        for result, row in zip(matching, rows, strict=True):
            row |= horizons.match(result)
    return Comparison(
        attendance.instance,
        {result.method: result for result in runs},
        pd.DataFrame(rows),
        highest,
        _shared_options(instance, attendance, timing, playing, settings) | {"tolerance": tolerance},
        debt,
        notes,
        {each.label: each.described for each in contenders},
    )


def _first_note_on_ids(runs: list[Run]) -> tuple[str, ...]:
    """One note is enough, since the cure is the same for every method."""
    for run in runs:
        if run.notes_on_ids:
            return (f"{run.method}: {run.notes_on_ids[0]}",)
    return ()


def _cautions(runs: list[Run]) -> tuple[str, ...]:
    """The runs share their attendance, so those that have this note have the same one."""
    few_rounds = max((run.account.notes_on_few_rounds() for run in runs), default=())
    return (*notes_of_methods(runs), *few_rounds)


def _shared_options(
    instance: Instance, attendance: Attendance, timing: Timing, playing: Playing, exact: Settings
) -> dict[str, object]:
    noise = (
        {} if timing.noise is None else {"noise": timing.noise, "persistence": timing.persistence}
    )
    return {
        "top_n": attendance.instance.top_n,
        "rounds": attendance.rounds,
        "attendance": attendance.share if instance.arrivals is None else "arrivals",
        "late_share": attendance.late_share,
        **noise,
        "seed": attendance.seed,
        "fill": playing.fill,
        "user_ties": playing.user_ties,
        **{name: value for name, value in vars(exact).items() if name not in ("start", "log")},
        "constraints": "none" if exact.constraints is None else name_of(exact.constraints),
    }
