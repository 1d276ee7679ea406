"""The command that shows how the input was read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import fastopt
from fastopt.cli.instance_flags import takes_instance
from fastopt.cli.shared_flags import Json, UsersFlag, option, shared
from fastopt.cli.terminal import print_json, print_notes, print_result

if TYPE_CHECKING:
    from fastopt.core.instance import Instance


@takes_instance()
@shared("seed", "fixed", "barred", "keep", "anywhere")
def inspect(
    instance: "Instance",
    users: UsersFlag = None,
    groups: Annotated[Path | None, option("FILE", "Rows of user and group.")] = None,
    lists: Annotated[Path | None, option("FILE", "Rows of round, user and service.")] = None,
    show: Annotated[int, option("K", "How many users' wishes to show.")] = 5,
    json: Json = False,
    *,
    seed: int,  # for `takes_instance`
    fixed: Path | None,
    barred: Path | None,
    keep: Path | None,
    anywhere: bool,
) -> None:
    """Show each column's role, the rules in force and a few users' wishes. Solve nothing."""
    found = fastopt.inspect(
        instance,
        users=users,
        groups=groups,
        lists=lists,
        show=show,
        fixed=fixed,
        barred=barred,
        keep=keep,
        anywhere=anywhere,
    )
    print_notes(found.notes[len(instance.notes) :])  # The instance's own are already shown.
    if json:
        print_json(found.summary())
    else:
        print_result(found)
