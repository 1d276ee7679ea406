"""From the arguments of `build`, `solve` and `export` to an exact problem."""

from collections.abc import Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from fastopt.analysis.model_table import MODELS
from fastopt.assignment.satisfaction import Satisfaction
from fastopt.core.attendance import Attendance
from fastopt.core.carrying import round_after
from fastopt.core.history import History
from fastopt.core.instance import Instance
from fastopt.core.options import (
    CONTROLS,
    DEFAULTS,
    PLACING,
    ModelOptions,
    is_given,
    notes_on_ignored,
)
from fastopt.core.rounds import Method, Round
from fastopt.core.settings import Settings
from fastopt.exact.problem import Past, Problem
from fastopt.inputs import InstanceSource, as_instance, read_users
from fastopt.simulation.contenders import Contender
from fastopt.simulation.run_result import Run
from fastopt.simulation.simulating import run_all
from fastopt.support.errors import InputError, check_choice
from fastopt.support.wording import worded

_EVERY_MODELS_OPTIONS = ("solver", "constraints", *CONTROLS)
_STATE_ANOTHER_MODEL = (
    "max_variance",
    "value",
    "floor",
    *PLACING,
    *MODELS["long-run"].options,
)
"""To ignore one of these would answer another question, so it is an error."""
_USED_UP = (
    "constraints",
    "start",
    "solver_options",
    "after",
    "users",
    "fixed",
    "barred",
    "keep",
    "measure",
    "groups",
)
"""Once a model is stated, these are in its cached round, or of no further use."""


class Specification:
    """One model on one instance. It is the `Context` of its problem."""

    def __init__(
        self, instance: InstanceSource, model: str, options: ModelOptions, fill: str = "spare"
    ) -> None:
        check_choice("model", model, MODELS)
        self.model, self.fill, self.settings = model, fill, Settings.among(options)
        self.options: Mapping[str, Any] = {**DEFAULTS, **options}
        self._instance = as_instance(instance, options.get("top_n"), options.get("columns"))
        given = {name for name, value in self.options.items() if value is not None}
        if not MODELS[model].is_one_round and given & {"after", "users"}:
            raise InputError(
                f"{model} plans all its rounds from the start, so it follows no history and takes "
                "no `users`. Use `model='fair-ilp'` for the next round."
            )
        for name in (name for name in _STATE_ANOTHER_MODEL if name not in MODELS[model].options):
            if is_given(name, self.options.get(name)):
                other = next(each.name for each in MODELS.values() if name in each.options)
                raise InputError(f"{model} takes no `{name}`. Use `model='{other}'`.")

    def __getstate__(self) -> dict[str, Any]:
        """A solution keeps this for its tables, which need none of the user's functions."""
        plain = {name: value for name, value in self.options.items() if name not in _USED_UP}
        return vars(self) | {"options": plain, "settings": Settings.among(plain)}

    def problem(self) -> Problem:
        kind: type[Problem] = resolve_name(f"fastopt.{MODELS[self.model].problem}")
        return kind.stated(self)

    def notes(self, problem: Problem) -> tuple[str, ...]:
        """On the options that this model ignores."""
        entry, rounds = MODELS[self.model], self.options.get("rounds")
        used = {*_EVERY_MODELS_OPTIONS, *entry.options} - {*problem.unused_options}
        given = {"rounds": rounds, "fill": self.fill, **vars(self.settings)}
        notes = notes_on_ignored(self.model, used, **given)
        if entry.is_one_round and rounds is not None:
            return (f"{notes[0]} It solves one round: for more, use run or horizon.",)
        return (*notes, *map(worded, problem.notes))

    @cached_property
    def attendance(self) -> Attendance:
        return Attendance.among(self._instance, self.options)

    @cached_property
    def day(self) -> tuple[Instance, Round]:
        instance, attendance, past = self._instance, self.attendance, self.past(History)
        if (users := self.options.get("users")) is None:
            active = attendance.in_round(1 if past is None else past.rounds + 1)
        else:
            active = read_users(users, instance, columns=self.options.get("columns"))
        if past is not None:
            return round_after(past, instance, active, attendance.seed)
        return instance, attendance.first_round(active)

    def past(self, kind: type[Past]) -> Past | None:
        if (after := self.options.get("after")) is None:
            return None
        if not isinstance(history := getattr(after, "history", None), History | Satisfaction):
            raise InputError(
                f"after takes a Run or a Ledger, or an Assignment, and this is a "
                f"{type(after).__name__}. For a file, give fastopt.Ledger(path)."
            )
        if history.rounds and not isinstance(history, kind):
            kept, cure = ("places", "assign") if kind is History else ("top-N lists", "fair-ilp")
            raise InputError(f"That history is one of {kept}. Use `model='{cure}'`.")
        return history if isinstance(history, kind) else None

    def method(self, name: str) -> Method:
        return Contender.of(name).make(Settings())

    def run(self, method: Method) -> Run:
        options = {"fill": self.fill, "keep_lists": True}
        return run_all(self.attendance, [(Contender.of(method), Settings())], options, False)[0]
