"""The user's answers to what a file leaves open, and the notes on how it was read."""

from dataclasses import dataclass, field

from fastopt.errors import InputError, check_choice


@dataclass(frozen=True)
class Reading:
    """Options for one act of reading. What is None is detected.

    `verbatim_ids` turns off the tidying of ids, for files that `save` wrote.
    """

    layout: str | None = None
    user_column: str | None = None
    service_column: str | None = None
    rating_column: str | None = None
    capacity_column: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    verbatim_ids: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.layout is not None:
            check_choice("--layout", self.layout, ("long", "wide"))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and not _can_delimit(self.delimiter):
            raise InputError(
                f"--delimiter must be one character such as ';', or tab, not {self.delimiter!r}."
            )


def _can_delimit(text: str) -> bool:
    return len(text) == 1 and text.isascii() and text not in '"\r\n\0'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
