"""Signs that today's input does not mean what the ledger's history does."""

from collections.abc import Iterator

import numpy as np

from fastopt.core.instance import Instance
from fastopt.inputs.tables.lookalikes import near_matches
from fastopt.live.ledger_file import Entry
from fastopt.live.totals import Totals
from fastopt.support.arrays import Bools, Ids
from fastopt.support.lookup import positions_in
from fastopt.support.wording import worded


def warnings_for(
    today: Instance, active: Bools, totals: Totals, last: Entry | None
) -> Iterator[str]:
    """The warnings for a round of lists: on its users, its services and its N."""
    yield from warnings_on_users(today, active, totals.user_ids)
    if last is None:
        return
    wanted = today.service_ids[np.flatnonzero(today.top_pairs().demand)]
    yield from _respelled("services", wanted, today.service_ids, totals.service_ids)
    before = last.inputs["top_n"]
    if before != today.top_n:
        yield worded(
            f"warning: N is {today.top_n} in this round, and was {before} in the last. If that is "
            f"a slip, undo the round and give `top_n={before}`."
        )


def warnings_on_users(today: Instance, active: Bools, past: Ids) -> Iterator[str]:
    """A warning if nobody attends, or if users of the `past` seem to be spelt differently today."""
    if not active.any():
        yield worded(
            "warning: nobody attends this round. If that is wrong, undo it and check `users`."
        )
    if len(past):
        yield from _respelled("users", today.user_ids[active], today.user_ids, past)


def _respelled(what: str, counted: Ids, today: Ids, past: Ids) -> Iterator[str]:
    """A warning if some of the `counted` ids are new, and look like past ids that are gone today.

    A past id that is still in today's data has not been respelled.
    """
    new = counted[positions_in(past, counted) < 0]
    if not len(new):
        return
    gone = past[positions_in(today, past) < 0]
    if alike := near_matches(new, gone):
        yield (
            f"warning: {len(new):,} of {len(counted):,} {what} are new.{alike} If they are the "
            "same, undo the round and spell them as before, or they lose their history."
        )
