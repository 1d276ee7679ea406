"""Messages name an option as its reader types it: a keyword in Python, and a flag in a shell.

Write an option in a message by its Python name, in backticks: `top_n`, or with a value,
`solver='highs'` or `rescale=True`. On the command line, `worded` turns it into the flag.
"""

import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# What stands in quotes is the user's own text, and is left alone.
_OPTION = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
    r"""|`(?P<name>[a-z][a-z_]*)(?:=(?P<value>'[^']*'|[\w-]+))?`"""
)
_QUOTED_WORD = re.compile(r"'[a-z][\w-]*'")
_is_command_line = False


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Word messages for a shell, in the whole process, since readers work in threads too."""
    global _is_command_line
    before = _is_command_line
    _is_command_line = True
    try:
        yield
    finally:
        _is_command_line = before


def is_command_line() -> bool:
    return _is_command_line


def flag_of(keyword: str) -> str:
    if keyword == "columns":  # The flag is repeated for each column.
        return "--column"
    return f"--{keyword.replace('_', '-')}"


def worded(message: str) -> str:
    """The message with its options as the reader would type them."""
    return _OPTION.sub(_as_flag, message) if _is_command_line else message


def options_to_paste(columns: Iterable[tuple[str, str]], flags: Iterable[str] = ()) -> str:
    """Options to add to a call or a command.

    Args:
        columns: Pairs of `table.role` and header.
        flags: Further options, as a message writes them.
    """
    if _is_command_line:
        named = [f"--column {_for_a_shell(f'{key}={header}')}" for key, header in columns]
        return " ".join([*named, *map(worded, flags)])
    headers: dict[str, list[str]] = {}
    for key, header in columns:
        headers.setdefault(key, []).append(header)
    mapping = {key: own if len(own) > 1 else own[0] for key, own in headers.items()}
    keywords = [worded(flag).strip("`") for flag in flags]
    if mapping:
        keywords.insert(0, f"columns={mapping}")
    return ", ".join(keywords)


def _for_a_shell(word: str) -> str:
    """The word in double quotes where those will do, since Windows takes no others."""
    if re.fullmatch(r"[\w.=-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def _as_flag(match: re.Match[str]) -> str:
    """The flag for an option that `_OPTION` has matched. Quoted text stays as it is."""
    if match["name"] is None:
        return match[0]
    flag = flag_of(match["name"])
    value = match["value"]
    if value in (None, "True"):
        return flag
    if value == "False":
        return flag_of(f"no_{match['name']}")
    if _QUOTED_WORD.fullmatch(value):
        value = value.strip("'")
    return f"{flag} {value}"
