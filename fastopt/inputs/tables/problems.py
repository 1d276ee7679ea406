"""Problems with headers, gathered into one error that ends with the options that mend them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fastopt.support.errors import InputError
from fastopt.support.wording import options_to_paste


class Problem(NamedTuple):
    """What is wrong with a table's header, and the options that would mend it.

    `columns` proposes a header for each `table.role`. `flags` are further options.
    """

    origin: str
    cause: str
    columns: Sequence[tuple[str, str]] = ()
    flags: Sequence[str] = ()


def error_of(problems: Sequence[Problem]) -> InputError:
    sentences = []
    last_origin = None
    for problem in problems:
        if problem.origin == last_origin:
            sentences.append(problem.cause[0].upper() + problem.cause[1:])
        else:
            sentences.append(f"{problem.origin}: {problem.cause}")
        last_origin = problem.origin
    columns = [column for each in problems for column in each.columns]
    flags = dict.fromkeys(flag for each in problems for flag in each.flags)
    if columns or flags:
        sentences.append(f"If this is what you mean, add: {options_to_paste(columns, flags)}")
    return InputError(" ".join(sentences))


class Problems:
    """The problems found so far. A reader goes on with what it proposes, to find the rest too."""

    def __init__(self) -> None:
        self._found: list[Problem] = []
        self._depth = 0

    def add(self, problem: Problem) -> None:
        if not self._depth:
            raise error_of([problem])
        self._found.append(problem)

    def error(self) -> InputError:
        """The error for all the problems so far, which a reader raises if it cannot go on."""
        return error_of(self._found)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Gather the problems of a block. The outermost block raises them as one error."""
        self._depth += 1
        try:
            yield
        except InputError:
            if not self._found:
                raise
            # The error may only follow from a wrong proposal, so the problems take its place.
            raise self.error() from None
        finally:
            self._depth -= 1
        if self._found and not self._depth:
            raise self.error()
