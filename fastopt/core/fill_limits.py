"""A user's `at_most` limits, as they bind the fills that follow the grants."""

from dataclasses import dataclass

import numpy as np

from fastopt.core.instance import Instance
from fastopt.support.arrays import Ints, entries_of, offsets_of
from fastopt.support.wording import worded


@dataclass(frozen=True, eq=False)
class FillLimits:
    """Limit `k` allows `room[k]` more fills of `services[k]` to `users[k]`. None stands for all.

    Each fill uses up room, so the rounds of one schedule can share these limits.
    """

    users: list[Ints | None]
    services: list[Ints | None]
    room: Ints
    are_all_known: bool
    """False where there are native constraints too, which say nothing of fills."""

    def notes(self, fill: str) -> tuple[str, ...]:
        if self.are_all_known or fill == "none":
            return ()
        return (
            worded("Fills are not checked against native constraints. `fill='none'` avoids them."),
        )

    def by_candidate(self, instance: Instance) -> tuple[Ints, Ints]:
        """The limits on each of the instance's candidates, as offsets into one array."""
        selections = zip(self.users, self.services, strict=True)
        covered = [entries_of(instance.offsets, instance.service, *each) for each in selections]
        candidate = np.concatenate(covered)
        limit = np.repeat(np.arange(len(covered)), [len(own) for own in covered])
        offsets = offsets_of(np.bincount(candidate, minlength=len(instance.service)))
        return offsets, limit[np.argsort(candidate, kind="stable")]
