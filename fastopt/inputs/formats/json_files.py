"""JSON: a record on each line, an array of records, indented records, or one mapping."""

import json
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from fastopt.inputs.formats.header import text_lines
from fastopt.inputs.formats.mappings import rating_columns
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.roles import CAPACITY, USER
from fastopt.inputs.tables.table import Table, quoted
from fastopt.support import limits
from fastopt.support.errors import InputError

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
    start = _START.match(data)
    unit = "record" if start and start["array"] else "line"
    numbered: Iterator[tuple[int, Any]]
    if unit == "record":
        numbered = enumerate(_parse(data.decode(), origin, 1), 1)
    else:
        numbered = (_indented if _INDENTED.match(data) else _lines)(data, origin)
        first = list(islice(numbered, 2))
        numbered = chain(first, numbered)
        if len(first) == 1 and (records := _records_in_mapping(data, origin, what, reading)):
            numbered = enumerate(records, 1)
            unit = "entry"
    places = array("q")
    batches = []
    while batch := list(islice(numbered, _BATCH_RECORDS)):
        for place, record in batch:
            if not isinstance(record, dict):
                raise InputError(
                    f"{origin}, {unit} {place}: not a JSON object. Give each row as {{...}}."
                )
            places.append(place)
        batches.append(_table_of([record for _, record in batch]))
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


def _lines(data: bytes, origin: str) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(text_lines(data), start=1):
        if line := line.strip():
            yield number, _parse(line, origin, number)


def _indented(data: bytes, origin: str) -> Iterator[tuple[int, Any]]:
    """Each object starts in the first column, as formatters write them."""
    line = 1
    for text in re.split(r"(?m)(?<=\n)(?=\{)", data.decode()):
        if text.strip():
            yield line, _parse(text, origin, line)
        line += text.count("\n")


def _records_in_mapping(
    data: bytes, origin: str, what: str, reading: Reading
) -> list[dict[str, Any]] | None:
    """None where the file's one object is a record itself."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).most_common(1):
            if count > 1:
                raise InputError(f"{origin}: one object has the key {quoted(key)} twice. Keep one.")
        return dict(pairs)

    mapping = json.loads(data, object_pairs_hook=once_each, **_AS_WRITTEN)
    values = list(mapping.values())
    if what == "capacities" and not any(map(CAPACITY.fits, mapping)):
        is_flat = not any(isinstance(value, dict | list) for value in values)
        return [{"service": k, "capacity": v} for k, v in mapping.items()] if is_flat else None
    entries = (entry for value in values if isinstance(value, list) for entry in value)
    is_nested = all(isinstance(value, dict | list) for value in values)
    if any(isinstance(entry, dict) for entry in entries):
        return None
    has_user_field = any(USER.fits(key) or key in reading.headers(what, USER) for key in mapping)
    is_scored = any(isinstance(value, dict) for value in values)
    if what in _BY_USER and not has_user_field and not is_scored:
        return [
            {"user": user, _BY_USER[what]: entry}
            for user, own in mapping.items()
            for entry in (own or [None] if isinstance(own, list) else [own])
        ]
    if what not in ("ratings", "lists") or not is_nested:
        return None
    columns = rating_columns(mapping, origin)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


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


def _table_of(records: list[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(chain.from_iterable(records))
    return pa.table({name: _column_of([record.get(name) for record in records]) for name in names})


def _column_of(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, UnicodeEncodeError):
        # A field of mixed shapes does no harm if nobody reads it. Wrapped like this, it is
        # refused as an id or a number if somebody does.
        return pa.array([{"mixed types": json.dumps(value)} for value in values])
