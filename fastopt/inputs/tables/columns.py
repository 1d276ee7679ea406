"""Which column has which role. Every table's reader asks here, and here each is accounted for."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import pyarrow as pa

from fastopt.core.instance import ColumnUse
from fastopt.inputs.tables.header import Header, Proposal
from fastopt.inputs.tables.headerless import is_number, numbers_in, with_first_row
from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.problems import Problem
from fastopt.inputs.tables.roles import (
    ABSENT,
    IGNORE,
    PRESENT,
    RATING,
    RESPONDENT,
    ROLES_OF,
    TIME,
    USER,
    Role,
    key_of,
)
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.inputs.tables.times import are_mostly_times
from fastopt.support.wording import options_to_paste

_SAMPLED_CELLS, _FEWEST_SAMPLED_ROWS, _MOST_SAMPLED_ROWS = 100_000, 20, 2_000
_MOST_UNUSED_SHOWN = 20
_SAMPLED_TIMES = 20
_NAME_PARTS = (r"(first|given|fore|vor)name", r"(last|family|sur|nach)name")


class Columns:
    """The roles of one table's columns. They are settled inside a `with` block.

    A column gets a role from an option, from a documented name, or from a reader that knows the
    shape. When the block ends, its problems become one error, or else the table gets its note.
    Columns count as in `table`, which is that of the `Header`.
    """

    def __init__(self, table: Table, what: str) -> None:
        self.table, self.what, self.reading = table, what, table.reading
        self._roles: dict[int, str] = {}  # by position in the file
        self._samples: dict[int, list[str]] = {}
        self._remarks: list[str] = []
        self._warnings: list[str] = []
        self._exit = ExitStack()
        self.respondents: IdColumn | None = None
        """Each row's user, in a table that has a row for each."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.reading.problems.together())
            self._header = Header(self.table, self.what)
            self._exit = stack.pop_all()
        self.table = self._header.table
        self._roles = dict.fromkeys(self._header.ignored, IGNORE.name)
        for column in self.named(TIME):  # It is read only if a row is repeated.
            self.take(TIME, column)
        return self

    def __exit__(self, *failure: Any) -> None:
        if failure[0] is None:
            self._account()
        self._exit.__exit__(*failure)

    @property
    def names(self) -> list[str]:
        return self.table.names

    @property
    def free(self) -> list[int]:
        """Those with no role so far, and not named for one."""
        named = {k for columns in self._header.named.values() for k in columns}
        untaken = (k for k, own in enumerate(self._header.origins) if own[0] not in self._roles)
        return [k for k in untaken if k not in named]

    @property
    def spare(self) -> list[int]:
        """The free ones, without an index that has no name unless there is nothing else."""
        return [k for k in self.free if self.names[k]] or self.free

    def named(self, role: Role) -> list[int]:
        return self._header.named.get(role.name, [])

    def called(self, role: Role) -> list[int]:
        """Those named for the role, or else the free ones with its best documented name."""
        tiers = {k: tier for k in self.free if (tier := role.tier_of(self.names[k])) is not None}
        return self.named(role) or [k for k in tiers if tiers[k] == min(tiers.values())]

    def find(self, role: Role) -> int | None:
        if not (found := self.called(role)):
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
        """`by_elimination` lets the only column left have the only role left.

        `known` gives ids that a role's column would hold, and `besides` the columns that are
        likelier to have another role. Both only serve a better proposal.
        """
        found = {role: column for role in roles if (column := self.find(role)) is not None}
        missing = [role for role in roles if role not in found]
        if by_elimination and len(missing) == len(self.spare) == 1:
            role = missing.pop()
            found[role] = self.take(role, self.spare[0])
        if missing:
            found |= self._propose_for(missing, known or {}, besides)
        return [found[role] for role in roles]

    def take(self, role: Role | str, *columns: int) -> int:
        """Give the columns a role, and return the first."""
        name = role if isinstance(role, str) else role.name
        self._roles |= {
            origin: name for column in columns for origin in self._header.origins[column]
        }
        return columns[0]

    def take_first_row(self, names: list[str], remark: str) -> None:
        """What was taken for the header is data."""
        self.table, self._samples = with_first_row(self.table, names), {}
        for name, (origin, *_) in zip(names, self._header.origins, strict=True):
            self._header.written[origin] = name
        self.remark(remark)

    def keep_rows(self, table: Table) -> None:
        self.table, self._samples = table, {}

    def details(self, users: IdColumn) -> pa.Table | None:
        """Each row's user, and then the columns that have no role. Only hand-outs show them."""
        others = [column for column in self.free if self.names[column]][:_MOST_UNUSED_SHOWN]
        if not others:
            return None
        cells = [users.by_row, *(self.table.columns[column] for column in others)]
        return pa.table(cells, names=[USER.name, *(self.names[column] for column in others)])

    def sample(self, column: int) -> list[str]:
        """The first cells, as trimmed text. They are evidence of what a column holds."""
        if column not in self._samples:
            rows = max(_SAMPLED_CELLS // len(self.names), _FEWEST_SAMPLED_ROWS)
            cells = self.table.columns[column].slice(0, min(rows, _MOST_SAMPLED_ROWS)).to_pylist()
            texts = ("" if cell is None else str(cell).strip() for cell in cells)
            self._samples[column] = [re.sub(r"^(\d+)\.0$", r"\1", text) for text in texts]
        return self._samples[column]

    def values(self, column: int) -> set[str]:
        return {*self.sample(column)} - {""}

    def holds_words(self, column: int) -> bool:
        """Whether it holds text, and not numbers with the odd slip among them."""
        cells = [cell for cell in self.sample(column) if cell]
        is_mostly_text = sum(map(is_number, cells)) < len(cells) / 2
        return is_mostly_text and numbers_in(self.table, column) is None

    def holds_times(self, column: int) -> bool:
        """Whether its cells could be times. Long numbers could be, though they may be ids."""
        return are_mostly_times([cell for cell in self.sample(column) if cell][:_SAMPLED_TIMES])

    def ambiguity(self, role: Role, columns: Sequence[int]) -> Problem:
        return self._header.ambiguity(role, columns)

    def propose(self, cause: str, proposal: Proposal, flags: Sequence[str] = ()) -> None:
        """Record a problem, with the options that would mend it."""
        self.reading.problems.add(self._header.problem(cause, proposal, flags))

    def ask(self, role: Role, candidates: Sequence[int], cause: str) -> None:
        """Record a problem. Of several candidates for the role, none is proposed as the answer."""
        if len(candidates) == 1:
            self.propose(cause, {role: candidates})
            return
        options = [self._header.options({role: [k]}) for k in candidates[:_MOST_UNUSED_SHOWN]]
        choices = " or ".join(map(options_to_paste, options))
        self.propose(f"{cause} Name the {role.name}, with {choices}.", {})

    def warn(self, doubt: str, proposal: Proposal) -> None:
        options = options_to_paste(self._header.options(proposal))
        self._warnings.append(f"warning: {doubt} add: {options}")

    def warn_of_likely(self, *roles: Role) -> None:
        """Of the free columns that look as if they had one of these roles, which have none."""
        wanted = [role for role in roles if role.name not in self._roles.values()]
        for column in self.free:
            name = self.names[column]
            for role in (role for role in wanted if role.is_like(name)):
                if self.values(column) and not (role.is_numeric and self.holds_words(column)):
                    doubt = f"{quoted(name)} was not used. If it gives the {role.name},"
                    self.warn(doubt, {role: [column]})
                    break

    def remark(self, sentence: str) -> None:
        """For the table's note."""
        self._remarks += filter(None, [sentence])

    def _propose_for(
        self, roles: list[Role], known: Mapping[Role, Collection[str]], besides: Collection[int]
    ) -> dict[Role, int]:
        proposed: dict[Role, list[int]] = {}
        for role in sorted(roles, key=lambda role: not role.is_numeric):
            if likely := self._likeliest(role, known.get(role), besides):
                self.take(role, *proposed.setdefault(role, likely))
        wanted = " or ".join(role.name for role in roles)
        cause = f"no {wanted} column among {listed(filter(None, self._header.written))}."
        headers = [(role, self.names[own[0]]) for role, own in proposed.items()]
        if (
            any(name in {*known.get(role, ())} or is_number(name) for role, name in headers)
            and self.table.delimiter
        ):
            header = listed(role.name for role in roles)
            self.propose(f"{cause} That row looks like data. Add a header row with {header}.", {})
            raise self.reading.problems.error()
        cause += "".join(f" Add a column {role.name!r}." for role in roles if role not in proposed)
        self.propose(cause, {role: proposed.get(role, ()) for role in roles})
        if len(proposed) < len(roles):
            raise self.reading.problems.error()
        return {role: own[0] for role, own in proposed.items()}

    def _likeliest(
        self, role: Role, known: Collection[str] | None, besides: Collection[int]
    ) -> list[int]:
        """A guess, and so only ever shown to the user."""
        spare = [k for k in self.spare if k not in besides]
        spare = [k for k in spare if not (role.is_numeric and self.holds_words(k))]
        if known is None and not role.is_numeric:
            texts = self.reading.known_spellings or tuple
            known = [part.strip() for text in texts() for part in re.split(r"[;\[\]]| - ", text)]
        ids = set(() if known is None else known)
        parts = [k for part in _NAME_PARTS for k in spare if re.search(part, key_of(self.names[k]))]
        if role.name == USER.name and len(parts) == 2:
            joined = {" ".join(own) for own in zip(*map(self.sample, parts), strict=True)}
            if joined & ids or not any(self.values(k) & ids for k in spare):
                return parts

        def likelihood(column: int) -> tuple[int, bool, bool, bool, int]:
            values = self.values(column)
            share = len(values & ids) / max(len(values), 1)
            is_time = any(re.search(r"\d:\d\d", value) for value in values)
            order = column if role is RATING else -column
            is_key = role is not RESPONDENT or len(values) > len(self.sample(column)) / 2
            return round(share), role.is_like(self.names[column]), not is_time, is_key, order

        return sorted(spare, key=likelihood)[-1:]

    def _account(self) -> None:
        for role, columns in self._header.named.items():
            for column in (k for k in columns if self._header.origins[k][0] not in self._roles):
                name = quoted(self.names[column])
                if self.reading.named(self.what, Role(role)):
                    self.propose(f"in this shape, {name} cannot be the {role}. Leave that out.", {})
        shown = [
            (k, name) for k, name in enumerate(self._header.written) if name or k in self._roles
        ]
        file = Path(self.table.origin).name
        self.reading.uses.extend(
            ColumnUse(self.what, file, name, self._roles.get(k, "")) for k, name in shown
        )
        unused = [name for k, name in shown if self._roles.get(k) in (None, IGNORE.name)]
        took = ", ".join(self._renamed())
        sentences = [f"took {took}."] * bool(took) + self._remarks
        sentences += [f"not used: {listed(unused, _MOST_UNUSED_SHOWN)}."] * bool(unused)
        if sentences:
            later = (sentence[0].upper() + sentence[1:] for sentence in sentences[1:])
            self.table.note(" ".join([sentences[0], *later]))
        for warning in self._warnings:
            self.table.note(warning)

    def _renamed(self) -> Iterable[str]:
        """The roles of the columns that do not go by their plain names."""
        remarked = (IGNORE, PRESENT, ABSENT)
        for role in (role.name for role in ROLES_OF[self.what] if role not in remarked):
            meaning = {RATING.name: "score", "choice": "choices"}.get(role, role)
            names = [self._header.written[k] for k, own in self._roles.items() if own == role]
            if {*map(key_of, names)} - {"", meaning, key_of(role), f"{role}es"}:
                yield f"{listed(names)} as the {meaning}"
