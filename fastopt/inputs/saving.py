"""Writing an instance as a folder that loads back as the same instance."""

import hashlib
import json
import logging
import os
import tomllib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastopt.core.days import days_of, has_ratings_by_round, moments_in
from fastopt.core.instance import Instance
from fastopt.core.options import checked
from fastopt.inputs.folder import ARRIVALS, CAPACITIES, MANIFEST, RATINGS, files_of
from fastopt.inputs.loading import InstanceSource, as_instance
from fastopt.inputs.tables.ids import BLANK
from fastopt.output import encoded
from fastopt.output.csv_writer import CsvWriter
from fastopt.support.arrays import Ints, positions_within
from fastopt.support.atomic import PathLike, atomic_folder, expanded
from fastopt.support.errors import InputError

_DIGESTS = "as_saved"

_log = logging.getLogger(__name__)


@checked
def save(instance: InstanceSource, folder: PathLike) -> None:
    """Write the instance into a folder, in place of any saved there. Other files stay.

    The folder has format 1, or 2 for a timeline, and loads back as an equal instance.
    In its `instance.toml`,
    `verbatim_ids` turns off the tidying of ids, and `as_saved` has a digest of each file, so that
    no command replaces one that you have edited. Where ids alone would not restore the order, the
    ratings have the columns `rank` and `tied`.

    It refuses an instance with no candidate pair or with arrivals of no rounds, and a folder that
    holds one of the tables in another format.
    """
    instance = as_instance(instance)
    _check_can_load_back(instance, expanded(folder))
    is_by_round = has_ratings_by_round(instance)
    ratings = _ratings_by_round(instance) if is_by_round else _ratings(instance)
    tables = {RATINGS: ratings, CAPACITIES: _capacities(instance)}
    if instance.arrivals is not None and not is_by_round:
        tables[ARRIVALS] = _arrivals(instance.arrivals, instance)
    with atomic_folder(folder, remove=[f"{ARRIVALS}.csv"]) as draft:
        for part, table in tables.items():
            with (draft / f"{part}.csv").open("wb") as file:
                CsvWriter(file).add(table)
        digests = "".join(f'{part} = "{_digest(draft / (part + ".csv"))}"\n' for part in tables)
        manifest = f"{_manifest(instance)}\n[{_DIGESTS}]\n{digests}"
        (draft / MANIFEST).write_text(manifest, encoding="utf-8")


def files_replaced_in(folder: Path) -> dict[Path, bool]:
    """The files that `save` would replace or remove, and whether each is as `save` wrote it."""
    try:
        manifest = tomllib.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        manifest = {}
    is_saved = manifest.get("verbatim_ids") is True and "format_version" in manifest
    replaced = {folder / MANIFEST: is_saved}
    digests = manifest.get(_DIGESTS)
    for part in (RATINGS, CAPACITIES, ARRIVALS):
        path = folder / f"{part}.csv"
        if not os.path.isfile(path):  # noqa: PTH113
            continue
        if isinstance(digests, dict):
            is_own = digests.get(part) == _digest(path)
        else:
            # Release 0.1.0 kept no digests, and none of its commands wrote arrivals.
            is_own = part != ARRIVALS
        replaced[path] = is_saved and is_own
    return replaced


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _check_can_load_back(instance: Instance, folder: Path) -> None:
    if instance.rules is not None and instance.rules.fault:
        _log.warning("The rules were not saved. %s", instance.rules.fault)
    periods = instance.periods
    if not (len(instance.rating) or (periods is not None and periods["ratings"].any())):
        raise InputError("Cannot save an instance with no candidate pair. Add a rating above 0.")
    if instance.arrivals is not None and not instance.arrivals:
        raise InputError("Cannot save arrivals with no rounds. Add a round, or make them None.")
    if not os.path.isdir(folder):  # noqa: PTH112
        return
    for part in (RATINGS, CAPACITIES, ARRIVALS):
        for path in files_of(folder, part):
            if path.name != f"{part}.csv":
                raise InputError(
                    f"Cannot save into {folder}: {path.name} would be taken for part of the "
                    "instance. Move it, or choose another folder."
                )


def _manifest(instance: Instance) -> str:
    by_round = instance.by_round
    settings = (
        f"format_version = {1 if by_round is None else 2}\n"
        f"name = {_toml_string(instance.name)}\n"
        f"description = {_toml_string(instance.description)}\n"
        f"top_n = {instance.top_n}\n"
        "verbatim_ids = true\n"
    )
    if by_round is None:
        return settings
    return (
        f'{settings}period = "round"\nlabels = [{", ".join(map(_toml_string, by_round.labels))}]\n'
    )


def _toml_string(text: str) -> str:
    # TOML takes JSON's escapes, and needs one more.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _ratings_by_round(instance: Instance) -> pa.Table:
    """The rows of each round under its number, and then the users who never attend."""
    days = list(days_of(instance))
    has_ranks = any(map(_needs_ranks, days))
    arrivals = instance.arrivals or ()
    tables = []
    for number, day in enumerate(days, start=1):
        table = _ratings(day, has_ranks)
        plain = [
            column.cast(pa.string()) if pa.types.is_dictionary(column.type) else column
            for column in table.columns
        ]
        table = pa.table([np.full(len(table), number), *plain], ["round", *table.column_names])
        moments = moments_in(instance, number)
        if moments is not None:
            user = pc.index_in(table["user"], pa.array(day.user_ids, pa.string()))
            table = table.append_column("moment", pc.take(moments[arrivals[number - 1]], user))
        tables.append(table)
    never = np.delete(instance.user_ids, np.concatenate(arrivals))
    tables.append(pa.table({"user": pa.array(never, pa.string())}))
    return pa.concat_tables(tables, promote_options="default")


def _needs_ranks(instance: Instance) -> bool:
    """Whether ids alone would not restore the order, or would pass off the user's own as a tie."""
    user = np.repeat(np.arange(instance.n_users), np.diff(instance.offsets))
    equal = (np.diff(user) == 0) & (np.diff(instance.rating) == 0)
    return bool(np.any(equal & ((np.diff(instance.service) < 0) | ~instance.tied[1:])))


def _ratings(instance: Instance, has_ranks: bool = False) -> pa.Table:
    lengths = np.diff(instance.offsets)
    user = np.repeat(np.arange(instance.n_users), lengths)
    columns = {
        "user": encoded(user, instance.user_ids),
        "service": encoded(instance.service, instance.service_ids),
        "rating": instance.rating,
    }
    tied = instance.tied
    empty = instance.empty_categories
    if has_ranks or _needs_ranks(instance) or empty is not None:
        columns["rank"] = positions_within(instance.offsets) + 1
        if tied.any():
            columns["tied"] = tied.astype(np.int8)
    if empty is not None:
        columns["empty_categories"] = empty
    without_candidates = pa.table(
        {"user": encoded(np.flatnonzero(lengths == 0), instance.user_ids)}
    )
    return pa.concat_tables([pa.table(columns), without_candidates], promote_options="default")


def _capacities(instance: Instance) -> pa.Table:
    services = encoded(np.arange(instance.n_services), instance.service_ids)
    table = pa.table({"service": services, "capacity": instance.capacity})
    if instance.rules is not None:
        for name, column in instance.rules.table().items():
            table = table.append_column(name, pa.array(column))
    if instance.by_round is None or instance.by_round.capacities is None:
        return table
    round, service, capacity = instance.by_round.capacity_rows()
    dated = table.take(service).set_column(1, "capacity", pa.array(capacity))
    usual = table.add_column(0, "round", pa.nulls(len(table), pa.int64()))
    return pa.concat_tables([usual, dated.add_column(0, "round", pa.array(round + 1))])


def _arrivals(arrivals: tuple[Ints, ...], instance: Instance) -> pa.Table:
    rounds = [users if len(users) else np.array([BLANK]) for users in arrivals]
    table = pa.table(
        {
            "round": np.repeat(np.arange(len(rounds)) + 1, [len(users) for users in rounds]),
            "user": encoded(np.concatenate(rounds), instance.user_ids),
        }
    )
    by_round = (moments_in(instance, number) for number in range(1, len(rounds) + 1))
    moments = [own[users] for own, users in zip(by_round, rounds, strict=True) if own is not None]
    if len(moments) < len(rounds):
        return table
    return table.append_column("moment", pa.array(np.concatenate(moments)))
