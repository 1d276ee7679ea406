"""The rules of `assign`, as columns beside the capacities."""

import re
from collections import Counter

import numpy as np

from fastopt.core.rules import LABEL_SEPARATOR, Rules
from fastopt.inputs.tables.columns import Columns
from fastopt.inputs.tables.ids import IdColumn, read_ids
from fastopt.inputs.tables.number_columns import read_counts, refuse
from fastopt.inputs.tables.problems import error_of
from fastopt.inputs.tables.roles import (
    CLASH,
    CONVERSION_RATE,
    MINIMUM,
    POOL,
    POOL_CAPACITY,
    Role,
    key_of,
)
from fastopt.inputs.tables.table import listed, quoted
from fastopt.support.arrays import Floats, Ids, Ints
from fastopt.support.errors import InputError

RULES = (MINIMUM, CLASH, POOL_CAPACITY, POOL)
_BLANKS = {"", "-", "n/a", "#n/a", "na", "nan", "none", "no"}


class RuleColumns:
    """A table's columns of rules. A fault in them is kept for `assign`, which alone needs them."""

    def __init__(self, columns: Columns) -> None:
        called = {role: columns.called(role) for role in RULES}
        found = {role: own for role, own in called.items() if own}
        self._table = columns.table
        self._column = {role: columns.take(role, *own) for role, own in found.items()}
        self._doubts = [columns.ambiguity(role, own) for role, own in found.items() if len(own) > 1]
        if found:
            names = listed(columns.names[column] for column in sorted(self._column.values()))
            columns.remark(f"only assign obeys {names}.")
        labels = self._labels_if_readable() if CLASH in found else []
        if labels:
            columns.remark(f"the clash labels are {listed(labels)}.")
        columns.warn_of_likely(*RULES, CONVERSION_RATE)

    def read(self, services: IdColumn, seats: Floats) -> Rules | None:
        """The rules for each of `services.ids`, or None if the table has no column for any."""
        if not self._column:
            return None
        try:
            if self._doubts:
                raise error_of(self._doubts)
            return self._rules(services, seats)
        except InputError as error:
            return Rules.none(len(services.ids), fault=str(error))

    def _rules(self, services: IdColumn, seats: Floats) -> Rules:
        table = self._table
        minimum = np.nan_to_num(self._counts(MINIMUM)).astype(np.int64)
        is_out_of_reach = (minimum > seats) & (seats > 0)
        if is_out_of_reach.any():
            shut = listed(services.ids[services.codes[is_out_of_reach]])
            table.note(
                f"warning: the minimum of {shut} is above the capacity, so assign closes it."
            )
        labels = self._labels()
        pools = _spelt_alike([[text] for text in self._texts(POOL)])
        clash = np.array([LABEL_SEPARATOR.join(sorted(set(own))) for own in labels], dtype=object)
        pool = np.array(["".join(own) for own in pools], dtype=object)
        by_row = minimum, clash, pool, self._pool_capacities(pool)
        _, first = np.unique(services.codes, return_index=True)
        earlier = first[services.codes]
        differs = np.any([each != each[earlier] for each in by_row], axis=0)
        if differs.any():
            row = int(differs.argmax())
            name = quoted(services.ids[services.codes[row]])
            raise table.fault(f"service {name} has two sets of rules. Keep one.", earlier[row], row)
        if not table.reading.verbatim_ids:
            for kind, rows in (("clash label", labels), ("pool", pools)):
                for slip in _likely_slips(kind, [rows[row] for row in first], services.ids):
                    table.note(f"warning: {slip}")
        return Rules(*by_row).of_services(first)

    def _pool_capacities(self, pool: Ids) -> Ints:
        """The capacity of each row's pool. One row of each pool is enough to give it."""
        table = self._table
        given = self._counts(POOL_CAPACITY)
        is_given = ~np.isnan(given)
        if POOL_CAPACITY in self._column:
            column = self._column[POOL_CAPACITY]
            cure = "Name one in the column 'pool'."
            refuse(table, column, is_given & (pool == ""), f"has no pool. {cure}")
        row_of: dict[str, int] = {}
        for row in np.flatnonzero(is_given).tolist():
            first = row_of.setdefault(pool[row], row)
            if given[first] != given[row]:
                message = f"pool {quoted(pool[row])} has two capacities. Keep one."
                raise table.fault(message, first, row)
        for row, name in enumerate(pool):
            if name and name not in row_of:
                cure = "Give it in the column 'pool_capacity'."
                raise table.fault(f"pool {quoted(name)} has no capacity. {cure}", row)
        return np.array([given[row_of[name]] if name else 0 for name in pool], np.int64)

    def _labels_if_readable(self) -> list[str]:
        try:
            return sorted({label for own in self._labels() for label in own})
        except InputError:
            return []

    def _labels(self) -> list[list[str]]:
        return _spelt_alike([re.split("[;,|\n]", text) for text in self._texts(CLASH)])

    def _counts(self, role: Role) -> Floats:
        if role not in self._column:
            return np.full(len(self._table), np.nan)
        return read_counts(self._table, self._column[role])

    def _texts(self, role: Role) -> list[str]:
        if role not in self._column:
            return [""] * len(self._table)
        cells = read_ids(self._table, self._column[role]).without_float_tails()
        return list(np.append(cells.ids, "")[cells.codes])


def _likely_slips(kind: str, rows: list[list[str]], services: Ids) -> list[str]:
    """Warnings of labels or pools that are valid, but seldom do what their writer meant."""
    counts = Counter(name for own in rows for name in set(own))
    ids = {*map(str.casefold, services)}
    spellings = Counter(map(key_of, counts))
    like_ids = sorted(name for name in counts if name.casefold() in ids)
    twins = sorted((name for name in counts if spellings[key_of(name)] > 1), key=key_of)
    alone = sorted({name for name in counts if counts[name] == 1} - {*like_ids, *twins})
    effect = "ties it to no other" if kind == "pool" else "keeps it from no other"
    slips = (
        (like_ids, f"is the id of a service. A {kind} is a name that all its services must have."),
        (twins, "differs from another only in punctuation, and counts apart. Spell them alike."),
        (alone, f"is given to only one service, and so {effect}. Check its spelling."),
    )
    return [
        f"{'each' if len(names) > 1 else 'the'} {kind} {listed(names)} {slip}"
        for names, slip in slips
        if names
    ]


def _spelt_alike(rows: list[list[str]]) -> list[list[str]]:
    """Each row's labels without blanks, and in one spelling.

    `Mon` and `mon` are one label, since a missed clash would go unnoticed.
    """
    tidy = [
        [" ".join(text.split()) for text in row if text.strip().casefold() not in _BLANKS]
        for row in rows
    ]
    spelling = {text.casefold(): text for text in sorted({t for row in tidy for t in row})}
    return [[spelling[text.casefold()] for text in row] for row in tidy]
