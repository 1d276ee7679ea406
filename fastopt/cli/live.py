"""The commands that work on a ledger."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

import fastopt
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.overwriting import guarded
from fastopt.cli.own_methods import method_in
from fastopt.cli.reading_flags import COLUMN_FLAGS, LaterReading, columns_in, sheets_in
from fastopt.cli.result_files import check_paths, save_plot, save_table
from fastopt.cli.shared_flags import SOLVING, Json, MethodFlag, Plot, UsersFlag, shared
from fastopt.cli.signatures import taking
from fastopt.cli.terminal import note, print_json, print_result, print_table, print_text
from fastopt.core.options import RECENT, Fill, MethodOptions, UserTies
from fastopt.support.column import Column
from fastopt.support.errors import InputError, check_whole

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fastopt import Instance, LedgerStatus, PlacesStatus

LedgerPath = Annotated[Path, typer.Option(metavar="FILE", help="The SQLite file of the history.")]
PastRound = Annotated[str | None, typer.Option(metavar="ID", help="By default the last round.")]
User = Annotated[str, typer.Option(metavar="ID", help="The user's id.")]

_LISTS = (Column("user", "user"), Column("top", "favourites"), Column("fill", "substitutes"))
_MOST_USERS_SHOWN = 50


@guarded()
@takes_instance()
@shared("seed", "fill", "user_ties", "queue_weight", *SOLVING)
def next_round(
    instance: "Instance",
    ledger: LedgerPath,
    round_id: Annotated[str, typer.Option(metavar="ID", help="Your name for it, such as a date.")],
    method: MethodFlag = "f-fast",
    users: UsersFlag = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For the lists: .csv, .parquet or .xlsx.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Record nothing.")] = False,
    json: Json = False,
    *,
    seed: int,
    fill: Fill,
    user_ties: UserTies,
    **options: Unpack[MethodOptions],
) -> None:
    """Play one live round, and record it in a ledger. A retry counts nothing twice."""
    check_paths(out)
    chosen = method_in(method)
    played = fastopt.Ledger(ledger).next(
        instance,
        round_id,
        chosen,
        users=users,
        seed=seed,
        fill=fill,
        user_ties=user_ties,
        dry_run=dry_run,
        **options,
    )
    summary = played.summary()
    write_round(lambda: save_table(out, lambda: played.lists), summary, ledger)
    is_shown = out is None and not json and summary["users"] <= _MOST_USERS_SHOWN
    if out is None and not is_shown:
        note("Add --out FILE to get the lists.")
    if json:
        print_json(summary)
        return
    print_result(played)
    if is_shown:
        _print_lists(played.lists)


def write_round(save: Callable[[], None], summary: Mapping[str, object], ledger: Path) -> None:
    """Save a live round's file. If that fails, say that the ledger has the round all the same."""
    if summary["round"] == 1 and summary["state"] == "recorded":
        note(f"Started a new history in {ledger}")
    try:
        save()
    except InputError as error:
        message = str(error)
        if summary["state"] != "dry run":
            message += " The round is recorded: the same --round-id returns its lists."
        raise InputError(message) from error


def _print_lists(lists: "pd.DataFrame") -> None:
    by_user: dict[str, dict[str, list[str]]] = {}
    for user, service, kind in zip(lists["user"], lists["service"], lists["kind"], strict=True):
        services = by_user.setdefault(user, {"top": [], "fill": []})
        services[kind].append(service)
    rows = [
        {"user": user, "top": ", ".join(services["top"]), "fill": ", ".join(services["fill"])}
        for user, services in by_user.items()
    ]
    print_table(rows, _LISTS)


@guarded()
def status(
    ledger: LedgerPath,
    last: Annotated[int, typer.Option(metavar="T", help="Rounds in the table.")] = 20,
    worst: Annotated[int, typer.Option(metavar="K", help="Worst-off users to show.")] = 5,
    min_rounds: Annotated[
        int | None,
        typer.Option(metavar="T", help="Rounds that make a user regular: 10, or half of all."),
    ] = None,
    recent: Annotated[
        int, typer.Option(metavar="T", help="A regular user came to one of this many last rounds.")
    ] = RECENT,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Show a ledger's fairness over time and its worst-off users, and check it for damage."""
    check_whole("The number of rounds (--last)", last, at_least=0)
    check_whole("The number of users (--worst)", worst, at_least=0)
    check_paths(plot=plot)
    report = fastopt.Ledger(ledger).status(min_rounds=min_rounds, recent=recent)
    save_plot(plot, lambda: _draw_status(report))
    if json:
        print_json(_status_document(report, worst))
    elif isinstance(report, fastopt.PlacesStatus):
        print_text(report.describe(last, worst))
    else:
        print_result(report, last, worst)


def _draw_status(report: "LedgerStatus | PlacesStatus") -> "Axes":
    if isinstance(report, fastopt.PlacesStatus):
        return report.plot()
    quality_axes, _ = report.plot()
    return quality_axes


def _status_document(report: "LedgerStatus | PlacesStatus", worst: int) -> dict[str, object]:
    """What `status --json` prints."""
    of_everybody = _figures_of_users(report, worst, regular=False)
    of_regulars = _figures_of_users(report, worst, regular=True)
    return {
        **of_everybody,
        "regular": {**of_regulars, "min_rounds": report.min_rounds, "recent": report.recent},
        "rounds": report.rounds.to_dict("records"),
    }


def _figures_of_users(
    report: "LedgerStatus | PlacesStatus", worst: int, regular: bool
) -> dict[str, object]:
    """The fairness among all users, or among the regular ones, and the `worst` worst off."""
    users = report.regular_users if regular else report.users
    figures: dict[str, object] = {"users": len(users)}
    if isinstance(report, fastopt.LedgerStatus):
        figures["variance"] = report.regular_variance if regular else report.variance
    else:
        figures["satisfaction"] = users["satisfaction"].mean()
        figures["worst_satisfaction"] = users["satisfaction"].min()
    figures["worst_off"] = report.worst_off(worst, regular=regular).to_dict("records")
    return figures


def explain(
    ledger: LedgerPath,
    user: User,
    round_id: PastRound = None,
    service: Annotated[str | None, typer.Option(metavar="ID", help="Only this service.")] = None,
    json: Json = False,
) -> None:
    """Say why a user did or did not get each of their services in a round."""
    rows = fastopt.Ledger(ledger).explain(user, round_id, service).to_dict("records")
    if json:
        print_json({"user": user, "services": rows})
        return
    for row in rows:
        subject = row["service"] if isinstance(row["service"], str) else user
        if row["rank"] is not None and row["rank"] > 0:
            subject += f" (choice {row['rank']:.0f})"
        print_text(f"{subject}: {row['outcome']}", style="bold")
        print_text(row["reason"] + "\n")
    if not rows:
        print_text(f"{user} attended, but had no candidates.")


@taking(*COLUMN_FLAGS)
def amend(
    ledger: LedgerPath,
    user: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A user to take out. Can be repeated.")
    ] = None,
    users: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Users to take out, or who attended or not.")
    ] = None,
    round_id: PastRound = None,
    *,
    column: list[str] | None,
    user_column: str | None,
    encoding: str | None,
    delimiter: str | None,
    header: bool | None,
    sheet: list[str] | None,
) -> None:
    """Take users who declined or stayed away out of a round's counts. Other lists stay."""
    if bool(user) == (users is not None):
        raise InputError("Say who to take out, with either --user or --users.")
    if users is None:
        taken = fastopt.Ledger(ledger).amend(user or [], round_id)
    else:
        reading = LaterReading(
            columns=columns_in(column),
            sheets=sheets_in(sheet),
            user_column=user_column,
            encoding=encoding,
            delimiter=delimiter,
            header=header,
        )
        file = reading.file(users, "users")
        taken = fastopt.Ledger(ledger).amend(file, round_id)
    note(f"Took {len(taken):,} out of the round." if taken else "Nobody was left to take out.")


def undo(ledger: LedgerPath, round_id: PastRound = None) -> None:
    """Take back the last round of a ledger. With --round-id, only if that is the last."""
    note(f"Undid the round {fastopt.Ledger(ledger).undo(round_id)!r}.")


def forget(ledger: LedgerPath, user: User) -> None:
    """Remove a user's records from a ledger, for good."""
    fastopt.Ledger(ledger).forget(user)
    note(f"Removed every record of {user!r}.")
