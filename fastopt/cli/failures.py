"""Every way in which a command can fail ends in one line, and an exit code."""

import codecs
import contextlib
import io
import os
import sys
from collections.abc import Iterator

from fastopt.cli.terminal import note
from fastopt.support.errors import FastoptError, InputError

_ESCAPING = "fastopt-escape"


@contextlib.contextmanager
def reported_in_one_line() -> Iterator[None]:
    try:
        with _escaping_output():
            yield
    except FastoptError as error:
        note(f"error: {error}")
        if isinstance(error.__cause__, OSError):
            # A writer that was cut off fails once more when Python collects it.
            sys.unraisablehook = lambda _: None
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        note("error: Out of memory. Use fewer users, candidates or rounds, or a larger machine.")
        sys.exit(1)
    except OSError as error:
        _drop_unwritten_output()
        if not isinstance(error, BrokenPipeError):  # as under `head`, which wants no more
            place = error.filename or "the output"
            note(f"error: Cannot write {place}: {error.strerror or error}. Check the free space.")
        sys.exit(1)


@contextlib.contextmanager
def _escaping_output() -> Iterator[None]:
    """Spell out the characters that standard output cannot encode, and say so."""
    escaped: list[UnicodeError] = []

    def escape(error: UnicodeError) -> tuple[str | bytes, int]:
        escaped.append(error)
        return codecs.backslashreplace_errors(error)

    output = sys.stdout
    if isinstance(output, io.TextIOWrapper):
        codecs.register_error(_ESCAPING, escape)
        output.reconfigure(errors=_ESCAPING)
    try:
        yield
    finally:
        if output is not None:
            output.flush()
        if escaped:
            note(
                f"Note: {output.encoding} cannot show some ids, so they are escaped. "
                "Set PYTHONIOENCODING=utf-8, or use --json."
            )


def _drop_unwritten_output() -> None:
    """Discard what cannot be flushed. Python would try again at exit, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
