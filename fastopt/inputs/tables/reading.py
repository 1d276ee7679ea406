"""The user's answers to what a file leaves open, and the record of how it was read."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fastopt.core.instance import ColumnUse
from fastopt.core.options import ColumnNames, Duplicates, Layout, Period
from fastopt.inputs.tables.problems import Problem, Problems
from fastopt.inputs.tables.roles import REPEATABLE, ROLES_OF, SETTINGS_OF, Role
from fastopt.support.errors import InputError, check_choice
from fastopt.support.wording import worded

SHORTHANDS = {f"{role}_column": role for role in ("user", "service", "rating", "capacity")}


@dataclass(frozen=True)
class Reading:
    """Options for one act of reading. What is None is detected.

    `verbatim_ids` turns off the tidying of ids, for files that `save` wrote.
    `known_spellings` gives the ids of the other tables, which can tell a file's code page.
    If it is None, no code page is detected, and only Unicode will do.
    The fields from `notes` on are shared by its copies, and filled by the readers.
    """

    layout: Layout | None = None
    columns: ColumnNames | None = None
    user_column: str | None = None
    service_column: str | None = None
    rating_column: str | None = None
    capacity_column: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    capacity_sheet: str | None = None
    ranks: bool = False
    scores: bool = False
    duplicates: Duplicates = "error"
    categories: int | None = None
    period: Period | None = None
    timezone: str | None = None
    labels: tuple[str, ...] | None = None
    """Those of a saved timeline, whose tables number its rounds from 1."""
    offers_period: bool = False
    """Whether the caller has the option `period`, so that a message may propose it."""
    has_default_capacity: bool = False
    verbatim_ids: bool = False
    known_spellings: Callable[[], Iterable[str]] | None = tuple
    notes: list[str] = field(default_factory=list)
    uses: list[ColumnUse] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    problems: Problems = field(default_factory=Problems)

    def __post_init__(self) -> None:
        if self.timezone is not None:
            _check_timezone(self.timezone, self.period)
        if self.ranks and self.scores:
            raise InputError("Give `ranks` or `scores`, not both.")
        if not isinstance(self.header, bool | None):  # pandas' header=0 means the opposite
            raise InputError(f"`header` must be True or False, not {self.header!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and not _can_delimit(self.delimiter):
            raise InputError(
                f"`delimiter` must be one character such as ';', or tab, not {self.delimiter!r}."
            )
        for key in self.columns or ():
            self._check_role(key)

    def known_texts(self) -> Iterable[str]:
        """The ids of the other tables, if any are known."""
        return () if self.known_spellings is None else self.known_spellings()

    def named(self, what: str, role: Role) -> list[str]:
        """The headers that `columns` gives for this role in this table."""
        headers = (self.columns or {}).get(f"{what}.{role.name}", ())
        if isinstance(headers, list | tuple):
            return [str(header) for header in headers]
        return [str(headers)]

    def setting(self, what: str, role: Role) -> str | None:
        """The answer that `columns` gives for this table, as in `barred.header=no`."""
        return next(iter(self.named(what, role)), None)

    def shorthand(self, role: Role) -> str | None:
        """The header that has this role in every table that has such a column."""
        header: str | None = getattr(self, f"{role.name}_column", None)
        return header

    def headers(self, what: str, *roles: Role) -> set[str]:
        """The headers that are named for these roles, by `columns` or by a shorthand."""
        headers = set()
        for role in roles:
            headers.update(self.named(what, role))
            if shorthand := self.shorthand(role):
                headers.add(shorthand)
        return headers

    def refuse_unheeded(self) -> None:
        """Refuse the options that no table heeded.

        A shorthand may be meant for any table, so it can be called wrong only once all are read.
        """
        for option, name in SHORTHANDS.items():
            if option not in self.heeded:
                self._refuse_shorthand(option, Role(name))
        if self.categories is not None and "categories" not in self.heeded:
            raise InputError("`categories` is for PrefLib's .cat files. Leave it out.")

    def warn_of_absent(self, *tables: str) -> None:
        for key in self.columns or ():
            if key.partition(".")[0] in tables:
                self.notes.append(f"warning: {key} names a column of a table that was not given.")

    def note(self, origin: str, message: str) -> None:
        self.notes.append(f"{Path(origin).name}: {worded(message)}")

    def _refuse_shorthand(self, option: str, role: Role) -> None:
        """Record that no table has the shorthand's column, and propose the likeliest one."""
        header = self.shorthand(role)
        if header is None or any(header in self.named(what, role) for what in ROLES_OF):
            return
        uses = [
            use for use in self.uses if role.name in (each.name for each in ROLES_OF[use.table])
        ]
        if not uses:
            return
        close = difflib.get_close_matches(header, [use.column for use in uses], n=1)
        spelt_alike = [use for use in uses if use.column in close]
        in_that_role = [use for use in uses if use.role == role.name]
        likeliest = (spelt_alike or in_that_role or uses)[0]
        cause = f"no table has the column {header!r}. Leave out `{option}`."
        proposal = [(f"{likeliest.table}.{role.name}", likeliest.column)]
        self.problems.add(Problem(likeliest.file, cause, proposal))

    def _check_role(self, key: str) -> None:
        what, _, name = key.partition(".")
        check_choice("table in `columns`", what, ROLES_OF)
        roles = {role.name: role for role in (*ROLES_OF[what], *SETTINGS_OF[what])}
        check_choice(f"role of the {what} in `columns`", name, roles)
        role = roles[name]
        if len(self.named(what, role)) > 1 and role not in REPEATABLE:
            raise InputError(f"`columns` gives {key} more than one column. Keep one.")
        if role.answers:
            check_choice(f"{key} in `columns`", self.setting(what, role), role.answers)


def _can_delimit(text: str) -> bool:
    return len(text) == 1 and text.isascii() and text not in '"\r\n\0'


def _check_timezone(name: str, period: Period | None) -> None:
    if period in (None, "round"):
        raise InputError(
            "`timezone` says where a day, a week or a month begins. Give one of those as "
            "`period`, or leave it out."
        )
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise InputError(
            f"Unknown `timezone` {name!r}. Give a name such as Europe/Berlin or America/New_York."
        ) from None
