"""The order of labels that name rounds."""

import re
from collections.abc import Sequence

from fastopt.inputs.tables.headerless import is_number
from fastopt.inputs.tables.time_spellings import FIRST_YEAR, MONTHS, WEEKDAYS
from fastopt.inputs.tables.times import is_time

_IN_CALENDAR = {
    spelling: str(place)
    for calendar in (WEEKDAYS, MONTHS)
    for place, name in enumerate(calendar.split())
    for spelling in (name, name[:3])
}
_TIME_OF_DAY = re.compile(r"\d:\d\d|^\d{9}")
_WORD = re.compile(r"\d+|[^\W\d_]+")


def are_times(labels: Sequence[str]) -> bool:
    """Whether the labels go by time: all are times or, with no number among them, one is a date."""
    if all(map(is_time, labels)):
        return True
    return not any(map(is_number, labels)) and any(map(is_whole_date, labels))


def is_whole_date(text: str) -> bool:
    """Whether the text has a year, a month and a day. 2011-12 beside 2012-13 is a school year."""
    return len(_WORD.findall(text)) > 2 and is_time(text)


def naturally(text: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key by which week 2 comes before week 10, and Monday before Friday."""
    key = []
    for written in _WORD.findall(text.casefold()):
        word = _IN_CALENDAR.get(written, written)
        if word.isdecimal():
            digits = word.lstrip("0")
            key.append((len(digits), digits))  # A longer number is a greater one.
        else:
            key.append((0, word))
    return key, text


def has_time_of_day(text: str) -> bool:
    """Whether the time has a clock, or is Unix time."""
    return _TIME_OF_DAY.search(text.removesuffix(" 00:00:00")) is not None


def is_round_number(label: str) -> bool:
    """Whether the label counts rounds from 1. From 1900 on it is a year, a week or a date."""
    return label.isdecimal() and 0 < int(label[:9]) < FIRST_YEAR
