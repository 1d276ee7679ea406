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
    yield from warnings_on_users(today, active, totals.user_ids)
    if last is None:
        return
    wanted = today.service_ids[np.flatnonzero(today.top_pairs().demand)]
    yield from _respelled("services", wanted, today.service_ids, totals.service_ids)
    if (before := last.inputs["top_n"]) != today.top_n:
        yield worded(
            f"warning: N is {today.top_n} in this round, and was {before} in the last. If that is "
            f"a slip, undo the round and give `top_n={before}`."
        )


def warnings_on_users(today: Instance, active: Bools, past: Ids) -> Iterator[str]:
    if not active.any():
        yield worded(
            "warning: nobody attends this round. If that is wrong, undo it and check `users`."
        )
    if len(past):
        yield from _respelled("users", today.user_ids[active], today.user_ids, past)


def _respelled(what: str, counted: Ids, today: Ids, past: Ids) -> Iterator[str]:
    """An old id that is still in today's data has not been respelled."""
    new = counted[positions_in(past, counted) < 0]
    if len(new) and (alike := near_matches(new, past[positions_in(today, past) < 0])):
        yield (
            f"warning: {len(new):,} of {len(counted):,} {what} are new.{alike} If they are the "
            "same, undo the round and spell them as before, or they lose their history."
        )
