"""The cells of a grid. Everything that can be checked without running one is checked here."""

import hashlib
import json
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple, TypeAlias, TypeVar

from fastopt.core.attendance import Attendance
from fastopt.core.checksum import checksum
from fastopt.core.instance import Instance
from fastopt.core.options import CONTROLS, Ties, check_options, is_given
from fastopt.core.settings import Settings
from fastopt.generators.families import FAMILIES, generate
from fastopt.grid.ceilings import ceiling_arguments
from fastopt.grid.limits import MAX_AXIS, MAX_SEED
from fastopt.grid.task import Task
from fastopt.inputs import InstanceSource, as_instance
from fastopt.inputs.ties import with_ties
from fastopt.reports.versions import versions
from fastopt.simulation.contenders import Contender
from fastopt.simulation.imported_method import ImportedMethod
from fastopt.support.errors import InputError, check_choice, check_whole, import_extra

Number = TypeVar("Number", int, float)
Generator: TypeAlias = Callable[..., Instance]
Sources: TypeAlias = InstanceSource | Iterable[InstanceSource] | Mapping[str, InstanceSource]
_CONTROLS = tuple(name for name in CONTROLS if name != "time_limit")


class Cell(NamedTuple):
    """A row of the table. Cells that differ only in a weight that has no effect share a task."""

    place: dict[str, Any]
    settings: dict[str, Any]
    task: Task
    ceiling: Task | None
    is_seed_idle: bool
    """Whether it is sure to be the same at any other seed."""


def instances_by_name(
    sources: Sources, are_families: bool, top_n: int | None
) -> dict[str, Instance | Generator]:
    named: list[tuple[str, Instance | Generator]]
    if isinstance(sources, Instance | str | os.PathLike):
        sources = [sources]
    if are_families:
        families: list[Any] = list(sources)
        for family in families:
            check_choice("family", family, FAMILIES)
        named = [(family, partial(generate, family, top_n=top_n)) for family in families]
    elif isinstance(sources, Mapping):
        named = [(str(name), as_instance(source, top_n)) for name, source in sources.items()]
    else:
        named = [(each.name, each) for each in (as_instance(source, top_n) for source in sources)]
    if not named:
        raise InputError("No instance was named. fastopt instances lists the built-in ones.")
    name, count = Counter(name for name, _ in named).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} instances are called {name!r}. Change the name in an instance.toml or, "
            "in Python, pass a dict from names to instances."
        )
    return dict(named)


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
    options: Mapping[str, Any],
) -> Iterator[Cell]:
    for label, source in instances.items():
        by_seed = _by_seed(source, seeds, options["ties"])
        for contender, weight, seed in product(contenders, weights, seeds):
            instance, data, packed = by_seed[seed]
            given = {**options, "fairness_weight": weight, "seed": seed, **contender.options}
            arguments, name, method = _arguments(instance, given), contender.label, contender.method
            place = {"instance": label, "method": name}
            place |= {key: arguments[key] for key in ("fairness_weight", "seed")}
            settings = data | {k: v for k, v in arguments.items() if k not in place}
            if (constraints := contender.settings_among(options).constraints) is not None:
                arguments["constraints"] = constraints
            if not (contender.uses("fairness_weight") or arguments["objective_gap"]):
                del arguments["fairness_weight"]
            settings["constrained"] = "constraints" in arguments
            settings["generated"], ceiling = callable(source), None
            if options["ceiling"]:
                ceiling = _task(packed, data, "", ceiling_arguments(instance, arguments))
            if options["matched_gap"]:
                arguments["matched_gap"] = True
            task = _task(packed, data, name, arguments | {"method": method})
            yield Cell(place, settings, task, ceiling, _is_seed_idle(contender, settings))


def _is_seed_idle(contender: Contender, settings: Mapping[str, Any]) -> bool:
    has_lots = (
        contender.built_in is None or contender.built_in.draws_lots,
        "random" in (settings["ties"], settings["user_ties"]),
        settings["attendance"] not in (None, 1),
        settings["late_share"],
        settings["generated"],
    )
    return not any(has_lots)


def _by_seed(
    source: Instance | Generator, seeds: Sequence[int], ties: Ties
) -> dict[int, tuple[Instance, dict[str, Any], bytes]]:
    """Each seed's instance, what identifies it, and its pickle. Seeds share what they can."""

    def made(seed: int) -> tuple[Instance, dict[str, Any], bytes]:
        instance = with_ties(source(seed=seed) if callable(source) else source, ties, seed)
        data = {"checksum": checksum(instance), "top_n": int(instance.top_n), "ties": ties}
        return instance, data, pickle.dumps(instance, pickle.HIGHEST_PROTOCOL)

    if callable(source) or ties == "random":
        return {seed: made(seed) for seed in seeds}
    return dict.fromkeys(seeds, made(0))


def _arguments(instance: Instance, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `run`, defaults spelt out and types made plain, so that equal runs look equal."""
    attendance, solving = Attendance.among(instance, options), Settings.among(options)
    check_options(seed=attendance.seed)
    if not isinstance(solving.start, str | None):
        raise InputError("In a grid, the start (`start`) must be the name of a built-in method.")
    return {
        "seed": int(attendance.seed),
        "rounds": int(attendance.rounds),
        "attendance": float(attendance.share) if instance.arrivals is None else None,
        "late_share": float(attendance.late_share),
        "fill": options.get("fill", "spare"),
        "user_ties": options.get("user_ties", "id"),
        "tolerance": float(options["tolerance"]),
        "solver": solving.solver,
        "fairness_weight": float(solving.fairness_weight),
        "penalty": solving.penalty,
        "form": solving.form,
        "time_limit": float(solving.seconds),
        "objective_gap": bool(options.get("objective_gap")),
        # Only where given, so that the cells which were stored without them are still found.
        **{name: value for name in _CONTROLS if is_given(name, value := getattr(solving, name))},
    }


def _task(instance: bytes, data: dict[str, Any], name: str, arguments: dict[str, Any]) -> Task:
    plain = {key: value for key, value in arguments.items() if not callable(value)}
    identity = json.dumps([data, name, plain, versions()], sort_keys=True)
    key = hashlib.sha256(identity.encode()).hexdigest()
    functions = [value for value in arguments.values() if callable(value)]
    if all(isinstance(each, ImportedMethod) for each in functions):
        return Task(key, instance, pickle.dumps(arguments), is_repeatable=not functions)
    # Plain pickle sends a function by name, which means nothing outside its script or notebook.
    cloudpickle = import_extra("cloudpickle", "cluster", "A function of your own in bench")
    try:
        return Task(key, instance, cloudpickle.dumps(arguments), is_repeatable=False)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"Cannot send {name} to a worker: {error}. "
            "Have your function open its files, locks and connections itself."
        ) from error
