"""From the arguments of `build`, `solve` and `export` to an exact problem."""

from dataclasses import replace
from functools import cached_property
from pkgutil import resolve_name

from fastopt.analysis.model_table import MODELS
from fastopt.assignment.satisfaction import Satisfaction
from fastopt.core.attendance import Attendance
from fastopt.core.carrying import round_after
from fastopt.core.history import History
from fastopt.core.instance import Instance
from fastopt.core.option_records import Keeping, ModelChoices, PlaceChoices, Playing, Timing
from fastopt.core.options import (
    CONTROLS,
    PLACING,
    Fill,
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
    "measure",
    "level",
    "groups",
)
"""To ignore one of these would answer another question, so it is an error."""


class Specification:
    """One model on one instance. It is the `Context` of its problem."""

    def __init__(
        self, instance: InstanceSource, model: str, options: ModelOptions, fill: Fill = "spare"
    ) -> None:
        check_choice("model", model, MODELS)
        self.model = model
        self.fill = fill
        self.settings = Settings.among(options)
        self.choices = ModelChoices.among(options)
        self.placing = PlaceChoices.among(options)
        self._timing = Timing.among(options)
        self._after = options.get("after")
        self._instance = as_instance(instance, options.get("top_n"), options.get("columns"))
        _check_options_of(model, options)

    def __getstate__(self) -> dict[str, object]:
        """A solution keeps this for its tables, which need none of the user's functions or files.

        Once a model is stated, those are in its cached round, or of no further use.
        """
        return vars(self) | {
            "settings": replace(self.settings, constraints=None, start=None, solver_options=None),
            "choices": replace(self.choices, measure=None, groups=None),
            "placing": PlaceChoices(),
            "_after": None,
        }

    def problem(self) -> Problem:
        kind: type[Problem] = resolve_name(f"fastopt.{MODELS[self.model].problem}")
        return kind.stated(self)

    def notes(self, problem: Problem) -> tuple[str, ...]:
        """On the options that this model ignores."""
        entry = MODELS[self.model]
        rounds = self._timing.rounds
        used = {*_EVERY_MODELS_OPTIONS, *entry.options} - {*problem.traits.unused_options}
        given = {"rounds": rounds, "fill": self.fill, **vars(self.settings)}
        notes = notes_on_ignored(self.model, used, **given)
        if entry.is_one_round and rounds is not None:
            return (f"{notes[0]} It solves one round: for more, use run or horizon.",)
        return (*notes, *map(worded, problem.traits.notes))

    @cached_property
    def attendance(self) -> Attendance:
        return Attendance.of(self._instance, self._timing)

    @cached_property
    def day(self) -> tuple[Instance, Round]:
        attendance = self.attendance
        past = self.past(History)
        number = 1 if past is None else past.rounds + 1
        active = None
        if self.placing.users is not None:
            active = read_users(self.placing.users, self._instance, columns=self.placing.columns)
        offer = attendance.offer(number, active)
        if past is not None:
            return round_after(past, offer.instance, offer.active, attendance.seed)
        return offer.instance, offer.round_after(None, attendance.seed)

    @property
    def round_number(self) -> int:
        """That of the round which a model of one round is about."""
        history = getattr(self._after, "history", None)
        return 1 if history is None else int(history.rounds) + 1

    def past(self, kind: type[Past]) -> Past | None:
        after = self._after
        if after is None:
            return None
        history = getattr(after, "history", None)
        if not isinstance(history, History | Satisfaction):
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
        entrants = [(Contender.of(method), Settings())]
        playing = Playing(fill=self.fill)
        keeping = Keeping(keep_lists=True)
        (result,) = run_all(self.attendance, entrants, playing, keeping, is_labelled=False)
        return result


def _check_options_of(model: str, options: ModelOptions) -> None:
    """Refuse the options that belong to another model."""
    follows_a_history = options.get("after") is not None or options.get("users") is not None
    if follows_a_history and not MODELS[model].is_one_round:
        raise InputError(
            f"{model} plans all its rounds from the start, so it follows no history and takes "
            "no `users`. Use `model='fair-ilp'` for the next round."
        )
    for name in _STATE_ANOTHER_MODEL:
        if name in MODELS[model].options or name not in options:
            continue
        if is_given(name, options.get(name)):
            other = next(each.name for each in MODELS.values() if name in each.options)
            raise InputError(f"{model} takes no `{name}`. Use `model='{other}'`.")
