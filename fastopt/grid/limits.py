"""How large a grid can be. Each limit lies far above real use, and is checked before any work."""

from fastopt.support.errors import InputError, check_whole

MAX_AXIS = 10_000
"""The most seeds, and the most weights."""
MAX_GRID_CELLS = 1_000_000
MAX_WORKERS = 1024
MAX_SEED = 2**128 - 1
"""NumPy's own seeds have 128 bits."""


def check_workers(workers: int | None) -> None:
    if workers is not None:
        check_whole("The number of workers (`workers`)", workers, at_least=1, at_most=MAX_WORKERS)


def check_grid_size(instances: int, methods: int, weights: int, seeds: int) -> None:
    cells = instances * methods * weights * seeds
    if cells > MAX_GRID_CELLS:
        raise InputError(
            f"The grid has {cells:,} cells, and the limit is {MAX_GRID_CELLS:,}. "
            "Give fewer instances, `methods`, `weights` or `seeds`."
        )
