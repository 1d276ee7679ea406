"""Writing an instance as a folder that loads back as the same instance."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from fastopt.arrays import Ids, Ints, positions_within
from fastopt.atomic import PathLike, atomic_folder
from fastopt.errors import InputError
from fastopt.inputs.folder import ARRIVALS, CAPACITIES, FORMAT_VERSION, MANIFEST, RATINGS
from fastopt.inputs.ids import BLANK, as_text
from fastopt.instance import Instance


def save(instance: Instance, folder: PathLike) -> None:
    """Write the instance into a folder, in place of any instance there. Other files stay."""
    texts = pa.concat_arrays([as_text(instance.user_ids), as_text(instance.service_ids)])
    quote = pc.any(pc.match_substring_regex(texts, r'[",\r\n]')).as_py()
    with atomic_folder(folder) as draft:
        (draft / MANIFEST).write_text(_manifest(instance), encoding="utf-8")
        _write_csv(_ratings(instance), draft / RATINGS, quote)
        capacities = {"service": as_text(instance.service_ids), "capacity": instance.capacity}
        _write_csv(pa.table(capacities), draft / CAPACITIES, quote)
        if instance.arrivals is not None:
            _write_csv(_arrivals(instance.arrivals, instance.user_ids), draft / ARRIVALS, quote)
    if instance.arrivals is None:
        _remove(Path(folder, ARRIVALS))


def _manifest(instance: Instance) -> str:
    return (
        f"format_version = {FORMAT_VERSION}\n"
        f"name = {_toml_string(instance.name)}\n"
        f"description = {_toml_string(instance.description)}\n"
        f"top_n = {instance.top_n}\n"
        "verbatim_ids = true\n"
    )


def _toml_string(text: str) -> str:
    # TOML takes JSON's escapes, and needs one more.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _ratings(instance: Instance) -> pa.Table:
    lengths = np.diff(instance.offsets)
    user = np.repeat(np.arange(instance.n_users), lengths)
    columns = {
        "user": as_text(instance.user_ids).take(user),
        "service": as_text(instance.service_ids).take(instance.service),
        "rating": instance.rating,
    }
    tied = (np.diff(user) == 0) & (np.diff(instance.rating) == 0)
    if np.any(tied & (np.diff(instance.service) < 0)):  # Ids alone would not restore the order.
        columns["rank"] = positions_within(instance.offsets) + 1
    without_candidates = pa.table({"user": as_text(instance.user_ids[lengths == 0])})
    return pa.concat_tables([pa.table(columns), without_candidates], promote_options="default")


def _arrivals(arrivals: tuple[Ints, ...], user_ids: Ids) -> pa.Table:
    rounds = [users if len(users) else np.array([BLANK]) for users in arrivals]
    user = np.concatenate(rounds)
    return pa.table(
        {
            "round": np.repeat(np.arange(len(rounds)) + 1, [len(users) for users in rounds]),
            "user": as_text(user_ids).take(pa.array(user, mask=user == BLANK)),
        }
    )


def _write_csv(table: pa.Table, path: Path, quote: bool) -> None:
    # Arrow quotes either all text or none, and files without quotes are easier on the eye.
    options = arrow_csv.WriteOptions(
        include_header=False, quoting_style="needed" if quote else "none"
    )
    with path.open("wb") as file:
        file.write(f"{','.join(table.column_names)}\n".encode())
        arrow_csv.write_csv(table, file, options)


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot remove the old {path}: {error.strerror}. Delete it.") from None
