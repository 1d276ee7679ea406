"""The options of an exact solve or a built-in method, checked and with their defaults filled in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastopt.core.option_records import OptionRecord
from fastopt.core.options import (
    DEFAULTS,
    Constraints,
    Form,
    Penalty,
    Start,
    check_options,
)
from fastopt.support.errors import InputError

if TYPE_CHECKING:
    from fastopt.support.deadline import Deadline
    from fastopt.support.progress import GapBar


@dataclass(frozen=True, kw_only=True)
class Settings(OptionRecord):
    solver: str = DEFAULTS["solver"]
    fairness_weight: float = DEFAULTS["fairness_weight"]
    penalty: Penalty = DEFAULTS["penalty"]
    form: Form = DEFAULTS["form"]
    time_limit: float | None = DEFAULTS["time_limit"]
    """Seconds for one solve, from start to end. None or infinity lifts the limit."""
    constraints: Constraints | None = None
    gap: float = DEFAULTS["gap"]
    threads: int = DEFAULTS["threads"]
    start: "Start | None" = None
    solver_options: Mapping[str, object] | None = None
    log: bool = DEFAULTS["log"]
    queue_weight: float = DEFAULTS["queue_weight"]

    def __post_init__(self) -> None:
        check_options(**vars(self))
        if self.form in ("subsets", "columns") and self.penalty == "worst":
            raise InputError("The penalty worst links all users, so it needs `form='compact'`.")

    def deadline(self, bar: "GapBar | None" = None) -> "Deadline":
        """The time limit, counted from now."""
        from fastopt.support.deadline import Deadline  # which is too heavy for --help
        from fastopt.support.progress import GapLog

        return Deadline(self.seconds, GapLog() if self.log else bar)

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit
