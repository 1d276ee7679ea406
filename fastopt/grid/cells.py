"""The cells of a grid. Everything that can be checked without running one is checked here."""

import hashlib
import json
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import NamedTuple, TypeAlias, TypeVar, cast

from fastopt.core.attendance import Attendance
from fastopt.core.checksum import checksum
from fastopt.core.instance import Instance
from fastopt.core.option_records import Playing, Timing
from fastopt.core.options import CONTROLS, Ties, check_options, is_given
from fastopt.core.settings import Settings
from fastopt.generators.families import FAMILIES, Family, generate
from fastopt.grid.ceilings import ceiling_arguments
from fastopt.grid.limits import MAX_AXIS, MAX_SEED
from fastopt.grid.task import Task
from fastopt.inputs import InstanceSource, as_instance
from fastopt.inputs.ties import with_ties
from fastopt.reports.versions import versions
from fastopt.simulation.contenders import Contender, contenders_in
from fastopt.simulation.imported_method import ImportedMethod
from fastopt.support.errors import InputError, check_choice, check_whole, import_extra

Number = TypeVar("Number", int, float)
Generator: TypeAlias = Callable[..., Instance]
Sources: TypeAlias = InstanceSource | Iterable[InstanceSource] | Mapping[str, InstanceSource]
_CONTROLS = tuple(name for name in CONTROLS if name != "time_limit")


@dataclass(frozen=True, kw_only=True)
class Shared:
    """The options that all cells of a grid have in common."""

    timing: Timing
    playing: Playing
    solving: Settings
    ties: Ties
    tolerance: float
    ceiling: bool
    matched_gap: bool


class Cell(NamedTuple):
    """A row of the table. Cells that differ only in a weight that has no effect share a task."""

    place: dict[str, object]
    """Its instance, method, weight and seed."""
    settings: dict[str, object]
    """Its other columns that are known before it runs."""
    parameters: dict[str, object]
    """Those of its method."""
    task: Task
    ceiling: Task | None
    is_seed_idle: bool
    """Whether its result is sure to be the same at any other seed."""


def instances_by_name(
    sources: Sources, are_families: bool, top_n: int | None
) -> dict[str, Instance | Generator]:
    """The instances of a grid or, for families, the functions that make one from a seed."""
    named: list[tuple[str, Instance | Generator]]
    if isinstance(sources, Instance | str | os.PathLike):
        sources = [sources]
    if are_families:
        named = [_family_generator(source, top_n) for source in sources]
    elif isinstance(sources, Mapping):
        named = [(str(name), as_instance(source, top_n)) for name, source in sources.items()]
    else:
        instances = [as_instance(source, top_n) for source in sources]
        named = [(instance.name, instance) for instance in instances]
    if not named:
        raise InputError("No instance was named. fastopt instances lists the built-in ones.")
    name, count = Counter(name for name, _ in named).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} instances are called {name!r}. Change the name in an instance.toml or, "
            "in Python, pass a dict from names to instances."
        )
    return dict(named)


def _family_generator(name: object, top_n: int | None) -> tuple[str, Generator]:
    check_choice("family", name, FAMILIES)
    family = cast(Family, name)
    return family, partial(generate, family, top_n=top_n)


def axis(name: str, values: Iterable[Number]) -> list[Number]:
    """The distinct values along one axis, in the order given."""
    given = list(islice(values, MAX_AXIS + 1)) if isinstance(values, Iterable) else []
    if not given:
        raise InputError(f"The {name} (`{name}`) must be a list of at least one number.")
    if len(given) > MAX_AXIS:
        raise InputError(
            f"There are more {name} (`{name}`) than the limit of {MAX_AXIS:,}. Give fewer."
        )
    return list(dict.fromkeys(given))


def seed_axis(values: Iterable[int]) -> list[int]:
    seeds = axis("seeds", values)
    for seed in seeds:
        check_whole("A seed (`seeds`)", seed, at_least=0, at_most=MAX_SEED)
    return seeds


def cells_of(
    instances: Mapping[str, Instance | Generator],
    contenders: Sequence[Contender],
    weights: Sequence[float],
    seeds: Sequence[int],
    shared: Shared,
    are_usual: bool,
) -> Iterator[Cell]:
    """Where the contenders `are_usual`, each instance gets those that `compare` would give it."""
    for label, source in instances.items():
        by_seed = _by_seed(source, seeds, shared.ties)
        own = contenders
        if are_usual:
            is_timeline = by_seed[seeds[0]].instance.by_round is not None
            own = contenders_in(None, is_timeline or shared.timing.noise is not None)
        for contender, weight, seed in product(own, weights, seeds):
            yield _cell(label, by_seed[seed], contender, weight, seed, shared)


class _Data(NamedTuple):
    """The instance that the cells of one seed share, and what identifies it in a task's key."""

    instance: Instance
    identity: dict[str, object]
    pickled: bytes
    is_generated: bool


def _cell(
    label: str, data: _Data, contender: Contender, weight: float, seed: int, shared: Shared
) -> Cell:
    timing = _spelt_out(data.instance, replace(shared.timing, seed=seed))
    solving = contender.settings_beside(replace(shared.solving, fairness_weight=weight))
    arguments = _arguments(timing, solving, shared)
    place = {
        "instance": label,
        "method": contender.label,
        "fairness_weight": arguments["fairness_weight"],
        "seed": timing.seed,
    }
    settings = data.identity | {key: value for key, value in arguments.items() if key not in place}
    settings["constrained"] = solving.constraints is not None
    settings["generated"] = data.is_generated
    parameters = dict(contender.parameters)
    if contender.uses("queue_weight"):
        arguments["queue_weight"] = float(solving.queue_weight)
        parameters["queue_weight"] = arguments["queue_weight"]

    # The task gets only what can change its result, so that cells which are alike share it.
    if solving.constraints is not None:
        arguments["constraints"] = solving.constraints
    elif shared.playing.objective_gap and shared.solving.constraints is not None:
        arguments["constraints"] = shared.solving.constraints
    if not (contender.uses("fairness_weight") or shared.playing.objective_gap):
        del arguments["fairness_weight"]
    if shared.matched_gap:
        arguments["matched_gap"] = True
    arguments["method"] = contender.method
    if contender.parameters:
        arguments["parameters"] = contender.parameters

    ceiling = None
    if shared.ceiling:
        ceiling = _task(data, "", ceiling_arguments(data.instance, timing))
    task = _task(data, contender.label, arguments)
    is_seed_idle = not (data.is_generated or _draws_lots(contender, timing, shared))
    return Cell(place, settings, parameters, task, ceiling, is_seed_idle)


def _draws_lots(contender: Contender, timing: Timing, shared: Shared) -> bool:
    """Whether anything in a run may be random: the method, the ties, or who attends."""
    if contender.built_in is None or contender.built_in.draws_lots:
        return True
    if "random" in (shared.ties, shared.playing.user_ties):
        return True
    return timing.attendance not in (None, 1) or timing.late_share > 0 or bool(timing.noise)


def _by_seed(source: Instance | Generator, seeds: Sequence[int], ties: Ties) -> dict[int, _Data]:
    """The data for each seed. It is made only once where the seed cannot change it."""

    def data_for(seed: int) -> _Data:
        instance = source(seed=seed) if callable(source) else source
        instance = with_ties(instance, ties, seed)
        identity = {"checksum": checksum(instance), "top_n": int(instance.top_n), "ties": ties}
        pickled = pickle.dumps(instance, pickle.HIGHEST_PROTOCOL)
        return _Data(instance, identity, pickled, is_generated=callable(source))

    if callable(source) or ties == "random":
        return {seed: data_for(seed) for seed in seeds}
    return dict.fromkeys(seeds, data_for(0))


def _spelt_out(instance: Instance, timing: Timing) -> Timing:
    """The timing with its defaults filled in and in plain types, so that equal runs look equal."""
    # Each worker draws the noise for itself.
    plain = timing if timing.noise is None else replace(timing, noise=None, persistence=0)
    attendance = Attendance.of(instance, plain)
    check_options(seed=attendance.seed)
    return Timing(
        rounds=int(attendance.rounds),
        attendance=float(attendance.share) if instance.arrivals is None else None,
        late_share=float(attendance.late_share),
        seed=int(attendance.seed),
        noise=None if timing.noise is None else float(timing.noise),
        persistence=float(timing.persistence),
    )


def _arguments(timing: Timing, solving: Settings, shared: Shared) -> dict[str, object]:
    """The keywords of `run`, in the order of the table's columns."""
    if not isinstance(solving.start, str | None):
        raise InputError("In a grid, the start (`start`) must be the name of a built-in method.")
    controls = {name: getattr(solving, name) for name in _CONTROLS}
    controls |= {"noise": timing.noise, "persistence": timing.persistence}
    return {
        "seed": timing.seed,
        "rounds": timing.rounds,
        "attendance": timing.attendance,
        "late_share": timing.late_share,
        "fill": shared.playing.fill,
        "user_ties": shared.playing.user_ties,
        "tolerance": float(shared.tolerance),
        "solver": solving.solver,
        "fairness_weight": float(solving.fairness_weight),
        "penalty": solving.penalty,
        "form": solving.form,
        "time_limit": float(solving.seconds),
        "objective_gap": bool(shared.playing.objective_gap),
        # Only where given, so that the cells which were stored without them are still found.
        **{name: value for name, value in controls.items() if is_given(name, value)},
    }


def _task(data: _Data, name: str, arguments: dict[str, object]) -> Task:
    """A task whose key digests the data, the method's name, the arguments and the versions."""
    plain = {key: value for key, value in arguments.items() if not callable(value)}
    if "parameters" in plain:
        plain["parameters"] = repr(plain["parameters"])  # JSON would refuse most objects
    identity = json.dumps([data.identity, name, plain, versions()], sort_keys=True)
    key = hashlib.sha256(identity.encode()).hexdigest()
    functions = [value for value in arguments.values() if callable(value)]
    if all(isinstance(each, ImportedMethod) for each in functions):
        return Task(key, data.pickled, pickle.dumps(arguments), is_repeatable=not functions)
    # Plain pickle sends a function by name, which means nothing outside its script or notebook.
    cloudpickle = import_extra("cloudpickle", "cluster", "A function of your own in bench")
    try:
        return Task(key, data.pickled, cloudpickle.dumps(arguments), is_repeatable=False)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"Cannot send {name} to a worker: {error}. "
            "Have your function open its files, locks and connections itself."
        ) from error
