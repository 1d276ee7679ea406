"""Which rows, and which businesses, are in a city."""

import difflib
from collections import Counter

import numpy as np
import pyarrow as pa

from fastopt.inputs.reviews.streaming import tables_in
from fastopt.inputs.sources import TableSource
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn, read_ids, tidied
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import CITY, SERVICE
from fastopt.inputs.tables.table import listed, quoted
from fastopt.support.arrays import Bools
from fastopt.support.display import counted
from fastopt.support.errors import InputError

_SUGGESTIONS = 5
_LIKENESS = 0.7


class CitySearch:
    """Finds one city's rows in a series of tables, and remembers the other cities it meets."""

    def __init__(self, city: str) -> None:
        self._city = city
        self._rows_by_spelling: Counter[str] = Counter()
        self._blank_rows = 0
        self._origin = ""

    def rows_in(self, columns: Columns) -> Bools:
        table = columns.table
        column = columns.find(CITY)
        if column is None:
            raise table.fault(
                f"no city column among {listed(table.names)}. "
                "Give `businesses` a table with the columns business_id and city."
            )
        cities = read_ids(table, column)
        rows = np.bincount(cities.codes[~cities.blank], minlength=len(cities.ids))
        self._rows_by_spelling.update(dict(zip(cities.ids, rows.tolist(), strict=True)))
        self._blank_rows += int(cities.blank.sum())
        self._origin = table.origin
        wanted = [n for n, name in enumerate(cities.ids) if _key(name) == _key(self._city)]
        return np.isin(cities.codes, wanted)

    def conclude(self, reading: Reading) -> None:
        """Refuse a city that no row has. Otherwise, note the rows that may belong to it too."""
        commonest_first = [name for name, _ in self._rows_by_spelling.most_common()]
        spelling_of = {_key(name): name for name in reversed(commonest_first)}
        is_found = spelling_of.pop(_key(self._city), None) is not None
        keys = difflib.get_close_matches(_key(self._city), spelling_of, _SUGGESTIONS, _LIKENESS)
        near = listed(spelling_of[key] for key in keys)
        if is_found:
            if near:
                reading.note(self._origin, f"left out the cities with similar names: {near}.")
            if self._blank_rows:
                reading.note(
                    self._origin, f"left out {counted(self._blank_rows, 'row')} with no city."
                )
            return
        if near:
            cure = f"Did you mean {near}?"
        elif commonest_first:
            cure = f"Give `city` one of {listed(commonest_first)}."
        else:
            cure = "Fill in the city column, or leave out `city`."
        raise InputError(f"{self._origin}: no row has the city {quoted(self._city)}. {cure}")


def read_businesses(source: TableSource, city: str | None, reading: Reading) -> IdColumn:
    """The services that the table lists in the city or, with no city, all that it lists."""
    search = None if city is None else CitySearch(city)
    found = []
    for table in tables_in(source, "businesses", reading):
        with Columns(table, "businesses") as columns:
            (column,) = columns.require(SERVICE)
            services = tidied(table, read_ids(columns.table, column), "service")
            wanted = ~services.blank
            if search is not None:
                wanted &= search.rows_in(columns)
        found.append(services.texts.take(services.codes[wanted]))
    if search is not None:
        search.conclude(reading)
    return IdColumn.of(pa.chunked_array(found))


def _key(city: str) -> str:
    """The city without regard to case and spacing, which vary since owners type it themselves."""
    return " ".join(city.casefold().split())
