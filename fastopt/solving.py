"""One exact solve."""

from dataclasses import asdict, dataclass
from typing import Any, Unpack

import pandas as pd

from fastopt.attendance import Attendance
from fastopt.errors import check_choice
from fastopt.history import History
from fastopt.instance import Instance
from fastopt.lists import FILL_RULES
from fastopt.methods import make_method
from fastopt.play import play
from fastopt.proof import Proof
from fastopt.rounds import Round
from fastopt.settings import Settings, SolverOptions

MODELS = ("ilp", "fair-ilp")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Proof):
    """A proof, with the answer that it is about. Without an answer, its figures are None."""

    model: str
    quality: float | None = None
    variance: float | None = None
    lists: pd.DataFrame | None = None

    def summary(self) -> dict[str, Any]:
        names = (
            "model status objective bound gap quality variance seconds solver solver_status note"
        )
        return {name: getattr(self, name) for name in names.split()}

    def __repr__(self) -> str:
        shown = {name: value for name, value in self.summary().items() if value not in (None, "")}
        return pd.Series(shown).to_string()


def solve(
    instance: Instance,
    model: str = "ilp",
    *,
    top_n: int | None = None,
    attendance: float | None = None,
    seed: int = 0,
    fill: str = "spare",
    **options: Unpack[SolverOptions],
) -> Solution:
    """Solve the first round exactly."""
    check_choice("model", model, MODELS)
    check_choice("fill rule", fill, FILL_RULES)
    instance = instance.with_top_n(top_n)
    active = next(iter(Attendance.of(instance, 1, attendance, seed=seed)))
    round = Round(History.empty(instance.top_pairs()), instance.capacity, active, seed)
    played = play(instance, make_method(model, Settings(**options)), round, fill)
    outcome = played.outcome
    assert outcome.allocation.proof is not None
    return Solution(
        **asdict(outcome.allocation.proof),
        model=model,
        quality=outcome.quality,
        variance=outcome.variance,
        lists=played.lists.frame(),
    )
