"""The commands that work on a ledger."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fastopt
from fastopt.cli.instance_flags import COLUMN_FLAGS, takes_instance, with_flags
from fastopt.cli.overwriting import guarded
from fastopt.cli.own_methods import method_in
from fastopt.cli.result_files import check_paths, save_plot, save_table
from fastopt.cli.shared_flags import SOLVING, Json, MethodFlag, Plot, UsersFlag, shared
from fastopt.cli.signatures import taking
from fastopt.cli.terminal import note, print_json, print_result, print_table, print_text
from fastopt.core.options import RECENT
from fastopt.support.column import Column
from fastopt.support.errors import InputError, check_whole

if TYPE_CHECKING:
    import pandas as pd

    from fastopt import Instance, LedgerStatus, PlacesStatus

LedgerPath = Annotated[Path, typer.Option(metavar="FILE", help="The SQLite file of the history.")]
PastRound = Annotated[str | None, typer.Option(metavar="ID", help="By default the last round.")]
User = Annotated[str, typer.Option(metavar="ID", help="The user's id.")]

_LISTS = (Column("user", "user"), Column("top", "favourites"), Column("fill", "substitutes"))
_MOST_USERS_SHOWN = 50


@guarded()
@takes_instance()
@shared("seed", "fill", "user_ties", *SOLVING)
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
    **options: Any,
) -> None:
    """Play one live round, and record it in a ledger. A retry counts nothing twice."""
    check_paths(out)
    options |= {"users": users, "method": method_in(method), "dry_run": dry_run}
    played = fastopt.Ledger(ledger).next(instance, round_id, **options)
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


def write_round(save: Callable[[], None], summary: dict[str, Any], ledger: Path) -> None:
    if summary["round"] == 1 and summary["state"] == "recorded":
        note(f"Started a new history in {ledger}")
    try:
        save()
    except InputError as error:
        kept = " The round is recorded: the same --round-id returns its lists."
        raise InputError(f"{error}{kept * (summary['state'] != 'dry run')}") from error


def _print_lists(lists: "pd.DataFrame") -> None:
    by_user: dict[str, dict[str, list[str]]] = {}
    for user, service, kind in zip(lists["user"], lists["service"], lists["kind"], strict=True):
        by_user.setdefault(user, {"top": [], "fill": []})[kind].append(service)
    rows = (
        {"user": user} | {kind: ", ".join(services) for kind, services in own.items()}
        for user, own in by_user.items()
    )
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
    is_of_places = isinstance(report, fastopt.PlacesStatus)
    draw: Any = report.plot
    save_plot(plot, draw if is_of_places else lambda: draw()[0])
    if json:
        print_json(_status_document(report, worst))
    elif isinstance(report, fastopt.PlacesStatus):
        print_text(report.describe(last, worst))
    else:
        print_result(report, last, worst)


def _status_document(report: "LedgerStatus | PlacesStatus", worst: int) -> dict[str, Any]:
    def part(users: "pd.DataFrame", regular: bool) -> dict[str, Any]:
        figures: dict[str, Any]
        if isinstance(report, fastopt.LedgerStatus):
            figures = {"variance": report.regular_variance if regular else report.variance}
        else:
            own = users["satisfaction"]
            figures = {"satisfaction": own.mean(), "worst_satisfaction": own.min()}
        worst_off = report.worst_off(worst, regular=regular).to_dict("records")
        return {"users": len(users), **figures, "worst_off": worst_off}

    who = {"min_rounds": report.min_rounds, "recent": report.recent}
    return part(report.users, regular=False) | {
        "regular": part(report.regular_users, regular=True) | who,
        "rounds": report.rounds.to_dict("records"),
    }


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
        rank = f" (choice {row['rank']:.0f})" if (row["rank"] or 0) > 0 else ""
        subject = row["service"] if isinstance(row["service"], str) else user
        print_text(f"{subject}{rank}: {row['outcome']}", style="bold")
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
    **options: Any,
) -> None:
    """Take users who declined or stayed away out of a round's counts. Other lists stay."""
    if bool(user) == (users is not None):
        raise InputError("Say who to take out, with either --user or --users.")
    source = user or [] if users is None else with_flags(users, "users", options)
    taken = fastopt.Ledger(ledger).amend(source, round_id)
    note(f"Took {len(taken):,} out of the round." if taken else "Nobody was left to take out.")


def undo(ledger: LedgerPath, round_id: PastRound = None) -> None:
    """Take back the last round of a ledger. With --round-id, only if that is the last."""
    note(f"Undid the round {fastopt.Ledger(ledger).undo(round_id)!r}.")


def forget(ledger: LedgerPath, user: User) -> None:
    """Remove a user's records from a ledger, for good."""
    fastopt.Ledger(ledger).forget(user)
    note(f"Removed every record of {user!r}.")
