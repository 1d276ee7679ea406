"""The command that audits lists or a ledger."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fastopt
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.overwriting import guarded
from fastopt.cli.result_files import check_paths, save_plot, save_table
from fastopt.cli.shared_flags import Json, Plot, option, shared
from fastopt.cli.terminal import print_json, print_notes, print_result, print_text
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt.core.instance import Instance


@guarded()
@takes_instance(is_optional=True)
@shared("seed")
def audit(
    instance: "Instance | None",
    lists: Annotated[
        Path | None, option("FILE", "Rows of round, user and service, from any tool.")
    ] = None,
    ledger: Annotated[
        Path | None, option("FILE", "A ledger, in place of an instance and lists.")
    ] = None,
    groups: Annotated[Path | None, option("FILE", "Rows of user and group.")] = None,
    against: Annotated[
        Path | None, option("FILE", "Other lists, to show who gains and loses.")
    ] = None,
    only_listed: Annotated[
        bool, typer.Option("--only-listed", help="A user without a row in a round was absent.")
    ] = False,
    places: Annotated[
        int | None, option("K", "Judge the lists as real places, of which a user can get K.")
    ] = None,
    users: Annotated[
        Path | None, option("FILE", "For places: who took part, and how many each could get.")
    ] = None,
    barred: Annotated[
        Path | None, option("FILE", "For places: rows of user and service that must not be.")
    ] = None,
    anywhere: Annotated[
        bool, typer.Option("--anywhere", help="For places: --users may name users with no wishes.")
    ] = False,
    out: Annotated[Path | None, option("FILE", "For each user's figures.")] = None,
    plot: Plot = None,
    json: Json = False,
    *,
    seed: int,  # for `takes_instance`
) -> None:
    """Show who wins and who loses: against a lottery, by Gini and envy, and by group."""
    check_paths(out, plot=plot)
    if ledger is not None and (lists or against):
        raise InputError(
            "A ledger has its own lists. Leave out --lists and --against, or --ledger."
        )
    source = instance if ledger is None else fastopt.Ledger(ledger)
    if source is None:
        raise InputError("There is nothing to audit. Give an instance and --lists, or --ledger.")
    audit_lists = partial(
        fastopt.audit,
        source,
        only_listed=only_listed,
        places=places,
        users=users,
        barred=barred,
        anywhere=anywhere,
    )
    result = audit_lists(lists, groups=groups)
    other = None if against is None else audit_lists(against)
    print_notes(result.notes)
    save_table(out, lambda: result.users)
    save_plot(plot, lambda: result.plot(other)[0])
    figures = result.summary()
    if other is not None:
        gain = result.against(other)["gain"].round(6)
        figures |= {"gaining": int((gain > 0).sum()), "losing": int((gain < 0).sum())}
    if json:
        if result.groups is not None and len(result.groups):
            figures["groups"] = result.groups.to_dict("records")
        print_json(figures)
        return
    print_result(result)
    if other is not None:
        print_text(
            f"Against {other.name}: {figures['gaining']:,} gain, and {figures['losing']:,} lose."
        )
