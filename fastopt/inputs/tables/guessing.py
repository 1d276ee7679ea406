"""Which columns seem to have the roles that no name gives. A guess is only ever shown."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from fastopt.inputs.tables.roles import RESPONDENT, ROUND, TIME, USER, Role, key_of, words_of
from fastopt.inputs.tables.samples import SampledTable

_NO_AMOUNT = {"id", "year", "timestamp", "date", "phone", "zip", "postcode"}
_NAME_PARTS = (r"(first|given|fore|vor)name", r"(last|family|sur|nach)name")


class Guess(NamedTuple):
    """The columns that seem to have each role."""

    likeliest: dict[Role, list[int]]
    """For each role, its one column, or the two that make up a user's name."""
    rivals: dict[Role, list[int]]
    """For each of the other roles, the columns that are equally likely to have it."""


def guess_columns(
    samples: SampledTable,
    roles: list[Role],
    free: list[int],
    known: Mapping[Role, Collection[str]],
    besides: Collection[int],
) -> Guess:
    """Guess a column for each role.

    Args:
        samples: The table.
        roles: The roles that have no column yet.
        free: The columns that have no role yet.
        known: For some roles, ids that their column would hold.
        besides: The columns that are likelier to have another role.
    """
    guess = Guess({}, {})
    numeric_first = sorted(roles, key=lambda role: not role.is_numeric)
    for role in numeric_first:
        ids = _ids_for(samples, role, known.get(role))
        spare = [column for column in samples.without_index(free) if column not in besides]
        chosen = _parts_of_a_name(samples, role, spare, ids)
        if not chosen:
            spare = [k for k in spare if samples.values(k) & ids or could_be(samples, role, k)]
            likely = _likeliest(samples, role, spare, ids)
            # With a column for each role and no more, their order is the evidence.
            open_roles = len(roles) - len(guess.likeliest)
            if len(likely) > 1 and len(spare) > open_roles:
                guess.rivals[role] = likely
            elif likely:
                chosen = [likely[-1] if role.is_numeric else likely[0]]
        if chosen:
            guess.likeliest[role] = chosen
            free = [column for column in free if column not in chosen]
    return guess


def could_be(samples: SampledTable, role: Role, column: int) -> bool:
    """Whether nothing speaks against proposing the column for the role."""
    if len(samples.table) and not samples.values(column):
        return False
    if role is ROUND:
        return not samples.is_index(column)
    if not role.is_numeric:
        is_row_number = samples.is_index(column) and role.name != USER.name
        return not (is_row_number or samples.is_about_time(column))
    name = samples.names[column]
    last_word = words_of(name).rpartition(" ")[2]
    if not name or TIME.fits(name) or last_word in _NO_AMOUNT:
        return False
    return not (samples.holds_words(column) or samples.holds_times(column))


def _ids_for(samples: SampledTable, role: Role, known: Collection[str] | None) -> set[str]:
    """The ids that the role's column would hold. By default, any text of the other tables."""
    if known is not None:
        return set(known)
    if role.is_numeric:
        return set()
    texts = samples.table.reading.known_texts()
    return {part.strip() for text in texts for part in re.split(r"[;\[\]]| - ", text)}


def _parts_of_a_name(
    samples: SampledTable, role: Role, spare: list[int], ids: set[str]
) -> list[int]:
    """The columns of the first and the last name, if together they seem to be the user."""
    parts = [k for part in _NAME_PARTS for k in spare if re.search(part, key_of(samples.names[k]))]
    if role.name == USER.name and len(parts) == 2:
        joined = {" ".join(cells) for cells in zip(*map(samples.sample, parts), strict=True)}
        if joined & ids or not any(samples.values(column) & ids for column in spare):
            return parts
    return []


def _likeliest(samples: SampledTable, role: Role, spare: list[int], ids: set[str]) -> list[int]:
    """The columns that are likeliest to have the role."""

    def likelihood(column: int) -> tuple[int, bool, bool, bool]:
        """The evidence for a column, with the strongest kind first."""
        values = samples.values(column)
        share = len(values & ids) / max(len(values), 1)
        has_clock = any(re.search(r"\d:\d\d", value) for value in values)
        is_key = role is not RESPONDENT or len(values) > len(samples.sample(column)) / 2
        is_called_so = role.is_like(samples.names[column])
        return round(share), is_called_so, not has_clock, is_key

    likelihoods = {column: likelihood(column) for column in spare}
    highest = max(likelihoods.values(), default=None)
    return [column for column in spare if likelihoods[column] == highest]
