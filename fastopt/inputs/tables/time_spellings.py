"""The moment that one cell spells. Unlike a general date parser, this fills in nothing by guess."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from typing import Literal, TypeAlias

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
MONTHS = "january february march april may june july august september october november december"
FIRST_YEAR = 1900
_UNIX_SECONDS = range(10**8, 10**10)
"""The Unix times from 1973 to 2286. Each unit has its own range, so a number's size tells it."""
_UNITS_PER_SECOND = (1, 10**3, 10**6, 10**9)

_LAST_YEAR = 2286
_LAST_SHORT_YEAR = 68  # As in POSIX, 68 is 2068 and 69 is 1969.
_LONGEST = 64
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(MONTHS.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
# A spreadsheet's 1.7E+12, with its capital, has lost the digits that tell times apart.
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?(e\+?[0-9]{1,2})?")
_COMPACT_FORMATS = {4: "%Y", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CLOCK = re.compile(
    r"(?:\bat |t|\b)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?"
    rf" ?(?:(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?\b)?"
)
_WEEKDAY = re.compile(rf"\b({'|'.join(f'{day}|{day[:3]}' for day in WEEKDAYS.split())})\b")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_DATE_PART = re.compile(r"[^ ,./-]+")


def moment_in(text: str, order: DateOrder) -> datetime | None:
    """The moment, or None if the text is no time. `order` is for dates such as 03/04/2024.

    It has a time zone if the text has an offset, or is Unix time.
    """
    if len(text) > _LONGEST:
        return None
    try:
        if _NUMBER.fullmatch(text):
            return _compact_date(text.removesuffix(".0")) or _unix_time(Decimal(text))
        if not text[:8].isdecimal() or "T" in text:  # Python would take 20240131-7 for 7 o'clock.
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        return _written_out(_plainly(text), order)
    except (ValueError, OverflowError):
        return None


def is_time_of_day(text: str) -> bool:
    """Whether the text is a time with no date, such as 9:30 PM."""
    return len(text) <= _LONGEST and _CLOCK.fullmatch(_plainly(text)) is not None


def _plainly(text: str) -> str:
    return " ".join(text.casefold().split())


def _compact_date(digits: str) -> datetime | None:
    """The moment in digits alone: a year, a date as 20240131, or that with its time of day."""
    is_dated = digits.isdecimal() and FIRST_YEAR <= int(digits[:4]) <= _LAST_YEAR
    if is_dated and len(digits) in _COMPACT_FORMATS:
        with suppress(ValueError):
            return datetime.strptime(digits, _COMPACT_FORMATS[len(digits)])
    return None


def _unix_time(number: Decimal) -> datetime | None:
    for per_second in _UNITS_PER_SECOND:
        if int(number) // per_second in _UNIX_SECONDS:
            return _EPOCH + timedelta(microseconds=int(number * 10**6 / per_second))
    return None


def _written_out(text: str, order: DateOrder) -> datetime | None:
    clock = _CLOCK.search(text)
    if clock is not None:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    parts = _DATE_PART.findall(_ORDINAL_ENDING.sub("", _WEEKDAY.sub("", text)))
    day = _date(parts, order)
    if day is None or clock is None:
        return day
    return _at(day, clock)


def _date(parts: list[str], order: DateOrder) -> datetime | None:
    """The date with this year, month and day in some order. With no day, it is the first."""
    if len(parts) not in (2, 3):
        return None
    is_year_first = parts[0].isdecimal() and len(parts[0]) == 4
    if is_year_first:
        fields = "ymd"
    elif len(parts) == 2:
        fields = "my"
    elif parts[0] in _MONTH_NUMBERS:
        fields = "mdy"
    elif parts[1] in _MONTH_NUMBERS:
        fields = "dmy"
    else:
        fields = order
    part = dict(zip(fields, parts, strict=False))
    year = int(part["y"])
    if len(part["y"]) == 2 and "d" in part:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    if not FIRST_YEAR <= year <= _LAST_YEAR:
        return None
    month = _MONTH_NUMBERS.get(part["m"]) or int(part["m"])
    return datetime(year, month, int(part.get("d", 1)))


def _at(day: datetime, clock: re.Match[str]) -> datetime | None:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    fraction = (clock["fraction"] or ".")[1:]
    return day.replace(
        hour=hour,
        minute=int(clock["minute"]),
        second=int(clock["second"] or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=_zone(clock),
    )


def _zone(clock: re.Match[str]) -> timezone | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(offset if clock["sign"] == "+" else -offset)
    if clock["zone"]:
        return timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]]))
    return None
