"""JSON: a record on each line, an array of records, indented records, or one mapping."""

import json
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, TypeAlias

import pyarrow as pa

from fastopt.inputs.formats.header import text_lines
from fastopt.inputs.formats.mappings import rating_columns
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import CAPACITY, USER
from fastopt.inputs.tables.table import Table, quoted
from fastopt.support import limits
from fastopt.support.errors import InputError

Record: TypeAlias = dict[str, object]
Numbered: TypeAlias = Iterator[tuple[int, object]]
"""Parsed values, each after its number in the file."""

# A comment above the records is an error, but one to be reported as JSON's.
_START = re.compile(rb'\s*((//|#|```)[^\r\n]*+\s+)?(?P<array>\[\s*)?\{\s*["}]')
_INDENTED = re.compile(rb"\s*\{([^\r\n]*[{\[,])?[ \t]*[\r\n]")
_BATCH_RECORDS = 20_000
# The tables that can be a mapping from each user, and the column that its values are for.
_BY_USER = {**dict.fromkeys(("lists", "fixed", "barred", "keep"), "service"), "groups": "group"}
# Numbers stay as written: Arrow's own reader would round a 20-digit id to a float.
_AS_WRITTEN: dict[str, Any] = {"parse_int": str, "parse_float": str, "parse_constant": str}
_DECODER = json.JSONDecoder(**_AS_WRITTEN)


def is_json(data: bytes) -> bool:
    return _START.match(data) is not None


def read_json(data: bytes, origin: str, what: str, reading: Reading) -> Table:
    try:
        return _read_json(data, origin, what, reading)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{origin}: the key {error.object!a} has half of a character in it, as a text that was "
            "cut short has. Correct it, or export the file again."
        ) from None


def _read_json(data: bytes, origin: str, what: str, reading: Reading) -> Table:
    limits.check_pairs(origin, data.count(b"{"))
    unit, numbered = _numbered_records(data, origin, what, reading)
    places = array("q")
    batches = []
    while batch := list(islice(numbered, _BATCH_RECORDS)):
        records = []
        for place, record in batch:
            if not isinstance(record, dict):
                raise InputError(
                    f"{origin}, {unit} {place}: not a JSON object. Give each row as {{...}}."
                )
            places.append(place)
            records.append(record)
        batches.append(_table_of(records))
    try:
        table = pa.concat_tables(batches, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(
            f"{origin}: a field changes its shape ({error}). Give all records the same shape."
        ) from None
    # JSON's decimal mark is the point, whatever the other files use.
    reading = replace(reading, decimal=None)
    return Table(
        origin, table.column_names, table.columns, reading, unit, places.__getitem__, is_json=True
    )


def _numbered_records(
    data: bytes, origin: str, what: str, reading: Reading
) -> tuple[str, Numbered]:
    """The unit in which the file's records are counted, and the records with their numbers."""
    start = _START.match(data)
    if start and start["array"]:
        return "record", enumerate(_parse(data.decode(), origin, 1), start=1)
    numbered = _indented(data, origin) if _INDENTED.match(data) else _lines(data, origin)
    first_two = list(islice(numbered, 2))
    if len(first_two) == 1:
        records = _records_in_mapping(data, origin, what, reading)
        if records:
            return "entry", enumerate(records, start=1)
    return "line", chain(first_two, numbered)


def _lines(data: bytes, origin: str) -> Numbered:
    for number, line in enumerate(text_lines(data), start=1):
        if text := line.strip():
            yield number, _parse(text, origin, number)


def _indented(data: bytes, origin: str) -> Numbered:
    """The objects of indented JSON. Each starts in the first column, as formatters write them."""
    line = 1
    for text in re.split(r"(?m)(?<=\n)(?=\{)", data.decode()):
        if text.strip():
            yield line, _parse(text, origin, line)
        line += text.count("\n")


def _records_in_mapping(
    data: bytes, origin: str, what: str, reading: Reading
) -> list[Record] | None:
    """The records that a file's one object stands for, or None if it is a record itself."""
    mapping = _parse_with_unique_keys(data, origin)
    values = list(mapping.values())
    if what == "capacities" and not any(map(CAPACITY.fits, mapping)):
        if any(isinstance(value, dict | list) for value in values):
            return None
        return [{"service": service, "capacity": seats} for service, seats in mapping.items()]
    entries = (entry for value in values if isinstance(value, list) for entry in value)
    if any(isinstance(entry, dict) for entry in entries):
        return None
    has_user_field = any(USER.fits(key) or key in reading.headers(what, USER) for key in mapping)
    is_scored = any(isinstance(value, dict) for value in values)
    if what in _BY_USER and not has_user_field and not is_scored:
        return _records_by_user(mapping, _BY_USER[what])
    is_nested = all(isinstance(value, dict | list) for value in values)
    if what not in ("ratings", "lists") or not is_nested:
        return None
    columns = rating_columns(mapping, origin)
    names = [str(name) for name in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _records_by_user(mapping: Record, column: str) -> list[Record]:
    """A record for each value of each user. A user with an empty list still gets one."""
    records: list[Record] = []
    for user, own in mapping.items():
        entries = own if isinstance(own, list) else [own]
        for entry in entries or [None]:
            records.append({"user": user, column: entry})
    return records


def _parse_with_unique_keys(data: bytes, origin: str) -> Record:
    def once_each(pairs: list[tuple[str, object]]) -> Record:
        record = dict(pairs)
        if len(record) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{origin}: one object has the key {quoted(key)} twice. Keep one.")
        return record

    mapping: Record = json.loads(data, object_pairs_hook=once_each, **_AS_WRITTEN)
    return mapping


def _parse(text: str, origin: str, first_line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        cause = f"{error.msg}, column {error.colno}"
    except RecursionError:
        line = first_line
        cause = "nested too deeply"
    raise InputError(
        f"{origin}, line {line}: the JSON is damaged or cut short ({cause}). "
        "Correct it there, or export it again."
    )


def _table_of(records: list[Record]) -> pa.Table:
    names = dict.fromkeys(chain.from_iterable(records))
    return pa.table({name: _column_of([record.get(name) for record in records]) for name in names})


def _column_of(values: list[object]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, UnicodeEncodeError):
        # A field of mixed shapes does no harm if nobody reads it. Wrapped like this, it is
        # refused as an id or a number if somebody does.
        return pa.array([{"mixed types": json.dumps(value)} for value in values])
