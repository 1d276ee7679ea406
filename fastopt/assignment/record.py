"""What is kept of one round of `assign`: who got what, and what stood in the way of the rest."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial

import numpy as np
import pandas as pd

from fastopt.assignment.satisfaction import PlacingRound
from fastopt.assignment.wishes import Tally, Wishes
from fastopt.core.sheets import Sheets
from fastopt.support.arrays import Bools, Ids, Ints, renumbered
from fastopt.support.display import few


class Fate(IntEnum):
    """What became of a wish. Ledgers store these numbers."""

    PLACED = 0
    FIXED = 1
    CLOSED = 2
    FULL = 3
    POOL_FULL = 4
    TOO_FEW = 5
    CLASH = 6
    OPEN = 7


OBSTACLES = {
    Fate.CLOSED: "closed",
    Fate.FULL: "full",
    Fate.POOL_FULL: "in a full pool",
    Fate.TOO_FEW: "below its minimum",
    Fate.CLASH: "clashes",
    Fate.OPEN: "ruled out",
}


class PlaceRecord(Sheets):
    """The users who attended, with all their wishes, best first.

    users: user, places, units (this round's satisfaction), standing (that before it, or NaN).
    services: service, capacity, minimum, pool, demand, taken, room.
    pairs: user, service, choice, fate; and under those options, barred and anywhere. A pair that
        was not wished for is there if it was granted or published.
    """

    @classmethod
    def of(cls, round: PlacingRound, chosen: Ints) -> "PlaceRecord":
        wishes = round.wishes
        active = round.active
        pairs = wishes.pairs
        rules = wishes.rules
        capacity = wishes.instance.capacity
        room = wishes.room(chosen)
        is_wished = active[pairs.user] & ((wishes.choice > 0) | wishes.is_fixed)
        present = is_wished | (active[pairs.user] & wishes.is_kept)
        present[chosen] = True
        users = {
            "user": pd.array(pairs.user_ids[active], dtype="string"),
            "places": wishes.places[active],
            "units": round.units_of(chosen),
            "standing": round.history.of(pairs.user_ids[active]),
        }
        services = {
            "service": pd.array(pairs.service_ids, dtype="string"),
            "capacity": capacity,
            "minimum": rules.minimum,
            "pool": pd.array(rules.pool, dtype="string"),
            "demand": np.bincount(pairs.service[is_wished], minlength=pairs.n_services),
            "taken": capacity - room.services,
            "room": _room_within_pools(wishes, room),
        }
        columns: dict[str, Ints | Bools] = {
            "user": renumbered(active)[pairs.user],
            "service": pairs.service,
            "choice": wishes.choice,
            "fate": _fates(wishes, chosen, room),
        }
        if len(wishes.terms.barred):
            columns["barred"] = wishes.is_barred
        if wishes.terms.anywhere:
            columns["anywhere"] = _is_anywhere(wishes)
        wished = pd.DataFrame(columns)[present].reset_index(drop=True)
        return cls(pd.DataFrame(users), pd.DataFrame(services), wished)

    @property
    def granted(self) -> pd.DataFrame:
        return self.pairs[self.pairs["fate"] <= Fate.FIXED]

    def lists(self, number: int) -> pd.DataFrame:
        got = self.granted
        users = self.user_ids[got["user"]]
        services = self.service_ids[got["service"]]
        anywhere = got["anywhere"].to_numpy() if "anywhere" in got else None
        return _places(number, users, services, got["choice"].to_numpy(), anywhere)

    @property
    def obstacles(self) -> "pd.Series[str]":
        """Per pair that was not granted: what stood in its way."""
        lost = self.pairs[self.pairs["fate"] > Fate.FIXED]
        obstacles = lost["fate"].map(OBSTACLES)
        return obstacles.mask(lost["barred"], "barred") if "barred" in lost else obstacles

    def unplaced(self) -> pd.DataFrame:
        """Those with fewer places than they may have: user, places, missing, and the reason."""
        got = np.bincount(self.granted["user"], minlength=len(self.users))
        missing = self.users["places"].to_numpy() - got
        blocked = self._blocked_choices(missing > 0)
        has_anywhere = "anywhere" in self.pairs
        short = np.flatnonzero(missing)
        reasons = []
        for user in short.tolist():
            if user in blocked:
                reason = "; ".join(f"{why}: {few(own)}" for why, own in blocked[user].items())
            else:
                reason = "chose nothing else" if got[user] else "chose nothing"
            if has_anywhere:
                reason += "; no other service could take them"
            reasons.append(reason)
        figures = {"places": got[short], "missing": missing[short]}
        return pd.DataFrame({"user": self.user_ids[short], **figures, "reason": reasons})

    def _blocked_choices(self, users: Bools) -> dict[int, dict[str, list[str]]]:
        """By the row of each of these users, and by obstacle: the services chosen in vain."""
        choices = self.pairs[users[self.pairs["user"]] & (self.pairs["choice"] > 0)]
        lost = choices.join(self.obstacles.rename("obstacle"), how="inner")
        services = self.service_ids[lost["service"]]
        blocked: dict[int, dict[str, list[str]]] = {}
        for user, obstacle, service in zip(lost["user"], lost["obstacle"], services, strict=True):
            blocked.setdefault(user, {}).setdefault(obstacle, []).append(service)
        return blocked


def lazy_places(round: PlacingRound, chosen: Ints) -> Callable[[], pd.DataFrame]:
    """A function for the table of these places, which holds on to little else."""
    wishes = round.wishes
    pairs = wishes.pairs
    users = pairs.user_ids[pairs.user[chosen]]
    services = pairs.service_ids[pairs.service[chosen]]
    anywhere = _is_anywhere(wishes)[chosen] if wishes.terms.anywhere else None
    return partial(_places, round.number, users, services, wishes.choice[chosen], anywhere)


def _is_anywhere(wishes: Wishes) -> Bools:
    """Per pair: whether it is neither among the user's choices nor fixed."""
    is_unlisted: Bools = wishes.choice == 0
    return is_unlisted & ~wishes.is_fixed


def _places(
    number: int, users: Ids, services: Ids, choice: Ints, anywhere: Bools | None
) -> pd.DataFrame:
    """Columns: round, user, service, choice (blank for a service not chosen), and any anywhere."""
    choices = pd.arrays.IntegerArray(choice.astype(np.int64), choice == 0)
    rounds = np.full(len(users), number)
    table = pd.DataFrame({"round": rounds, "user": users, "service": services, "choice": choices})
    return table if anywhere is None else table.assign(anywhere=anywhere)


def _room_within_pools(wishes: Wishes, room: Tally) -> Ints:
    """Per service: its free seats, as far as its pool has room for them."""
    no_limit = wishes.instance.capacity.max()  # for the services whose pool is -1
    return np.minimum(room.services, np.append(room.pools, no_limit)[wishes.pool_of])


def _fates(wishes: Wishes, chosen: Ints, room: Tally) -> Ints:
    """Per pair: the first `Fate` whose condition holds."""
    service = wishes.pairs.service
    capacity = wishes.instance.capacity
    taken = capacity - room.services
    is_chosen = np.zeros(len(service), np.bool_)
    is_chosen[chosen] = True
    is_group_taken = room.groups[wishes.clashes.group] == 0
    clashes = np.zeros(len(service), np.bool_)
    clashes[wishes.clashes.pair[is_group_taken]] = True
    conditions = {
        Fate.FIXED: is_chosen & wishes.is_fixed,
        Fate.PLACED: is_chosen,
        Fate.CLOSED: (capacity == 0)[service],
        Fate.FULL: (taken == capacity)[service],
        Fate.POOL_FULL: (_room_within_pools(wishes, room) == 0)[service],
        Fate.TOO_FEW: ((taken == 0) & (wishes.rules.minimum > 1))[service],
        Fate.CLASH: clashes,
    }
    return np.select(list(conditions.values()), list(conditions), Fate.OPEN).astype(np.int8)
