"""A column of a shown table. This is apart from `display`, which is too heavy for --help."""

from typing import NamedTuple


class Column(NamedTuple):
    """A column, headed in Python by its DataFrame `key`, and on the command line by its `title`."""

    key: str
    title: str
    format: str = ""
    """A format specification. Columns that have one are numbers, and align right."""
