"""The lists that users see: their grants in the original order, then substitutes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.core.evaluation import Outcome
from fastopt.core.history import worst_off_first
from fastopt.core.instance import Instance
from fastopt.output import encoded
from fastopt.support.arrays import Bools, Ids, Ints, offsets_of, positions_within
from fastopt.support.jit import kernel


@dataclass(frozen=True, eq=False)
class Lists:
    """One round's lists, as the positions of their entries among the instance's candidates."""

    instance: Instance
    number: int
    entries: Ints
    offsets: Ints
    short: int
    """Attending users whose list has fewer than N entries."""
    label: str | None = None
    """The round's period, in a timeline."""

    @cached_property
    def booked(self) -> Ints:
        """Per service: the lists that it is in."""
        return np.bincount(self.instance.service[self.entries], minlength=self.instance.n_services)

    def to_keep(self) -> "Lists":
        """The same lists. In a timeline they drop the users who are absent, to save memory."""
        if self.label is None:
            return self
        instance = self.instance
        users = np.flatnonzero(np.diff(instance.offsets))
        present = replace(
            instance,
            user_ids=instance.user_ids[users],
            offsets=offsets_of(np.diff(instance.offsets)[users]),
        )
        return replace(self, instance=present, offsets=offsets_of(np.diff(self.offsets)[users]))

    @property
    def overbooked(self) -> int:
        """Places handed out beyond capacity, over all services."""
        return int(np.maximum(self.booked - self.instance.capacity, 0).sum())

    def frame(self) -> pd.DataFrame:
        """Columns: round, any period, user, position, service, and kind (`top` or `fill`)."""
        columns = self._columns().items()
        return pd.DataFrame(
            {name: codes if texts is None else texts[codes] for name, (codes, texts) in columns}
        )

    def table(self) -> pa.Table:
        """The same as `frame`, with each id stored once, which is far quicker to write."""
        return pa.table(
            {
                name: codes if texts is None else encoded(codes, texts)
                for name, (codes, texts) in self._columns().items()
            }
        )

    def _columns(self) -> dict[str, tuple[Ints, Ids | None]]:
        """Each column's numbers and, for a column of text, the texts that they stand for."""
        instance = self.instance
        user = np.repeat(np.arange(instance.n_users, dtype=np.int32), np.diff(self.offsets))
        is_fill = self.entries - instance.offsets[user] >= instance.top_n
        period = {}
        if self.label is not None:
            period["period"] = np.zeros(len(user), np.int8), np.array([self.label], dtype=object)
        return {
            "round": (np.full(len(user), self.number), None),
            **period,
            "user": (user, instance.user_ids),
            "position": (positions_within(self.offsets) + 1, None),
            "service": (instance.service[self.entries], instance.service_ids),
            "kind": (is_fill.astype(np.int8), np.array(["top", "fill"], dtype=object)),
        }


def make_lists(instance: Instance, outcome: Outcome, fill: str) -> Lists:
    """Complete a round's grants under a fill rule."""
    round = outcome.round
    granted = outcome.allocation.granted
    pairs = round.pairs
    shown = np.zeros(len(instance.service), dtype=np.bool_)
    # Per user: what to add to a top-N pair's position, to get its position among the candidates.
    to_candidate = instance.offsets[:-1] - pairs.offsets[:-1]
    shown[np.flatnonzero(granted) + to_candidate[pairs.user[granted]]] = True
    length = np.bincount(pairs.user[granted], minlength=pairs.n_users)
    if fill != "none":
        spare = round.capacity - outcome.handed_out
        room = spare if fill == "spare" else np.full_like(spare, pairs.n_users)
        _fill(
            instance.offsets,
            instance.service,
            instance.list_length,
            _waiting_users(outcome),
            room,
            _limits_on(instance, outcome),
            length,
            shown,
        )
    return lists_of(instance, round.number, round.active, np.flatnonzero(shown), length)


def _waiting_users(outcome: Outcome) -> Ints:
    """The users who attend, worst off first. Ties go by the round's draw, if it has one."""
    fairness = outcome.history.recorded
    drawn = outcome.round.drawn_users
    order = worst_off_first(fairness) if drawn is None else drawn[worst_off_first(fairness[drawn])]
    return order[outcome.round.active[order]]


def _limits_on(instance: Instance, outcome: Outcome) -> tuple[Ints, Ints, Ints]:
    """The limits that substitutes must keep to, all empty where there are none.

    The arrays are: where each candidate's limits start, those limits, and each limit's room.
    """
    limits = outcome.allocation.fill_limits
    none = np.zeros(0, dtype=np.int64)
    if limits is None or len(limits.room) == 0:
        return none, none, none
    return *limits.by_candidate(instance), limits.room


def lists_of(instance: Instance, number: int, active: Bools, entries: Ints, length: Ints) -> Lists:
    """The lists that show these `entries`, of which each user has `length`."""
    return Lists(
        instance,
        number,
        entries,
        offsets_of(length),
        short=int((active & (length < instance.top_n)).sum()),
    )


@kernel
def _fill(
    offsets: Ints,
    service: Ints,
    top_n: int,
    waiting: Ints,
    room: Ints,
    limits: tuple[Ints, Ints, Ints],
    length: Ints,
    shown: Bools,
) -> None:
    """Give the waiting users one place a turn, until their lists or their candidates run out."""
    starts, limit, left = limits

    def take(candidate: int) -> bool:
        """Book a place for this candidate, if its service and all of its limits have room."""
        if room[service[candidate]] == 0:
            return False
        if len(left):
            for k in range(starts[candidate], starts[candidate + 1]):
                if left[limit[k]] <= 0:
                    return False
            for k in range(starts[candidate], starts[candidate + 1]):
                left[limit[k]] -= 1
        room[service[candidate]] -= 1
        return True

    # The queue holds each user's own state, so that later turns read memory in order. A row is
    # the user, the empty places in their list, the next candidate, and the end of the candidates.
    queue = np.empty((len(waiting), 4), np.int64)
    for place, user in enumerate(waiting):
        queue[place, 0] = user
        queue[place, 1] = top_n - length[user]
        queue[place, 2] = offsets[user] + top_n
        queue[place, 3] = offsets[user + 1]
    while len(queue):
        staying = 0
        for row in queue:
            user = row[0]
            empty = row[1]
            candidate = row[2]
            end = row[3]
            while empty > 0 and candidate < end and not take(candidate):
                candidate += 1
            if empty > 0 and candidate < end:
                shown[candidate] = True
                length[user] += 1
                queue[staying, 0] = user
                queue[staying, 1] = empty - 1
                queue[staying, 2] = candidate + 1
                queue[staying, 3] = end
                staying += 1
        queue = queue[:staying]
