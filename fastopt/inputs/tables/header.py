"""A table's header under the user's options: which columns they name, and how to name others."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import IGNORE, PRESENT_VALUE, ROLES_OF, USER, Role, key_of
from fastopt.inputs.tables.table import Table, listed, quoted

Proposal: TypeAlias = Mapping[Role, Iterable[int | str]]
"""For each role, its columns or values."""

_LONGEST_PASTED = 80


class Header:
    """The columns to be ignored are dropped from `table`, and the parts of a name are joined.

    Attributes:
        written: The names as the file has them.
        origins: For each column of `table`, its positions in the file.
        named: For each role that an option gives, its columns in `table`.
        ignored: Positions in the file.
    """

    def __init__(self, table: Table, what: str) -> None:
        table = replace(table, what=what)
        self._file, self._what, self.written = table, what, [*table.names]
        self.origins = [[k] for k in range(len(table.names))]
        named = self._named_in_file()
        self.ignored = named.pop(IGNORE.name, [])
        parts = named.get(USER.name, [])
        gone = {*self.ignored, *parts[1:]}
        self.origins = [
            parts if own == parts[:1] else own for own in self.origins if own[0] not in gone
        ]
        if self.ignored and not self.origins:
            raise table.fault("every column is to be ignored. Leave out those options.")
        position = {own[0]: k for k, own in enumerate(self.origins)}
        self.named = {
            role: [position[k] for k in own if k not in gone] for role, own in named.items()
        }
        self.table = replace(
            table,
            names=[" + ".join(self.written[k] for k in own) for own in self.origins],
            columns=[self._joined(own) for own in self.origins],
            codes=[table.codes[own[0]] for own in self.origins] if table.codes else (),
        )

    def options(self, proposal: Proposal) -> list[tuple[str, str]]:
        """Pairs of `table.role` and header."""
        return [
            (f"{self._what}.{role.name}", text)
            for role, own in proposal.items()
            for each in own
            for text in ([each] if isinstance(each, str) else map(self._spelt, self.origins[each]))
        ]

    def problem(self, cause: str, proposal: Proposal, flags: Sequence[str] = ()) -> Problem:
        return Problem(self._file.origin, cause, self.options(proposal), flags)

    def ambiguity(self, role: Role, columns: Sequence[int]) -> Problem:
        names = listed(self.written[self.origins[column][0]] for column in columns)
        return self.problem(
            f"the columns {names} could each be the {role.name}.", {role: columns[:1]}
        )

    def _named_in_file(self) -> dict[str, list[int]]:
        reading, roles = self._file.reading, ROLES_OF[self._what]
        named = {role.name: self._by_option(role) for role in roles if role is not PRESENT_VALUE}
        for role in roles:
            if (header := reading.shorthand(role)) and (found := self._headed(header)):
                reading.heeded.add(f"{role.name}_column")
                if not named[role.name] and found[0] not in chain(*named.values()):
                    named[role.name] = [self._one_of(found, role)]
        every = [*chain(*named.values())]
        for twice in {column for column in every if every.count(column) > 1}:
            raise self._file.fault(
                f"the column {quoted(self.written[twice])} is named twice, and can serve only "
                "once. Leave out one of the options."
            )
        return named

    def _by_option(self, role: Role) -> list[int]:
        columns = []
        for header in self._file.reading.named(self._what, role):
            if found := self._headed(header):
                columns += found if role is IGNORE else [self._one_of(found, role)]
                continue
            close = difflib.get_close_matches(header, self.written, n=1)
            columns += (likely := [self.written.index(name) for name in close])
            cause = (
                f"no column {quoted(header)} among {listed(filter(None, self.written))}. "
                f"Leave out that {self._what}.{role.name}."
            )
            self._file.reading.problems.add(self.problem(cause, {role: likely}))
        return columns

    def _one_of(self, found: list[int], role: Role) -> int:
        if len(found) > 1:
            self._file.reading.problems.add(self.ambiguity(role, found))
        return found[0]

    def _headed(self, header: str) -> list[int]:
        """By header, by an export's code for it, by position as `#2`, or by a loose spelling."""
        for names in (self.written, self._file.codes, self._positions()):
            if found := [k for k, name in enumerate(names) if name == header]:
                return found
        key = key_of(header)
        return [k for k, name in enumerate(self.written) if key and key_of(name) == key]

    def _positions(self) -> list[str]:
        has_index = self._file.delimiter is None and self.written[:1] == [""]
        return [f"#{k + 1 - has_index}" for k in range(len(self.written))]

    def _spelt(self, origin: int) -> str:
        """By position, where the header would not do on a command line."""
        name = self.written[origin]
        is_fit = 0 < len(name) <= _LONGEST_PASTED and name.isprintable()
        return name if is_fit and self.written.count(name) == 1 else self._positions()[origin]

    def _joined(self, parts: list[int]) -> pa.ChunkedArray:
        if len(parts) == 1:
            return self._file.columns[parts[0]]
        words = [read_ids(self._file, part).by_row.fill_null("") for part in parts]
        joined = pc.binary_join_element_wise(*(each.cast(pa.string()) for each in words), " ")
        return pa.chunked_array([pc.utf8_trim(joined, " ")])
