"""The folder of tables that a run writes."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from fastopt.core.scenario import Offer, Scenario
from fastopt.output.own_files import is_own_file
from fastopt.output.tables import FORMATS, encoded, table_writer
from fastopt.output.xlsx_writer import check_rows, check_texts
from fastopt.support.atomic import PathLike, atomic_folder, expanded

SUMMARIES = ("rounds", "users", "services")
TABLES = ("lists", *SUMMARIES)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunTables:
    """The tables of one run or, each with a first column `method`, of several."""

    folder: Path
    format: str
    is_labelled: bool
    _add_lists: Callable[[pa.Table], None]

    def add_lists(self, method: str, lists: pa.Table) -> None:
        if self.is_labelled:
            label = encoded(np.zeros(len(lists), np.int32), np.array([method], dtype=object))
            lists = lists.add_column(0, "method", label)
        self._add_lists(lists)

    def write(self, name: str, by_method: Mapping[str, pd.DataFrame]) -> None:
        table = pd.concat(by_method, names=["method"]).reset_index(0, drop=not self.is_labelled)
        with table_writer(self.folder / f"{name}.{self.format}") as add:
            add(table)


@contextmanager
def run_tables(path: PathLike, format: str, is_labelled: bool) -> Iterator[RunTables]:
    """Yield the tables of a run, which appear in the folder `path` if the block succeeds."""
    with _run_folder(path, format) as draft, table_writer(draft / f"lists.{format}") as add_lists:
        yield RunTables(draft, format, is_labelled, add_lists)


@contextmanager
def _run_folder(path: PathLike, format: str) -> Iterator[Path]:
    """Yield a draft folder, which also takes the place of an earlier run in another format."""
    folder = expanded(path)
    outdated = earlier_run(folder, format)
    strays = []
    for names in _files_in_other_formats(format):
        for name in names:
            if name not in outdated and os.path.isfile(folder / name):  # noqa: PTH113
                strays.append(name)
    with atomic_folder(path, remove=outdated) as draft:
        yield draft
    if outdated:
        _log.warning("Removed an earlier run's %s from %s.", ", ".join(outdated), path)
    if strays:
        _log.warning("%s also holds %s, which this run did not write.", path, ", ".join(strays))


def earlier_run(folder: Path, format: str) -> list[str]:
    """The files of a run in another format. Only a full set is surely not somebody's input."""
    files = []
    for names in _files_in_other_formats(format):
        if all(is_own_file(folder / name) for name in names):
            files += names
    return files


def _files_in_other_formats(format: str) -> list[list[str]]:
    """For each format but this one, the names of a run's files."""
    return [[f"{table}.{other}" for table in TABLES] for other in FORMATS if other != format]


def check_fits_excel(scenario: Scenario, fill: str, runs: int) -> None:
    """Refuse, before the first round, a run whose tables Excel may not hold."""
    instance = scenario.instance
    for name, ids in (("users.xlsx", instance.user_ids), ("services.xlsx", instance.service_ids)):
        check_rows(name, runs * len(ids))
        check_texts(name, pa.array(ids, pa.large_string()))
    rows = 0
    for offer in scenario.offers():
        rows += _most_rows(offer, fill)
        check_rows("lists.xlsx", runs * rows)


def _most_rows(offer: Offer, fill: str) -> int:
    """The most places that a round's lists can have."""
    instance = offer.instance
    wanted = int(np.diff(offer.top.offsets)[offer.active].sum())
    if fill == "paper":
        return wanted
    demand = offer.top.demand
    if fill == "spare":
        demand = np.bincount(instance.service, minlength=instance.n_services)
    return min(wanted, int(np.minimum(demand, instance.capacity).sum()))
