"""Exact solvers and FAST heuristics for fair recommendation under capacity limits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastopt.comparison import Comparison, compare
    from fastopt.errors import FastoptError, InputError, SolveError
    from fastopt.exact.extension import Model
    from fastopt.exporting import export
    from fastopt.frontiers import Frontier, frontier
    from fastopt.generators import generate
    from fastopt.grid.running import bench
    from fastopt.inputs import load, save
    from fastopt.instance import Instance
    from fastopt.live.ledger import Ledger
    from fastopt.paper.reproduction import reproduce
    from fastopt.proof import Status
    from fastopt.results import Run
    from fastopt.reviews import from_reviews
    from fastopt.rounds import Allocation, Round
    from fastopt.simulation import run
    from fastopt.solving import Solution, solve

__version__ = "0.1.0"

__all__ = [
    "Allocation",
    "Comparison",
    "FastoptError",
    "Frontier",
    "InputError",
    "Instance",
    "Ledger",
    "Model",
    "Round",
    "Run",
    "Solution",
    "SolveError",
    "Status",
    "bench",
    "compare",
    "export",
    "from_reviews",
    "frontier",
    "generate",
    "load",
    "reproduce",
    "run",
    "save",
    "solve",
]

# Names are imported on first use, so that the command line starts without pandas or a solver.
_HOMES = {
    "comparison": ("Comparison", "compare"),
    "errors": ("FastoptError", "InputError", "SolveError"),
    "exact.extension": ("Model",),
    "exporting": ("export",),
    "frontiers": ("Frontier", "frontier"),
    "generators": ("generate",),
    "grid.running": ("bench",),
    "inputs": ("load", "save"),
    "instance": ("Instance",),
    "live.ledger": ("Ledger",),
    "paper.reproduction": ("reproduce",),
    "proof": ("Status",),
    "results": ("Run",),
    "reviews": ("from_reviews",),
    "rounds": ("Allocation", "Round"),
    "simulation": ("run",),
    "solving": ("Solution", "solve"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fastopt.{module}"), name)
    raise AttributeError(f"module 'fastopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
