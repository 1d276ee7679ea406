"""One method over many rounds."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Unpack

import pandas as pd

from fastopt.core.account import Account
from fastopt.core.attendance import Attendance
from fastopt.core.option_records import Keeping, Playing, Timing
from fastopt.core.options import Constraints, Fill, Format, MethodOptions, UserTies, checked
from fastopt.core.rounds import Method, Round
from fastopt.core.scenario import Offer, Scenario, replay
from fastopt.core.settings import Settings
from fastopt.exact.problems.fair_ilp import FairIlpProblem
from fastopt.exact.problems.ilp import IlpProblem
from fastopt.inputs import InstanceSource, as_instance
from fastopt.output.lists import Lists
from fastopt.output.run_folder import SUMMARIES, RunTables, check_fits_excel, run_tables
from fastopt.simulation import gaps
from fastopt.simulation.contenders import Choice, Contender
from fastopt.simulation.play import PlayedRound, play
from fastopt.simulation.run_result import Run
from fastopt.support.arrays import Bools
from fastopt.support.atomic import PathLike
from fastopt.support.progress import track

_UNUSED = (
    "It left seats unused. Its fairness counts only the grants made, so it has no avoidable loss, "
    "and no matched gap by that fairness. Fills use only what a round has left at its end."
)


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
    noise: float | None = None,
    persistence: float = 0,
    **options: Unpack[MethodOptions],
) -> Run:
    """Run one method for many rounds, each from the history that the earlier ones left.

    Args:
        instance: The data from `load`, or a built-in name.
        method: A method's name, or your own function from a `Round` to an `Allocation`, or a class
            of such functions. It may come in a pair with its parameters: `(mine, {"eta": 2})`.
        rounds: By default 50, or as many as the instance has. Of a timeline, the first so many.
        top_n: The list length N. By default the instance's own.
        attendance: The share of users who attend each round. By default all do.
        late_share: The share of users who join after the first round.
        noise, persistence: Vary the ratings from round to round, as `Instance.varied` does.
        seed: Decides attendance, noise, and every lot.
        fill: How empty places are filled: `spare`, `paper` or `none`.
        user_ties: What decides between users whom a method ranks alike: "id", or "random" lots.
        objective_gap: Also solve `fair-ilp` in each round, and report the gap to it.
        out: A folder for the tables. Lists are written to it round by round.
        format: The format of those tables: `csv`, `parquet` or `xlsx`.
        keep_lists: Whether the result holds the lists. By default it does, unless `out` is given.
        progress: Show a progress bar on a terminal.
        queue_weight: For `virtual-queue`, `dual-descent` and `bid-price`: how much a user's
            shortfall adds to their claims.
        options: For exact methods, as in `solve`.

    >>> result = fastopt.run("four-diners", "f-fast", rounds=4)
    >>> result.rounds["variance"].round(3).tolist()
    [0.5, 0.125, 0.056, 0.031]
    """
    timing = Timing(
        rounds=rounds,
        attendance=attendance,
        late_share=late_share,
        seed=seed,
        noise=noise,
        persistence=persistence,
    )
    scenario = Attendance.of(as_instance(instance, top_n), timing)
    contender = Contender.of(method)
    entrant = contender, contender.settings_alone(Settings(**options))
    playing = Playing(
        fill=fill, user_ties=user_ties, objective_gap=objective_gap, progress=progress
    )
    if keep_lists is None:
        keep_lists = out is None
    keeping = Keeping(out=out, format=format, keep_lists=keep_lists)
    (result,) = run_all(scenario, [entrant], playing, keeping, is_labelled=False)
    return result


def run_all(
    scenario: Scenario,
    entrants: Sequence[tuple[Contender, Settings]],
    playing: Playing,
    keeping: Keeping,
    is_labelled: bool,
    held_to: Constraints | None = None,
) -> list[Run]:
    """Each contender on the same rounds. `is_labelled` gives the files a column `method`.

    The rounds of those that have no constraints of their own are checked against `held_to`.
    """
    # Constraints that `ilp` takes need no penalty in their model, which is far quicker to build.
    has_ilp = any(contender.method == "ilp" for contender, _ in entrants)
    kind = IlpProblem if has_ilp and not playing.objective_gap else FairIlpProblem

    def yardstick_for(settings: Settings) -> gaps.Yardstick:
        is_kept = settings.constraints is not None
        held = settings if is_kept else replace(settings, constraints=held_to)
        return gaps.Yardstick(held, kind, playing.objective_gap, is_kept)

    methods = [contender.make(settings) for contender, settings in entrants]
    with ExitStack() as stack:
        tables = None
        if keeping.out is not None:
            if keeping.format == "xlsx":
                check_fits_excel(scenario, playing.fill, len(entrants))
            tables = stack.enter_context(run_tables(keeping.out, keeping.format, is_labelled))
        runs = [
            _simulate(
                scenario,
                contender,
                method,
                settings,
                yardstick_for(settings),
                playing,
                keeping,
                tables,
            )
            for (contender, settings), method in zip(entrants, methods, strict=True)
        ]
        if tables is not None:
            for name in SUMMARIES:
                tables.write(name, {each.method: getattr(each, name) for each in runs})
    return runs


def _simulate(
    scenario: Scenario,
    contender: Contender,
    method: Method,
    settings: Settings,
    yardstick: gaps.Yardstick,
    playing: Playing,
    keeping: Keeping,
    tables: RunTables | None,
) -> Run:
    def play_round(offer: Offer, round: Round) -> PlayedRound:
        return play(offer.instance, method, round, playing.fill, offer.label)

    kept_lists: list[Lists] | None = [] if keeping.keep_lists else None
    kept_grants: list[Bools] | None = [] if keeping.keep_grants else None
    account = Account(scenario.instance.n_users)
    quality_gap = gaps.QualityGap()
    rows = []
    notes = () if playing.objective_gap else contender.notes_on_ignored(settings)
    notes_on_ids: tuple[str, ...] = ()
    notes_of_method = contender.notes_on_reuse()

    rounds = replay(scenario, play_round, playing.user_ties)
    for played in track(rounds, contender.label, scenario.rounds, playing.progress):
        outcome = played.outcome
        round = outcome.round
        granted = outcome.allocation.granted
        notes_on_ids += contender.notes_on_ids(method, outcome)
        notes_of_method = _once_each(*notes_of_method, *outcome.allocation.notes)
        notes = _once_each(*notes, *notes_of_method, *played.notes, *notes_on_ids)
        account.add(round.pairs, round.active, granted, round.capacity, played.lists.booked)
        rows.append(played.row() | quality_gap(outcome) | yardstick.figures(played))
        if kept_grants is not None:
            kept_grants.append(granted)
        if kept_lists is not None:
            kept_lists.append(played.lists.to_keep())
        if tables is not None:
            tables.add_lists(contender.label, played.lists.table())
    if account.off_quota:
        notes_of_method += (_UNUSED,)
        notes += (_UNUSED,)
    return Run(
        scenario.instance,
        contender.label,
        pd.DataFrame(rows),
        played.history,
        kept_lists,
        notes + account.notes_on_few_rounds(),
        kept_grants,
        account=account,
        _scenario=scenario,
        notes_on_ids=notes_on_ids,
        notes_of_method=notes_of_method,
    )


def _once_each(*notes: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notes))
