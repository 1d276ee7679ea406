"""Problems with headers, gathered into one error that ends with the options that mend them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fastopt.support.errors import InputError
from fastopt.support.wording import options_to_paste


class Problem(NamedTuple):
    """`columns` proposes a header for each `table.role`. `flags` are further options."""

    origin: str
    cause: str
    columns: Sequence[tuple[str, str]] = ()
    flags: Sequence[str] = ()


def error_of(problems: Sequence[Problem]) -> InputError:
    sentences = []
    last = None
    for origin, cause, *_ in problems:
        sentences.append(cause[0].upper() + cause[1:] if origin == last else f"{origin}: {cause}")
        last = origin
    columns = [column for each in problems for column in each.columns]
    flags = dict.fromkeys(flag for each in problems for flag in each.flags)
    if columns or flags:
        sentences.append(f"If this is what you mean, add: {options_to_paste(columns, flags)}")
    return InputError(" ".join(sentences))


class Problems:
    """A reader may go on with what it proposes, only to find the further problems as well."""

    def __init__(self) -> None:
        self._found: list[Problem] = []
        self._depth = 0

    def add(self, problem: Problem) -> None:
        if not self._depth:
            raise error_of([problem])
        self._found.append(problem)

    def error(self) -> InputError:
        """For a reader that cannot go on."""
        return error_of(self._found)

    @contextmanager
    def together(self) -> Iterator[None]:
        """No result leaves the outermost such block if there was a problem."""
        self._depth += 1
        try:
            yield
        except InputError:
            if not self._found:  # otherwise it may only follow from a wrong proposal
                raise
            raise self.error() from None
        finally:
            self._depth -= 1
        if self._found and not self._depth:
            raise self.error()
