"""PrefLib's orders and categories: a count of voters, then their order, with ties in braces."""

import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastopt.inputs.formats.header import text_lines
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import EMPTY_CATEGORIES, SERVICE, key_of
from fastopt.inputs.tables.table import Table, listed, quoted
from fastopt.support import limits
from fastopt.support.arrays import Ints
from fastopt.support.display import counted
from fastopt.support.errors import InputError

_DATA_TYPE = re.compile(rb"#\s*DATA TYPE:\s*(soc|soi|toc|toi|cat)\b")
_PUNCTUATION = re.compile(r"([:,{}])")
_SUFFIX = re.compile(r"\.(soc|soi|toc|toi|cat)(\.gz)?$")
_NAME = re.compile(r"#\s*(ALTERNATIVE|CATEGORY)\s+NAME\s+(\d{1,9}):(.*)")
_NUMBER = r"\d{1,9}"
_GROUP = re.compile(rf"\{{(?:{_NUMBER}(?:,{_NUMBER})*)?\}}|{_NUMBER}")
_ORDER = re.compile(rf"(\d{{1,12}}):((?:{_GROUP.pattern})(?:,(?:{_GROUP.pattern}))*)?")
_VOTERS = re.compile(r"#\s*NUMBER\s+VOTERS:\s*(\d{1,15})")
_CATEGORICAL = re.compile(rb"#\s*(DATA TYPE:\s*cat\b|CATEGORY\s+NAME)")
_BY_NUMBER = "alternative"
_HEAD_BYTES = 100_000


class _Order(NamedTuple):
    """One line of the file: an order, and how many voters gave it.

    Each row of `pairs` has an alternative, its rank, and the number of empty categories above it.
    An order that ranks nothing has one row, whose alternative and rank are -1.
    """

    voters: int
    pairs: Ints
    line: int


def is_preflib(data: bytes, origin: str) -> bool:
    head = data[:_HEAD_BYTES]
    if _SUFFIX.search(origin) and re.search(rb"(?m)^\d+: ", head):
        return True
    lines = (line.strip() for line in head.splitlines() if line.strip())
    comments = takewhile(lambda line: line.startswith(b"#"), lines)
    return any(map(_DATA_TYPE.search, comments))


def read_preflib(data: bytes, origin: str, reading: Reading) -> Table:
    """A table of user (from 1), service, rank and, where there are any, empty_categories."""
    names: dict[str, dict[int, str]] = {"ALTERNATIVE": {}, "CATEGORY": {}}
    orders: list[_Order] = []
    declared = None
    pairs = 0
    is_categorical = (
        bool(_CATEGORICAL.search(data[:_HEAD_BYTES])) or ".cat" in Path(origin).suffixes
    )
    kept = reading.categories if is_categorical else None
    for line, text in enumerate(map(str.strip, text_lines(data)), start=1):
        if named := _NAME.match(text):
            names[named[1]][int(named[2])] = named[3].strip()
        elif stated := _VOTERS.fullmatch(text):
            declared = int(stated[1])
        elif text and not text.startswith("#"):
            order = _order_in(text, origin, line, kept)
            orders.append(order)
            pairs += order.voters * len(order.pairs)
            limits.check_pairs(origin, pairs)
    voters = sum(order.voters for order in orders)
    if declared is not None and declared != voters:
        raise InputError(
            f"{origin}: it declares {counted(declared, 'voter')}, but its lines have "
            f"{voters:,}. It may be cut short. Get it again, or correct its NUMBER VOTERS."
        )
    reading.note(origin, f"read the rankings of {counted(voters, 'voter')}, numbered from 1.")
    if is_categorical:
        reading.heeded.add("categories")
        reading.note(origin, _note_on_categories(names["CATEGORY"], kept))
    return _table_of(orders, names["ALTERNATIVE"], origin, reading)


def _note_on_categories(names: dict[int, str], kept: int | None) -> str:
    every = [names[number] for number in sorted(names)]
    if kept is None:
        named = f", in the order {listed(every, len(every))}" if every else ""
        return (
            f"warning: all the categories count as candidates{named}. "
            "If the last are refusals, keep only the first K with `categories`."
        )
    kept_names = listed(every[:kept], kept) or f"up to {kept}"
    left_out = f", and left out {listed(every[kept:], len(every))}" if every[kept:] else ""
    return f"kept the categories {kept_names}{left_out}."


def _table_of(orders: list[_Order], names: dict[int, str], origin: str, reading: Reading) -> Table:
    blocks = []  # Their rows have user, alternative, rank, empty categories and line.
    voters = 0
    for count, pairs, line in orders:
        user = np.repeat(np.arange(count) + voters + 1, len(pairs))
        blocks.append(np.column_stack([user, np.tile(pairs, (count, 1)), np.full(len(user), line)]))
        voters += count
    # An alternative that nobody ranks is a service too.
    blocks.append(np.array([(-1, number, -1, 0, 1) for number in names]).reshape(-1, 5))
    user, number, rank, empty, lines = np.concatenate(blocks).astype(np.int64).T
    numbers = pa.array(number, mask=number < 0)
    is_numbered = _BY_NUMBER in map(key_of, reading.headers("ratings", SERVICE))
    columns = {"user": pa.array(user, mask=user < 0)}
    if is_numbered:
        columns[_BY_NUMBER] = numbers
    else:
        columns["service"] = _named(numbers, names)
    columns["rank"] = pa.array(rank, mask=rank < 0)
    if empty.any():
        columns[EMPTY_CATEGORIES.name] = pa.array(empty)
    cells = [pa.chunked_array([column]) for column in columns.values()]
    return Table(origin, [*columns], cells, reading, "line", lambda row: int(lines[row]))


def _order_in(text: str, origin: str, line: int, kept: int | None) -> _Order:
    without_spaces = "".join(map(str.strip, _PUNCTUATION.split(text)))
    order = _ORDER.fullmatch(without_spaces)
    if order is None:
        cure = "Write it like '2: 3,{1,4},5'."
        raise InputError(f"{origin}, line {line}: {quoted(text)} is no order. {cure}")
    voters, groups = order.groups("")
    pairs: list[tuple[int, int, int]] = []
    empty = 0
    for group in _GROUP.findall(groups)[:kept]:
        rank = len(pairs) + 1
        numbers = re.findall(r"\d+", group)
        pairs += [(int(number), rank, empty) for number in numbers]
        if not numbers:
            empty += 1
    return _Order(int(voters), np.array(pairs or [(-1, -1, 0)]), line)


def _named(numbers: pa.Array, names: dict[int, str]) -> pa.Array:
    """The alternatives by name, if each has a name of its own, and otherwise by number."""
    encoded = numbers.dictionary_encode()
    texts = [names.get(number, "") for number in encoded.dictionary.to_pylist()]
    if not all(texts) or len(set(texts)) < len(texts):
        return numbers
    return pa.array(texts, pa.string()).take(encoded.indices)
