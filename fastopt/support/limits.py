"""How much input is taken. Each limit lies far above real use, and is checked before allocating.

The limit on an exact model's size is `fastopt.exact.problem.MAX_VARIABLES`.
"""

from fastopt.support.errors import InputError

MAX_FILE_BYTES = 8 * 10**9
MAX_UNPACKED_BYTES = 8 * 10**9
MAX_PAIRS = 200_000_000
MAX_CELLS = 1_000_000_000
MAX_CAPACITY = 10**15  # Up to here, a float holds every whole number.
MAX_ROUNDS = 1_000_000
MAX_PERIODS = 100_000
MAX_VARIED_RATINGS = 100_000_000
MAX_THREADS = 1_024
MAX_CAPS = 10_000
MAX_SEEDS = 10_000
MAX_SEARCHED_SIZE = 10_000
"""The users, and the services, of the instances among which `worst_case` searches."""
MAX_SEARCH_STEPS = 10_000_000
MAX_GENERATED_SERVICES = 10_000_000

# Tables shrink about tenfold when zipped, and only filler shrinks several hundredfold.
MAX_PACKING_RATIO = 200
UNPACKED_BYTES_AT_ANY_RATIO = 250 * 10**6

_FEWER = "Keep only each user's best candidates, or split the users."


def check_file_size(origin: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{origin}: larger than the limit of {MAX_FILE_BYTES:,} bytes. {_FEWER}")


def check_unpacked_size(origin: str, size: int, zipped_size: int | None = None) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{origin}: unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. {_FEWER}"
        )
    if zipped_size and size > max(UNPACKED_BYTES_AT_ANY_RATIO, MAX_PACKING_RATIO * zipped_size):
        raise InputError(
            f"{origin}: unpacks to more than the limit of {MAX_PACKING_RATIO} times its size. "
            "If it really is a table, give it as plain CSV."
        )


def check_pairs(origin: str, pairs: int) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(f"{origin}: more than the limit of {MAX_PAIRS:,} pairs or rows. {_FEWER}")


def check_periods(origin: str, periods: int) -> None:
    if periods > MAX_PERIODS:
        raise InputError(
            f"{origin}: {periods:,} periods, and the limit is {MAX_PERIODS:,}. Give a longer "
            "`period`, such as `period='day'` for a column of times."
        )


def check_varied_ratings(ratings: int) -> None:
    if ratings > MAX_VARIED_RATINGS:
        raise InputError(
            f"With `noise` every round has ratings of its own, and these would pass the limit of "
            f"{MAX_VARIED_RATINGS:,}. Lower `rounds`."
        )


def check_cells(origin: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{origin}: {cells:,} cells, and the limit is {MAX_CELLS:,}. "
            "Give a sparse matrix, or a row for each rated pair."
        )
