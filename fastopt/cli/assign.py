"""The command that hands out real places."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

import fastopt
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.live import write_round
from fastopt.cli.overwriting import guarded
from fastopt.cli.result_files import check_paths, save_plot, save_table
from fastopt.cli.shared_flags import Json, Plot, numbers_in, option, shared
from fastopt.cli.terminal import note, print_json, print_notes, print_text
from fastopt.core.options import CONTROLS, PLACING, ControlOptions
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt import AssignFrontier, Assignment, Instance


class _HandedOn(ControlOptions, total=False):
    """The flags that live rounds, simulations and frontiers all take as they are."""

    fixed: Path | None
    barred: Path | None
    keep: Path | None
    anywhere: bool
    even: bool
    seed: int
    fairness_weight: float
    solver: str


@guarded()
@takes_instance(has_top_n=False)
@shared(*PLACING, "attendance", "late_share", "seed", "fairness_weight", "solver", *CONTROLS)
def assign(
    instance: "Instance",
    users: Annotated[
        Path | None, option("FILE", "Who takes part, and in a column places, how many each gets.")
    ] = None,
    out: Annotated[Path | None, option("FILE", "For the places: .csv, .parquet or .xlsx.")] = None,
    unplaced: Annotated[
        Path | None, option("FILE", "For those who are short of a place, with the reasons.")
    ] = None,
    rounds: Annotated[
        int | None, option("T", "Simulate this many. By default 1, or as the arrivals say.")
    ] = None,
    weights: Annotated[
        str | None, option("W,W", "Compare these fairness weights, over 50 rounds by default.")
    ] = None,
    plot: Plot = None,
    ledger: Annotated[Path | None, option("FILE", "Run live, with this history.")] = None,
    round_id: Annotated[str | None, option("ID", "Your name for the live round.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Record nothing.")] = False,
    json: Json = False,
    *,
    places: int,
    attendance: float | None,
    late_share: float,
    **options: Unpack[_HandedOn],
) -> None:
    """Give each user a real place, or several, by their wishes and under your rules."""
    check_paths(out, unplaced, plot=plot)
    if unplaced is not None and weights is not None:
        raise InputError("--unplaced goes without --weights. Leave one out.")
    if (ledger is None) != (round_id is None) or (dry_run and ledger is None):
        raise InputError("A live round needs both --ledger and --round-id.")
    if weights is None and plot is not None:
        raise InputError("The plot compares fairness weights. Add --weights, such as 0,1,10.")
    if ledger is not None and round_id is not None:
        if rounds or attendance or late_share or weights is not None:
            raise InputError(
                "A ledger takes one real round at a time. Leave out --rounds, --weights, "
                "--attendance and --late-share, and say who attends with --users."
            )
        result = fastopt.Ledger(ledger).assign(
            instance, round_id, places, dry_run=dry_run, **options, users=users
        )
        write_round(partial(_save, result, out), result.summary(), ledger)
    elif weights is not None:
        frontier = fastopt.assign_frontier(
            instance,
            places,
            weights=numbers_in(weights, "--weights"),
            rounds=rounds,
            attendance=attendance,
            late_share=late_share,
            progress=True,
            **options,
            users=users,
        )
        _show_frontier(frontier, out, plot, json)
        return
    else:
        result = fastopt.assign(
            instance,
            places,
            rounds=rounds,
            attendance=attendance,
            late_share=late_share,
            progress=True,
            **options,
            users=users,
        )
        print_notes(result.notes)
        _save(result, out)
    save_table(unplaced, lambda: result.unplaced)
    if out is None:
        note("Add --out FILE to keep the places.")
    if json:
        print_json(_document(result))
    else:
        print_text(repr(replace(result, notes=())))


def _save(result: "Assignment", out: Path | None) -> None:
    if out is not None:
        result.save(out)
        note(f"Wrote {out}")


def _document(result: "Assignment") -> dict[str, object]:
    """The summary and the tables, as --json prints them."""
    tables = {"choices": result.choices, "short": result.unplaced, "services": result.services}
    if result.changes is not None:
        tables["changes"] = result.changes
    return result.summary() | {name: table.to_dict("records") for name, table in tables.items()}


def _show_frontier(
    result: "AssignFrontier", out: Path | None, plot: Path | None, json: bool
) -> None:
    save_table(out, lambda: result.table)
    save_plot(plot, result.plot)
    if json:
        print_json({"rounds": result.rounds, "methods": result.table.to_dict("records")})
    else:
        print_text(repr(result))
