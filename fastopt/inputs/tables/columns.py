"""Which column has which role. Every table's reader asks here, and here each is accounted for."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

import pyarrow as pa

from fastopt.core.instance import ColumnUse
from fastopt.inputs.tables.accounting import MOST_COLUMNS_SHOWN, note_on_columns
from fastopt.inputs.tables.answers import OWN_ANSWERS, are_yes_and_no
from fastopt.inputs.tables.guessing import could_be, guess_columns
from fastopt.inputs.tables.header import Header, Proposal
from fastopt.inputs.tables.headerless import is_number, with_first_row
from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import IGNORE, TIME, USER, Role
from fastopt.inputs.tables.samples import SampledTable
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support.wording import options_to_paste


class Columns(SampledTable):
    """The roles of one table's columns. They are settled inside a `with` block.

    A column gets a role from an option, from a documented name, or from a reader that knows the
    shape. When the block ends, its problems become one error, or else the table gets its note.
    Columns count as in `table`, which is that of the `Header`.
    `known` gives the ids that the other tables have. By default those are the known spellings.
    """

    def __init__(
        self, table: Table, what: str, known: Callable[[], Iterable[str]] | None = None
    ) -> None:
        super().__init__(table)
        self.what = what
        self.reading = table.reading
        self._roles: dict[int, str] = {}  # by position in the file
        self._remarks: list[str] = []
        self._warnings: list[str] = []
        self._warned_of: set[int] = set()
        self._known = known or self.reading.known_texts
        self._exit = ExitStack()
        self.respondents: IdColumn | None = None
        """Each row's user, in a table that has a row for each."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.reading.problems.together())
            self._header = Header(self.table, self.what, self._known)
            self._exit = stack.pop_all()
        self.table = self._header.table
        self.remark(self._header.remark)
        self._roles = dict.fromkeys(self._header.ignored, IGNORE.name)
        for column in self.named(TIME):  # It is read only if a row is repeated.
            self.take(TIME, column)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self._account()
        self._exit.__exit__(kind, error, traceback)

    @property
    def free(self) -> list[int]:
        """The columns that have no role so far, and that no option names for one."""
        named = {k for columns in self._header.named.values() for k in columns}
        return [
            column
            for column, origins in enumerate(self._header.origins)
            if origins[0] not in self._roles and column not in named
        ]

    @property
    def spare(self) -> list[int]:
        """The free columns that have a name, or all the free ones if none has."""
        return self.without_index(self.free)

    def named(self, role: Role) -> list[int]:
        """The columns that an option names for the role."""
        return self._header.named.get(role.name, [])

    def called(self, role: Role) -> list[int]:
        """The columns named for the role, or else the free ones with its best documented name."""
        if named := self.named(role):
            return named
        tiers = {column: role.tier_of(self.names[column]) for column in self.free}
        best = min((tier for tier in tiers.values() if tier is not None), default=None)
        if best is None:
            return []
        return [column for column, tier in tiers.items() if tier == best]

    def find(self, role: Role) -> int | None:
        """Give the role to the column that is called so, if there is one, and return it."""
        found = self.called(role)
        if not found:
            return None
        if len(found) > 1:
            self.reading.problems.add(self.ambiguity(role, found))
        return self.take(role, found[0])

    def require(
        self,
        *roles: Role,
        by_elimination: bool = False,
        besides: Collection[int] = (),
        known: Mapping[Role, Collection[str]] | None = None,
    ) -> list[int]:
        """Give each role a column, and return those. A role that has none is a problem.

        `by_elimination` lets the only column left have the only role left.
        `known` gives ids that a role's column would hold, and `besides` the columns that are
        likelier to have another role. Both only serve a better proposal.
        """
        found = {}
        missing = []
        for role in roles:
            column = self.find(role)
            if column is None:
                missing.append(role)
            else:
                found[role] = column
        if by_elimination and len(missing) == len(self.spare) == 1:
            (column,) = self.spare
            if missing[0] is USER or not self.is_index(column):
                role = missing.pop()
                found[role] = self.take(role, column)
        if missing:
            found |= self._propose_for(missing, known or {}, besides)
        return [found[role] for role in roles]

    def take(self, role: Role | str, *columns: int) -> int:
        """Give the columns a role, and return the first."""
        name = role if isinstance(role, str) else role.name
        for column in columns:
            for origin in self._header.origins[column]:
                self._roles[origin] = name
        return columns[0]

    def take_first_row(self, names: list[str], remark: str) -> None:
        """Make the supposed header a row of data, and give the columns these names."""
        self.replace_table(with_first_row(self.table, names))
        for name, origins in zip(names, self._header.origins, strict=True):
            self._header.written[origins[0]] = name
        self.remark(remark)

    def details(self, users: IdColumn) -> pa.Table | None:
        """Each row's user, and then the columns that have no role. Only hand-outs show them."""
        others = [column for column in self.free if self.names[column]][:MOST_COLUMNS_SHOWN]
        if not others:
            return None
        cells = [users.by_row, *(self.table.columns[column] for column in others)]
        return pa.table(cells, names=[USER.name, *(self.names[column] for column in others)])

    def ambiguity(self, role: Role, columns: Sequence[int]) -> Problem:
        return self._header.ambiguity(role, columns)

    def propose(self, cause: str, proposal: Proposal, flags: Sequence[str] = ()) -> None:
        """Record a problem, with the options that would mend it."""
        self.reading.problems.add(self._header.problem(cause, proposal, flags))

    def ask(self, role: Role, candidates: Sequence[int], cause: str) -> None:
        """Record a problem. Of several candidates for the role, none is proposed as the answer."""
        if len(candidates) == 1:
            self.propose(cause, {role: candidates})
        else:
            self.propose(f"{cause} {self._naming(role, candidates)}", {})

    def warn(self, doubt: str, proposal: Proposal) -> None:
        options = options_to_paste(self._header.options(proposal))
        self._warnings.append(f"warning: {doubt} add: {options}")
        for proposed in proposal.values():
            self._warned_of.update(each for each in proposed if isinstance(each, int))

    def warn_of_likely(self, *roles: Role) -> None:
        """Warn of each free column that seems to have one of these roles, if no column has it."""
        wanted = [role for role in roles if role.name not in self._roles.values()]
        for column in self.free:
            name = self.names[column]
            for role in wanted:
                if role.is_like(name) and could_be(self, role, column):
                    doubt = f"{quoted(name)} was not used. If it gives the {role.name},"
                    self.warn(doubt, {role: [column]})
                    break

    def remark(self, sentence: str) -> None:
        """Add a sentence to the table's note."""
        if sentence:
            self._remarks.append(sentence)

    def _propose_for(
        self, roles: list[Role], known: Mapping[Role, Collection[str]], besides: Collection[int]
    ) -> dict[Role, int]:
        """Record that the roles have no column. Go on with a guess, if there is one for each."""
        proposed, rivals = guess_columns(self, roles, self.free, known, besides)
        for role, columns in proposed.items():
            self.take(role, *columns)
        wanted = " or ".join(role.name for role in roles)
        cause = f"no {wanted} column among {listed(filter(None, self._header.written))}."
        if self.table.delimiter and self._are_headed_by_data(proposed, known):
            header = listed(role.name for role in roles)
            cause += f" That row looks like data. Add a header row with {header}."
            is_sure = len(proposed) == len(roles) and self._header.shows_data(proposed)
            self.propose(cause, proposed if is_sure else {})
            raise self.reading.problems.error()
        for role in roles:
            if role in proposed:
                continue
            if free := [k for k in rivals.get(role, ()) if k in self.free]:
                cause += f" {self._naming(role, free)}"
            else:
                cause += f" Add a column {role.name!r}."
        self.propose(cause, {role: proposed.get(role, ()) for role in roles})
        if len(proposed) < len(roles):
            raise self.reading.problems.error()
        return {role: own[0] for role, own in proposed.items()}

    def _are_headed_by_data(
        self, proposed: Mapping[Role, list[int]], known: Mapping[Role, Collection[str]]
    ) -> bool:
        """Whether the header of a proposed column is a number, or one of its role's ids."""
        for role, columns in proposed.items():
            name = self.names[columns[0]]
            if name in known.get(role, ()) or is_number(name):
                return True
        return False

    def _naming(self, role: Role, candidates: Sequence[int]) -> str:
        """A sentence with the option that would name each candidate for the role."""
        options = [self._header.options({role: [k]}) for k in candidates[:MOST_COLUMNS_SHOWN]]
        return f"Name the {role.name}, with {' or '.join(map(options_to_paste, options))}."

    def _warn_of_answers(self) -> None:
        """Warn of unused yes/no columns: whoever wrote no may think that the row does not count."""
        for column in self.free:
            name = self.names[column]
            is_exempt = column in self._warned_of or name in OWN_ANSWERS
            if is_exempt or (not name and not self.holds_words(column)):
                continue
            if are_yes_and_no(self.values(column)):
                doubt = (
                    f"the yes/no column {quoted(name)} was not used, so every row counts, whatever "
                    "it says. Remove the rows that should not. If all should,"
                )
                self.warn(doubt, {IGNORE: [column]})

    def _refuse_named_but_unused(self) -> None:
        """Record a problem for each column that `columns` names for a role that it did not get."""
        for role, columns in self._header.named.items():
            for column in columns:
                is_taken = self._header.origins[column][0] in self._roles
                if not is_taken and self.reading.named(self.what, Role(role)):
                    name = quoted(self.names[column])
                    self.propose(f"in this shape, {name} cannot be the {role}. Leave that out.", {})

    def _account(self) -> None:
        """Record the use of each column, and write the table's note and warnings."""
        self._warn_of_answers()
        self._refuse_named_but_unused()
        file = Path(self.table.origin).name
        uses = [
            ColumnUse(self.what, file, name, self._roles.get(position, ""))
            for position, name in enumerate(self._header.written)
            if name or position in self._roles
        ]
        self.reading.uses.extend(uses)
        taken = [(self._header.written[position], role) for position, role in self._roles.items()]
        unused = [use.column for use in uses if use.role in ("", IGNORE.name)]
        if note := note_on_columns(self.what, taken, unused, self._remarks):
            self.table.note(note)
        for warning in self._warnings:
            self.table.note(warning)
