"""A table's header under the user's options: which columns they name, and how to name others."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from fastopt.inputs.tables.first_row import kind_of_first_row
from fastopt.inputs.tables.headerless import with_first_row
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import (
    CHOICE,
    HEADER,
    IGNORE,
    ONWARDS,
    PRESENT_VALUE,
    ROLES_OF,
    USER,
    Role,
    key_of,
)
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support.wording import options_to_paste

Proposal: TypeAlias = Mapping[Role, Iterable[int | str]]
"""For each role, its columns or values."""

_LONGEST_PASTED = 80


class Header:
    """A table's header, once the options have been applied to it.

    Attributes:
        table: The table without the ignored columns, and with the parts of a user's name joined.
        written: The names as the file has them.
        origins: For each column of `table`, its positions in the file.
        named: For each role that an option gives, its columns in `table`.
        ignored: The ignored columns, by position in the file.
        remark: A sentence for the table's note, if the first row may have been data.
    """

    def __init__(self, table: Table, what: str, known: Callable[[], Iterable[str]]) -> None:
        """`known` gives the ids of the other tables."""
        self._file = replace(table, what=what)
        self._what = what
        self._known = known
        self._is_proposed_as_data = False
        self.written = [*table.names]
        self.remark = ""
        self.origins = [[k] for k in range(len(table.names))]
        self._is_settled = self._is_header_settled()
        named = self._named_in_file()
        if self._starts_with_data(named):
            self._take_first_row()
        table = self._file
        self.ignored = named.pop(IGNORE.name, [])
        # A user's name may be in several columns. The first of them stands for all.
        name_parts = named.get(USER.name, [])
        gone = {*self.ignored, *name_parts[1:]}
        kept = [k for k in range(len(table.names)) if k not in gone]
        self.origins = [name_parts if k in name_parts else [k] for k in kept]
        if self.ignored and not self.origins:
            raise table.fault("every column is to be ignored. Leave out those options.")
        position = {origin: column for column, origin in enumerate(kept)}
        self.named = {
            role: [position[k] for k in own if k not in gone] for role, own in named.items()
        }
        self.table = replace(
            table,
            names=[" + ".join(self.written[k] for k in own) for own in self.origins],
            columns=[self._joined(own) for own in self.origins],
            codes=[table.codes[k] for k in kept] if table.codes else (),
        )

    def options(self, proposal: Proposal) -> list[tuple[str, str]]:
        """The proposal as options, which are pairs of `table.role` and header."""
        options = []
        for role, proposed in proposal.items():
            key = f"{self._what}.{role.name}"
            for each in proposed:
                if isinstance(each, str):
                    options.append((key, each))
                else:
                    options += [(key, self._spelt(origin)) for origin in self.origins[each]]
        return options

    def problem(self, cause: str, proposal: Proposal, flags: Sequence[str] = ()) -> Problem:
        """A problem of this table, with the options for the proposal.

        Columns are proposed by number if their first cells are data, which a name would lose.
        """
        if not self._is_proposed_as_data and self.shows_data(proposal):
            self._is_proposed_as_data = True
            proposal = {**proposal, HEADER: ["no"]}
        return Problem(self._file.origin, cause, self.options(proposal), flags)

    def shows_data(self, proposal: Proposal) -> bool:
        """Whether the first row is data, if the columns have these roles."""
        roles = {
            role: [k for each in own if isinstance(each, int) for k in self.origins[each]]
            for role, own in proposal.items()
            if role is not IGNORE
        }
        if self._is_settled or not any(roles.values()):
            return False
        return kind_of_first_row(self._file, roles, self._known) == "data"

    def ambiguity(self, role: Role, columns: Sequence[int]) -> Problem:
        names = listed(self.written[self.origins[column][0]] for column in columns)
        return self.problem(
            f"the columns {names} could each be the {role.name}.", {role: columns[:1]}
        )

    def _is_header_settled(self) -> bool:
        """Whether the format or an option settles the header, as naming a column by it does."""
        table = self._file
        if table.delimiter is None or table.codes or table.reading.setting(self._what, HEADER):
            return True
        roles = (role for role in ROLES_OF[self._what] if role is not PRESENT_VALUE)
        headers = table.reading.headers(self._what, *roles)
        return any(self._headed(header) for header in headers if not self._is_position(header))

    def _is_position(self, header: str) -> bool:
        is_numbered = header in self._positions() or ONWARDS.fullmatch(header) is not None
        return is_numbered and header not in self.written

    def _starts_with_data(self, named: Mapping[str, list[int]]) -> bool:
        """Whether the first row is data. Naming columns only by number leaves that open."""
        table = self._file
        if table.reading.setting(self._what, HEADER) == "no":
            return table.delimiter is not None
        if self._is_settled:
            return False
        roles = {role: named[role.name] for role in ROLES_OF[self._what] if named.get(role.name)}
        roles.pop(IGNORE, None)
        said = table.reading.header
        if not self._is_named_by_number(roles) and said is not False:
            return False
        kind = kind_of_first_row(table, roles, self._known)
        if kind != "either":
            return kind == "data"
        if said is None:
            table.reading.problems.add(self._doubt_about_first_row())
            raise table.reading.problems.error()
        if said:
            self.remark = f"{table.unit} {table.header_place} is the header, as `header=True` says."
        return not said

    def _doubt_about_first_row(self) -> Problem:
        table = self._file
        key = f"{self._what}.{HEADER.name}"
        yes, no = (options_to_paste([(key, answer)]) for answer in HEADER.answers)
        cause = (
            f"cannot tell whether {listed(name for name in self.written if name)} is a header. "
            "If it is, give `header=True`. If it is data, give `header=False`. "
            f"To say so of this table alone, give {yes} or {no}."
        )
        return Problem(f"{table.origin}, {table.unit} {table.header_place}", cause)

    def _is_named_by_number(self, roles: Iterable[Role]) -> bool:
        return any(map(self._is_position, self._file.reading.headers(self._what, *roles)))

    def _take_first_row(self) -> None:
        self.written = self._positions()
        self._file = with_first_row(self._file, [*self.written])
        self._is_settled = True
        start = f"{self._file.unit} {self._file.header_place}"
        self.remark = f"it has no header, so its rows start at {start}."

    def _named_in_file(self) -> dict[str, list[int]]:
        """For each role, the positions in the file that `columns` or a shorthand names."""
        reading = self._file.reading
        roles = ROLES_OF[self._what]
        named = {role.name: self._by_option(role) for role in roles if role is not PRESENT_VALUE}
        for role in roles:
            header = reading.shorthand(role)
            found = self._headed(header) if header else []
            if found:
                reading.heeded.add(f"{role.name}_column")
                if not named[role.name] and found[0] not in chain(*named.values()):
                    named[role.name] = [self._one_of(found, role)]
        every = list(chain(*named.values()))
        repeated = {column for column in every if every.count(column) > 1}
        if repeated:
            twice = next(iter(repeated))
            raise self._file.fault(
                f"the column {quoted(self.written[twice])} is named twice, and can serve only "
                "once. Leave out one of the options."
            )
        return named

    def _by_option(self, role: Role) -> list[int]:
        """The positions in the file that `columns` names for the role."""
        columns = []
        for header in self._file.reading.named(self._what, role):
            if role in (CHOICE, IGNORE) and (onwards := self._onwards(header)):
                columns += onwards
            elif found := self._headed(header):
                columns += found if role is IGNORE else [self._one_of(found, role)]
            else:
                columns += self._propose_instead_of(header, role)
        return columns

    def _propose_instead_of(self, header: str, role: Role) -> list[int]:
        """Record that no column has this header, and return the closest one, if any is close."""
        close = difflib.get_close_matches(header, self.written, n=1)
        likely = [self.written.index(name) for name in close]
        cause = (
            f"no column {quoted(header)} among {listed(filter(None, self.written))}. "
            f"Leave out that {self._what}.{role.name}."
        )
        self._file.reading.problems.add(self.problem(cause, {role: likely}))
        return likely

    def _onwards(self, header: str) -> list[int]:
        """The columns that the likes of `#2-` stand for."""
        start = ONWARDS.fullmatch(header)
        if start is None or f"#{start[1]}" not in self._positions():
            return []
        return [*range(self._positions().index(f"#{start[1]}"), len(self.written))]

    def _one_of(self, found: list[int], role: Role) -> int:
        if len(found) > 1:
            self._file.reading.problems.add(self.ambiguity(role, found))
        return found[0]

    def _headed(self, header: str) -> list[int]:
        """The columns with this header, export code, position (as `#2`) or loose spelling."""
        for names in (self.written, self._file.codes, self._positions()):
            if found := [k for k, name in enumerate(names) if name == header]:
                return found
        key = key_of(header)
        return [k for k, name in enumerate(self.written) if key and key_of(name) == key]

    def _positions(self) -> list[str]:
        """Each column's name by position, from `#1`. A DataFrame's nameless index is `#0`."""
        has_index = self._file.delimiter is None and self.written[:1] == [""]
        first = 0 if has_index else 1
        return [f"#{first + k}" for k in range(len(self.written))]

    def _spelt(self, origin: int) -> str:
        """A column's header, or its position where the header would not do on a command line."""
        name = self.written[origin]
        if self._is_proposed_as_data:
            return self._positions()[origin]
        is_fit = 0 < len(name) <= _LONGEST_PASTED and name.isprintable()
        return name if is_fit and self.written.count(name) == 1 else self._positions()[origin]

    def _joined(self, parts: list[int]) -> pa.ChunkedArray:
        if len(parts) == 1:
            return self._file.columns[parts[0]]
        words = [read_ids(self._file, part).by_row.fill_null("") for part in parts]
        joined = pc.binary_join_element_wise(*(each.cast(pa.string()) for each in words), " ")
        return pa.chunked_array([pc.utf8_trim(joined, " ")])
