"""One method over many rounds."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, Unpack

import pandas as pd

from fastopt.core.account import Account
from fastopt.core.attendance import Attendance
from fastopt.core.history import History
from fastopt.core.options import DEFAULTS, Fill, Format, SolverOptions, UserTies, checked
from fastopt.core.rounds import Method, Round
from fastopt.core.settings import Settings
from fastopt.inputs import InstanceSource, as_instance
from fastopt.output.lists import Lists
from fastopt.output.run_folder import SUMMARIES, RunTables, check_fits_excel, run_tables
from fastopt.simulation import gaps
from fastopt.simulation.contenders import Choice, Contender
from fastopt.simulation.play import play
from fastopt.simulation.run_result import Run
from fastopt.support.arrays import Bools
from fastopt.support.atomic import PathLike
from fastopt.support.progress import track


@checked
def run(
    instance: InstanceSource,
    method: Choice = "f-fast",
    *,
    rounds: int | None = None,
    top_n: int | None = None,
    attendance: float | None = None,
    late_share: float = 0,
    seed: int = 0,
    fill: Fill = "spare",
    user_ties: UserTies = "id",
    objective_gap: bool = False,
    out: PathLike | None = None,
    format: Format = "csv",
    keep_lists: bool | None = None,
    progress: bool = False,
    **options: Unpack[SolverOptions],
) -> Run:
    """Run one method for many rounds, each from the history that the earlier ones left.

    Args:
        instance: The data from `load`, or a built-in name.
        method: A method's name, or your own function from a `Round` to an `Allocation`.
        rounds: By default 50, or as many as the instance's arrivals have.
        top_n: The list length N. By default the instance's own.
        attendance: The share of users who attend each round. By default all do.
        late_share: The share of users who join after the first round.
        seed: Decides attendance, and every lot.
        fill: How empty places are filled: `spare`, `paper` or `none`.
        user_ties: What decides between users whom a method ranks alike: "id", or "random" lots.
        objective_gap: Also solve `fair-ilp` in each round, and report the gap to it.
        out: A folder for the tables. Lists are written to it round by round.
        format: The format of those tables: `csv`, `parquet` or `xlsx`.
        keep_lists: Whether the result holds the lists. By default it does, unless `out` is given.
        progress: Show a progress bar on a terminal.
        options: For exact methods, as in `solve`.

    >>> result = fastopt.run("four-diners", "f-fast", rounds=4)
    >>> result.rounds["variance"].round(3).tolist()
    [0.5, 0.125, 0.056, 0.031]
    """
    schedule = Attendance.of(as_instance(instance, top_n), rounds, attendance, late_share, seed)
    (result,) = run_all(
        schedule,
        [(Contender.of(method), Settings(**options))],
        {"fill": fill, "user_ties": user_ties, "objective_gap": objective_gap, "progress": progress}
        | {
            "out": out,
            "format": format,
            "keep_lists": out is None if keep_lists is None else keep_lists,
        },
        is_labelled=False,
    )
    return result


def run_all(
    schedule: Attendance,
    contenders: Sequence[tuple[Contender, Settings]],
    options: Mapping[str, Any],
    is_labelled: bool,
) -> list[Run]:
    """Each contender on the same rounds. `is_labelled` gives the files a column `method`."""
    options = {**DEFAULTS, **options}
    methods = [contender.make(settings) for contender, settings in contenders]
    with ExitStack() as stack:
        tables = None
        if options.get("out") is not None:
            if options["format"] == "xlsx":
                check_fits_excel(schedule.instance, schedule, options["fill"], len(contenders))
            tables = stack.enter_context(run_tables(options["out"], options["format"], is_labelled))
        runs = [
            _simulate(schedule, contender, method, settings, options, tables)
            for (contender, settings), method in zip(contenders, methods, strict=True)
        ]
        if tables is not None:
            for name in SUMMARIES:
                tables.write(name, {each.method: getattr(each, name) for each in runs})
    return runs


def _simulate(
    schedule: Attendance,
    contender: Contender,
    method: Method,
    settings: Settings,
    options: Mapping[str, Any],
    tables: RunTables | None,
) -> Run:
    instance, label = schedule.instance, contender.label
    kept: list[Lists] | None = [] if options.get("keep_lists") else None
    grants: list[Bools] | None = [] if options.get("keep_grants") else None
    history, rows, quality_gap = History.empty(instance.top_pairs()), [], gaps.QualityGap()
    notes = () if options["objective_gap"] else contender.notes_on_ignored(settings)
    account, on_ids, own = Account(instance.n_users), tuple[str, ...](), dict[str, None]()
    for active in track(schedule, label, schedule.rounds, options["progress"]):
        round = Round(history, instance.capacity, active, schedule.seed, None, options["user_ties"])
        played = play(instance, method, round, options["fill"])
        on_ids += contender.notes_on_ids(method, played.outcome)
        own |= dict.fromkeys(played.outcome.allocation.notes)
        notes += (*played.notes, *on_ids)
        history, notes = played.outcome.history, tuple(dict.fromkeys(notes))
        granted = played.outcome.allocation.granted
        account.add(round.pairs, active, granted, round.capacity, played.lists.booked)
        rows.append(played.row() | quality_gap(played.outcome))
        if options["objective_gap"]:
            rows[-1] |= gaps.objective_gap(played.outcome, settings)
        if grants is not None:
            grants.append(granted)
        if kept is not None:
            kept.append(played.lists)
        if tables is not None:
            tables.add_lists(label, played.lists.table())
    return Run(
        instance,
        label,
        pd.DataFrame(rows),
        history,
        kept,
        notes + account.notes_on_few_rounds(),
        grants,
        account=account,
        _attendance=schedule,
        notes_on_ids=on_ids,
        notes_of_method=tuple(own),
    )
