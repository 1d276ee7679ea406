"""Messages name an option as its reader types it: a flag in a shell, and a keyword in Python.

Write options in a message as `--top-n`, or with a value as `--solver=highs` or `--rescale=True`.
"""

import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# What stands in quotes is the user's own text, and is left alone.
_OPTION = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
    r"""|(?<![^\s(])--(?P<name>[a-z][a-z-]*[a-z])(?:=(?P<value>'[^']*'|[\w-]+))?"""
)
_is_command_line = False


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """For the whole process, since readers word their messages in threads too."""
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def is_command_line() -> bool:
    return _is_command_line


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def worded(message: str) -> str:
    return _OPTION.sub(_as_typed, message)


def options_to_paste(columns: Iterable[tuple[str, str]], flags: Iterable[str] = ()) -> str:
    """From pairs of `table.role` and header, and from options as a message writes them."""
    if _is_command_line:
        named = [f"--column {_for_a_shell(f'{key}={header}')}" for key, header in columns]
        return " ".join([*named, *map(worded, flags)])
    headers: dict[str, list[str]] = {}
    for key, header in columns:
        headers.setdefault(key, []).append(header)
    mapping = {key: own if len(own) > 1 else own[0] for key, own in headers.items()}
    keywords = [worded(flag).strip("`") for flag in flags]
    return ", ".join([f"columns={mapping}"] * bool(mapping) + keywords)


def _for_a_shell(word: str) -> str:
    """In double quotes where those will do, since Windows takes no others."""
    if re.fullmatch(r"[\w.=-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def _as_typed(match: re.Match[str]) -> str:
    name, value = match["name"], match["value"]
    if name is None:
        return match[0]
    if _is_command_line:
        return f"--{name}" if value in (None, "True") else f"--{name} {value}"
    if value is None:
        return "`columns`" if name == "column" else f"`{name.replace('-', '_')}`"
    is_word = value[0].islower()
    return (
        f"`{name.replace('-', '_')}={value!r}`"
        if is_word
        else f"`{name.replace('-', '_')}={value}`"
    )
